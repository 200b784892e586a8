//! Reading both sides of one charge or transfer, to compare them.

use ledgerhook_model::{
    base::{ForeignId, Id, Money, Provider, Timestamp},
    deposits::{Deposit, DepositStatus},
    withdrawals::{Withdrawal, WithdrawalStatus},
};
use serde_json::Value;

use super::{Found, Pass, Reconciler};
use crate::{Difference, Error, Kind, Ledger, Paystack, charges, clawbacks::Owner, ledger, transfers, webhook};

impl<L: Ledger> Reconciler<'_, L> {
    pub(super) async fn charge_of(&self, pass: &Pass, paystack: &Paystack, owner: &Owner) -> Found {
        let reference = match owner {
            Owner::Reference(reference) => Some(reference.clone()),
            Owner::Id(id) => match paystack.charge_numbered(id).await? {
                Ok(charge) => charge.and_then(|charge| webhook::text(&charge["reference"])),
                Err(refusal) => return Ok(vec![Difference::refused(id, &refusal)]),
            },
        };
        self.charge(pass, &reference.unwrap_or_default(), None).await
    }

    /// `listed` is Paystack's record, if it is among those of the period.
    pub(super) async fn charge(&self, pass: &Pass, reference: &str, listed: Option<Value>) -> Found {
        let (Some(paystack), Ok(id)) = (&self.paystack, ForeignId::new(reference)) else { return Ok(Vec::new()) };
        if !self.take_turn(&id) {
            return Ok(Vec::new());
        }
        let mut ours = ledger::booked(self.ledger, id.as_str()).await?;
        let is_in_period = listed.is_some();
        // It may have been paid since it was listed.
        let is_stale = ours.was_credited() && !charges::was_paid(&webhook::status(listed.as_ref()));
        let lookup = if !is_in_period || is_stale { paystack.charge(reference).await? } else { Ok(None) };
        let is_given_up = ours.deposit.as_ref().is_some_and(|deposit| deposit.status == DepositStatus::Failed);
        let theirs = match lookup {
            Ok(theirs) => theirs.or(listed),
            Err(_) if is_in_period || is_given_up => listed,
            Err(refusal) => {
                self.compared().insert(id, true);
                return Ok(vec![Difference::refused(reference, &refusal)]);
            }
        };
        let (theirs, pending_since, rules) = (theirs.as_ref(), pass.pending_since, self.rules().await?);
        let claims = &self.listed(paystack).await?.claims(reference, theirs);
        if let Some(deposit) = ours.deposit.as_ref().filter(|_| ours.was_credited() && !claims.readable.is_empty()) {
            ours.refunds = ledger::refunds(self.ledger, &deposit.id).await?;
        }
        let comparison =
            charges::Comparison { reference, theirs, is_in_period, claims, ours: &ours, rules, pending_since };
        // The stored events only explain a difference, so most charges need none read.
        let mut found = comparison.differences(&[]);
        let may_be_on_payer = !ours.was_credited() && !claims.readable.is_empty();
        if may_be_on_payer || found.iter().any(|one| one.kind != Kind::Pending) {
            found = comparison.differences(&ledger::events(self.ledger, id.as_str()).await?);
        }
        self.compared().insert(id, !found.is_empty());
        Ok(found)
    }

    pub(super) async fn deposit(&self, pass: &Pass, ours: &Deposit) -> Found {
        let Deposit { id, provider, reference, amount, created_at, .. } = ours;
        match provider {
            Provider::Paystack if *created_at >= pass.to || ours.superseded_by.is_some() => Ok(Vec::new()),
            Provider::Paystack => self.charge(pass, reference.as_str(), None).await,
            _ => Ok(self.overdue_elsewhere(pass, ("deposit", id), (*provider, reference), amount, *created_at)),
        }
    }

    pub(super) async fn withdrawal(&self, pass: &Pass, ours: &Withdrawal) -> Found {
        let Withdrawal { id, provider, reference, amount, created_at, .. } = ours;
        let Some(paystack) = self.paystack.as_ref().filter(|_| *provider == Provider::Paystack) else {
            return Ok(self.overdue_elsewhere(pass, ("withdrawal", id), (*provider, reference), amount, *created_at));
        };
        if *created_at >= pass.to || !self.take_turn(reference) {
            return Ok(Vec::new());
        }
        let first = self.first_transfer(paystack, ours).await?;
        Ok(first.into_iter().chain(self.transfer(pass, paystack, ours).await?).collect())
    }

    async fn first_transfer(&self, paystack: &Paystack, ours: &Withdrawal) -> Result<Option<Difference>, Error> {
        let first = &ours.registered_reference;
        if *first == ours.reference {
            return Ok(None);
        }
        let Ok(Some(theirs)) = paystack.transfer(first.as_str()).await? else { return Ok(None) };
        // Another withdrawal may have taken the reference, and is then compared by itself.
        if ledger::booked(self.ledger, first.as_str()).await?.withdrawal.is_some_and(|owner| owner.id != ours.id) {
            return Ok(None);
        }
        Ok(transfers::under_first_reference(ours, &theirs, &ledger::events(self.ledger, first.as_str()).await?))
    }

    async fn transfer(&self, pass: &Pass, paystack: &Paystack, ours: &Withdrawal) -> Found {
        let Withdrawal { id, reference, .. } = ours;
        let theirs = match paystack.transfer(reference.as_str()).await? {
            Ok(theirs) => theirs,
            // It would have refused the transfer too.
            Err(_) if ours.status == WithdrawalStatus::Failed => None,
            Err(refusal) => return Ok(vec![Difference::refused(reference.as_str(), &refusal)]),
        };
        if transfers::difference(ours, theirs.as_ref(), &[], pass.pending_since).is_none() {
            return Ok(Vec::new());
        }
        // Its webhook may have come since the list was read.
        let stored = ledger::events(self.ledger, reference.as_str()).await?;
        let ours = ledger::withdrawal(self.ledger, id.as_str()).await?;
        let found = transfers::difference(&ours, theirs.as_ref(), &stored, pass.pending_since);
        // Only then are the books meant to equal Paystack's balance.
        let counts_fees = self.own_money().await?.is_some();
        Ok(Vec::from_iter(found.or_else(|| transfers::unbooked_fee(&ours, theirs.as_ref().filter(|_| counts_fees)?))))
    }

    pub(super) fn overdue_elsewhere(
        &self,
        pass: &Pass,
        (kind, id): (&str, &Id),
        (provider, reference): (Provider, &ForeignId),
        amount: &Money,
        since: Timestamp,
    ) -> Vec<Difference> {
        let detail = format!("{kind} {id} of {amount} is pending since {since}");
        let pending = Difference { provider, ..Difference::new(Kind::Pending, reference.as_str(), detail) };
        let is_extra = !provider.has_receiver() && self.others.contains(&Provider::UNNAMED);
        Vec::from_iter(((is_extra || self.others.contains(&provider)) && since < pass.pending_since).then_some(pending))
    }
}
