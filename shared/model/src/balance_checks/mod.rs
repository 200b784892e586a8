//! What a bank or a provider says that it holds, against the books.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    base::{Account, AmountError, Id, Money, Refusal, Timestamp, named},
    ledger::{Audited, Described, Description, Findings, ItemCheck, JournalEntry, Totals, require_accounts},
    movements::check_is_past,
    tx::{Halt, Key, Listing, Record, Saved, Tx},
};

named! {
    /// Whether the books say what the statement does. It is worked out on each read.
    BalanceCheckStatus {
        Agrees = "agrees",
        Differs = "differs",
    }
}

/// A statement's balance, as it is stored. It has no status, since a late booking can change that.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct StatedBalance {
    pub id: Id,
    pub account: Account,
    pub balance: Money,
    pub at: Timestamp,
    note: Option<String>,
    by: Option<String>,
    created_at: Timestamp,
}

/// A statement's balance, against the books. Money that the account holds is positive.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct BalanceCheck {
    /// The id that you gave it.
    pub id: Id,
    /// Whether `difference` is zero now. A late booking can change it.
    pub status: BalanceCheckStatus,
    /// The bank or provider whose statement it is.
    pub account: Account,
    /// What the statement says.
    pub balance: Money,
    /// What the books say, with each movement at its date.
    pub books: Money,
    /// `balance` less `books`.
    pub difference: Money,
    /// The time of the balance. What happened in that very millisecond is in it.
    pub at: Timestamp,
    /// Where the balance is from.
    pub note: Option<String>,
    /// The IAM caller who made it. Null on a local stack.
    pub by: Option<String>,
    /// When the check was made.
    pub created_at: Timestamp,
}

impl StatedBalance {
    /// What each is listed under.
    pub const LISTED_AS: &str = "stated";

    pub fn key_of(id: &Id) -> Key<Self> {
        Key::alone(id)
    }

    /// `by_date` is the books at its time.
    pub fn against(self, by_date: &Totals) -> Result<BalanceCheck, AmountError> {
        let Self { id, account, balance, at, note, by, created_at } = self;
        let books = by_date.balance(&account, balance.asset()).negated();
        let difference = balance.minus(&books)?;
        let status = if difference.is_zero() { BalanceCheckStatus::Agrees } else { BalanceCheckStatus::Differs };
        Ok(BalanceCheck { id, status, account, balance, books, difference, at, note, by, created_at })
    }
}

impl Record for StatedBalance {
    const KIND: &'static str = "balance_check";

    fn key(&self) -> Key<Self> {
        Self::key_of(&self.id)
    }

    fn listing(&self) -> Option<Listing> {
        Some(Listing { status: Self::LISTED_AS, provider: None, created_at: self.created_at })
    }
}

impl Described for StatedBalance {
    const DESCRIPTION: Description = Description {
        checks: &[ItemCheck::of::<Self>()],
        has_own_id: false,
        ..Description::new(Self::KIND, "balance-checks", BalanceCheckStatus::NAMES)
    };
}

impl Audited for StatedBalance {
    const HAS_BOOKINGS: bool = false;

    fn check(&self, tx: &mut Tx, _: &[JournalEntry], found: &mut Findings) -> Result<(), Halt> {
        let latest = tx.get(LatestBalance(self.clone()).key())?;
        let is_counted =
            latest.is_some_and(|LatestBalance(one)| if one.id == self.id { one == *self } else { one.at >= self.at });
        found.require(is_counted, || format!("is missing from the latest checks of {}", self.account));
        Ok(())
    }
}

/// The one with the latest `at` for an account and an asset. Of two with the same, it is the one made last.
#[derive(Debug, Serialize, Deserialize)]
pub struct LatestBalance(pub StatedBalance);

impl LatestBalance {
    pub const PARTITION: &str = "latest_checks";
}

impl Record for LatestBalance {
    const KIND: &'static str = "latest_check";

    fn key(&self) -> Key<Self> {
        Key::within(Self::PARTITION.to_owned(), format_args!("{}#{}", self.0.account, self.0.balance.asset().code()))
    }
}

#[derive(Clone, Debug)]
pub struct NewCheck {
    pub id: Id,
    pub account: Account,
    pub balance: Money,
    pub at: Option<Timestamp>,
    pub note: Option<String>,
}

pub fn register(tx: &mut Tx, new: &NewCheck) -> Result<Saved<StatedBalance>, Halt> {
    let NewCheck { id, account, balance, at, note } = new.clone();
    if !account.holds_money() {
        return Err(Refusal::invalid("account", "must be a bank or a provider").into());
    }
    let stated =
        StatedBalance { id, account, balance, at: at.unwrap_or(tx.now), note, by: tx.by.clone(), created_at: tx.now };
    let latest = LatestBalance(stated.clone());
    tx.want([stated.key().address, latest.key().address])?;
    if let Some(old) = tx.get(stated.key())? {
        let fields = [
            ("account", old.account == stated.account),
            ("balance", old.balance == stated.balance),
            ("at", at.is_none_or(|at| at == old.at)),
        ];
        return Saved::repeat(old, &fields);
    }
    check_is_past("at", stated.at, tx.now)?;
    require_accounts(tx, [&stated.account])?;
    if tx.get(latest.key())?.is_none_or(|LatestBalance(before)| before.at <= stated.at) {
        tx.put(&latest)?;
    }
    tx.put(&stated).map(|()| Saved::new(stated))
}
