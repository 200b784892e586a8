//! Which payments are compared: a period's, in both directions, and then all that are unsettled, however old.

use std::{sync::PoisonError, time::Duration};

use futures_util::{StreamExt, TryStreamExt, stream};
use ledgerhook_model::base::{ForeignId, Timestamp};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{Found, Reconciler};
use crate::{
    Error, Ledger, SIDE_BY_SIDE,
    ledger::{self, Page},
    own_money::Outcome,
    webhook,
};

/// A reconciliation that is under way. It can be stored, and carried on later.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Pass {
    from: Timestamp,
    pub(super) to: Timestamp,
    pub(super) pending_since: Timestamp,
    /// How much of the period one step covers.
    stride: Duration,
    next: Option<Step>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
enum Step {
    Period(Timestamp),
    Settlements,
    /// Those of the period, which take a call each. From here on a step has its list's cursor.
    Withdrawals(Option<String>),
    PendingDeposits(Option<String>),
    PendingWithdrawals(Option<String>),
    PendingRefunds(Option<String>),
    OpenReserves(Option<String>),
}

impl Pass {
    /// The period includes `from`, and not `to`. What is pending from before `pending_since` is overdue.
    pub fn new(from: Timestamp, to: Timestamp, pending_since: Timestamp) -> Self {
        Self { from, to, pending_since, stride: to.since(from), next: Some(Step::Period(from)) }
    }

    pub fn in_strides_of(self, stride: Duration) -> Self {
        Self { stride, ..self }
    }

    pub fn is_done(&self) -> bool {
        self.next.is_none()
    }
}

async fn side_by_side(comparisons: impl Iterator<Item = impl Future<Output = Found>>) -> Found {
    stream::iter(comparisons).buffered(SIDE_BY_SIDE).try_concat().await
}

impl<L: Ledger> Reconciler<'_, L> {
    /// Does the next part of the pass. One that fails changes nothing in `pass`.
    pub async fn step(&self, pass: &mut Pass) -> Found {
        let until = pass.to.max(pass.pending_since);
        let (found, next) = match &pass.next {
            None => (Vec::new(), None),
            Some(Step::Period(from)) => {
                let to = from.plus(pass.stride).min(pass.to);
                let next = if to < pass.to { Step::Period(to) } else { Step::Settlements };
                (self.period(pass, (*from, to)).await?, Some(next))
            }
            Some(Step::Settlements) => (self.settlements(pass).await?, Some(Step::Withdrawals(None))),
            Some(Step::Withdrawals(cursor)) => {
                let list = format!("withdrawals?provider=paystack&since={}&until={}", pass.from, pass.to);
                let Page { items, next } = ledger::page(self.ledger, &list, cursor.as_deref()).await?;
                let found = side_by_side(items.iter().map(|one| self.withdrawal(pass, one))).await?;
                (found, Some(next.map_or(Step::PendingDeposits(None), |next| Step::Withdrawals(Some(next)))))
            }
            Some(Step::PendingDeposits(cursor)) => {
                let list = format!("deposits?status=pending&until={until}");
                let Page { items, next } = ledger::page(self.ledger, &list, cursor.as_deref()).await?;
                let found = side_by_side(items.iter().map(|one| self.deposit(pass, one))).await?;
                (found, Some(next.map_or(Step::PendingWithdrawals(None), |next| Step::PendingDeposits(Some(next)))))
            }
            Some(Step::PendingWithdrawals(cursor)) => {
                let list = format!("withdrawals?status=pending&until={until}");
                let Page { items, next } = ledger::page(self.ledger, &list, cursor.as_deref()).await?;
                let found = side_by_side(items.iter().map(|one| self.withdrawal(pass, one))).await?;
                (found, Some(next.map_or(Step::PendingRefunds(None), |next| Step::PendingWithdrawals(Some(next)))))
            }
            Some(Step::PendingRefunds(cursor)) => {
                let list = format!("refunds?status=pending&until={until}");
                let Page { items, next } = ledger::page(self.ledger, &list, cursor.as_deref()).await?;
                let mut found = Vec::new();
                for refund in &items {
                    found.extend(self.refund(pass, refund).await?);
                }
                (found, Some(next.map_or(Step::OpenReserves(None), |next| Step::PendingRefunds(Some(next)))))
            }
            Some(Step::OpenReserves(cursor)) => {
                let list = format!("reserves?status=open&until={}", pass.to);
                let Page { items, next } = ledger::page(self.ledger, &list, cursor.as_deref()).await?;
                let mut found = Vec::new();
                for reserve in &items {
                    found.extend(self.reserve(pass, reserve).await?);
                }
                (found, next.map(|next| Step::OpenReserves(Some(next))))
            }
        };
        pass.next = next;
        Ok(found)
    }

    async fn period(&self, pass: &Pass, period: (Timestamp, Timestamp)) -> Found {
        let Some(paystack) = &self.paystack else { return Ok(Vec::new()) };
        let mut found = Vec::new();
        for page in 1.. {
            let no_list = || Error::Paystack("Paystack's API has no /transaction: check PAYSTACK_API_URL".to_owned());
            let (charges, has_more) = paystack.page("transaction", period, page).await?.ok_or_else(no_list)?;
            let named = charges.into_iter().filter_map(|charge| Some((webhook::text(&charge["reference"])?, charge)));
            let compare =
                async |(reference, charge): (String, Value)| self.charge(pass, &reference, Some(charge)).await;
            found.extend(side_by_side(named.map(compare)).await?);
            if !has_more {
                break;
            }
        }
        let owners = self.listed(paystack).await?.owners(period);
        found.extend(side_by_side(owners.map(|owner| self.charge_of(pass, paystack, owner))).await?);
        let deposits = ledger::deposits(self.ledger, period).await?;
        found.extend(side_by_side(deposits.iter().map(|one| self.deposit(pass, one))).await?);
        if let Some(own) = self.own_money().await? {
            found.extend(self.note(own.rows(period).await?).await?);
        }
        Ok(found)
    }

    async fn settlements(&self, pass: &Pass) -> Found {
        let Some(own) = self.own_money().await? else { return Ok(Vec::new()) };
        let watched = ledger::watchlist(self.ledger).await?;
        let (settlements, rows) =
            (own.settlements((pass.from, pass.to), &watched).await?, own.watched_rows(&watched).await?);
        Ok([self.note(settlements).await?, self.note(rows).await?].concat())
    }

    /// Brings the watchlist up to date, and returns the differences that this process has not given yet.
    async fn note(&self, Outcome { mut differences, watch }: Outcome) -> Found {
        // Someone who may only read can still reconcile.
        if let Some(change) = ledger::watchlist(self.ledger).await?.news(watch)
            && let Err(cause) = self.ledger.watch(json!(change)).await
        {
            let warning = format!("later runs will not know what this one saw open: {cause}");
            self.warnings.lock().unwrap_or_else(PoisonError::into_inner).push(warning);
        }
        differences.retain(|one| ForeignId::new(&one.reference).is_ok_and(|id| self.take_turn(&id)));
        Ok(differences)
    }
}
