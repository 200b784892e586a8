//! The parts of an escrow that go to others than its seller: commissions, delivery and tax.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Escrow, NewEscrow};
use crate::{
    base::{Account, AmountError, Money, Refusal},
    ledger::{Side, require_accounts},
    tx::{Halt, Tx},
};

/// With this many, a release still fits in one transaction.
const MOST_SPLITS: usize = 10;

/// An amount for a split's account.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[schema(as = SplitShare)]
pub struct Share {
    /// The account or wallet of the split.
    pub to: Account,
    /// What it got of this payment.
    pub amount: Money,
}

/// A part of an escrow that is paid along with its seller.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Split {
    /// The account or third user's wallet that is paid, such as `revenue` or `user:rider`.
    pub to: Account,
    /// What it gets if all of the escrow goes to the seller.
    pub amount: Money,
    /// What it has been paid so far.
    pub paid: Money,
}

impl Share {
    pub(super) fn side(&self) -> Side<'_> {
        self.to.user().map_or(Side::Account(&self.to), Side::Wallet)
    }
}

impl From<Share> for Split {
    fn from(Share { to, amount }: Share) -> Self {
        Self { to, paid: amount.zero(), amount }
    }
}

pub(super) fn check_splits(tx: &Tx, escrow: &NewEscrow, splits: &[Share]) -> Result<(), Halt> {
    if splits.len() > MOST_SPLITS {
        return Err(Refusal::invalid("splits", format_args!("are more than {MOST_SPLITS}")).into());
    }
    let mut rest = escrow.amount.clone();
    for (place, Share { to, amount }) in splits.iter().enumerate() {
        let is_allowed = match to {
            Account::Wallet(user) => *user != escrow.buyer && *user != escrow.seller,
            other => matches!(other, Account::Revenue | Account::Income(_) | Account::Liability(_)),
        };
        if !is_allowed {
            let problem = "must be revenue, an income or liability account, or the wallet of a third user";
            return Err(Refusal::invalid(&format!("splits[{place}].to"), problem).into());
        }
        rest = rest.minus(amount).map_err(|error| Refusal::invalid(&format!("splits[{place}].amount"), error))?;
    }
    if !rest.is_positive() {
        return Err(Refusal::invalid("splits", "must add up to less than the amount").into());
    }
    require_accounts(tx, splits.iter().map(|split| &split.to))
}

impl Escrow {
    pub(super) fn has_splits(&self, given: &[Share]) -> bool {
        let own = self.splits.iter().map(|split| (&split.to, &split.amount));
        own.eq(given.iter().map(|split| (&split.to, &split.amount)))
    }

    /// Counts a payment as paid, and divides it into the splits' shares and the seller's rest. Each split is
    /// brought up to its part of all that is paid, so rounding never adds up.
    pub(super) fn divide(&mut self, payment: &Money) -> Result<(Vec<Share>, Money), AmountError> {
        self.paid = self.paid.plus(payment)?;
        let mut shares = Vec::new();
        let mut rest = payment.clone();
        for split in &mut self.splits {
            let owed = split.amount.share(&self.paid, &self.amount)?.minus(&split.paid)?;
            let Some(amount) = owed.at_most(&rest).if_positive() else { continue };
            split.paid = split.paid.plus(&amount)?;
            rest = rest.minus(&amount)?;
            shares.push(Share { to: split.to.clone(), amount });
        }
        Ok((shares, rest))
    }
}
