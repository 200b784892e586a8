//! Whether Paystack still has the refunds and disputes that are open in the ledger.

use ledgerhook_model::{
    base::{ForeignId, Provider},
    deposits::Refund,
    facts::{ClawbackKind, ClawbackStage},
    ledger::{Reserve, ReserveKind},
};

use super::{Found, Pass, Reconciler};
use crate::{Difference, Error, Kind, Ledger, ledger};

struct FollowUp {
    found: Vec<Difference>,
    is_unlisted: bool,
}

impl<L: Ledger> Reconciler<'_, L> {
    /// Compares the charge, and says whether that leaves no trace of an open refund or dispute at Paystack.
    async fn follow_up(
        &self,
        pass: &Pass,
        reference: &ForeignId,
        kind: Option<ClawbackKind>,
    ) -> Result<FollowUp, Error> {
        let found = self.charge(pass, reference.as_str(), None).await?;
        let has_differed = self.compared().get(reference) == Some(&true);
        let Some(paystack) = self.paystack.as_ref().filter(|_| !has_differed) else {
            return Ok(FollowUp { found, is_unlisted: false });
        };
        let theirs = paystack.charge(reference.as_str()).await?.unwrap_or_default();
        let claims = self.listed(paystack).await?.claims(reference.as_str(), theirs.as_ref());
        let mut open = claims.readable.iter().filter(|claim| claim.stage == ClawbackStage::Open);
        Ok(FollowUp { found, is_unlisted: !open.any(|claim| kind.is_none_or(|kind| claim.kind == kind)) })
    }

    /// The application registers a refund before it asks Paystack, so only an old one must be listed.
    pub(super) async fn refund(&self, pass: &Pass, ours: &Refund) -> Found {
        let Refund { id, provider, amount, created_at, .. } = ours;
        let reference = ledger::deposit(self.ledger, ours.deposit.as_str()).await?.reference;
        if *provider != Provider::Paystack {
            return Ok(self.overdue_elsewhere(pass, ("refund", id), (*provider, &reference), amount, *created_at));
        }
        let kind = if ours.chargeback { ClawbackKind::Dispute } else { ClawbackKind::Refund };
        let FollowUp { mut found, is_unlisted } = self.follow_up(pass, &reference, Some(kind)).await?;
        if is_unlisted && *created_at < pass.pending_since {
            found.push(Difference::pending(
                reference.as_str(),
                &format!("refund {id} of {amount}"),
                *created_at,
                "unknown",
            ));
        }
        Ok(found)
    }

    /// A dispute can outlast any period, and the webhook of its end can be lost.
    pub(super) async fn reserve(&self, pass: &Pass, reserve: &Reserve) -> Found {
        let is_clawback = matches!(reserve.kind, ReserveKind::Refund | ReserveKind::Dispute);
        if !is_clawback || reserve.refund.is_some() || self.paystack.is_none() {
            return Ok(Vec::new());
        }
        let charge = match &reserve.deposit {
            Some(id) => Some(ledger::deposit(self.ledger, id.as_str()).await?).map(|one| (one.provider, one.reference)),
            None => reserve.provider.zip(reserve.reference.clone()),
        };
        let Some((Provider::Paystack, reference)) = charge else { return Ok(Vec::new()) };
        let FollowUp { mut found, is_unlisted } = self.follow_up(pass, &reference, None).await?;
        let Reserve { amount, kind, id, .. } = reserve;
        let detail = format!("{amount} is reserved as {id}, and Paystack lists no open {kind}");
        found.extend(is_unlisted.then(|| Difference::new(Kind::Different, reference.as_str(), detail)));
        Ok(found)
    }
}
