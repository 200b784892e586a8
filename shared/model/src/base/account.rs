//! The accounts of the books, and postings to them.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Id, Money, Provider, named, quoted};

const LONGEST_NAME: usize = 40;

/// Where money stands. It is written as `bank:gtb`, and a posting has its kind and its owner.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub enum Account {
    /// A user's `available`.
    Wallet(Id),
    /// What a buyer has in escrows.
    Locked(Id),
    Provider(Provider),
    /// What a provider has charged.
    Fees(Provider),
    Revenue,
    Adjustments,
    Bank(AccountName),
    Liability(AccountName),
    Income(AccountName),
    Expense(AccountName),
    Equity(AccountName),
}

/// The name of an account that the business has opened.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct AccountName(String);

#[derive(Debug, PartialEq, thiserror::Error)]
#[error("{} is not an account: {problem}", quoted(.given))]
pub struct BadAccount {
    given: String,
    problem: String,
}

impl Account {
    pub(crate) fn posting(&self, amount: Money) -> Posting {
        let (account, owner) = self.stored();
        Posting { account, owner: owner.to_owned(), amount }
    }

    /// The user whose balance it is.
    pub fn user(&self) -> Option<&Id> {
        match self {
            Self::Wallet(user) | Self::Locked(user) => Some(user),
            _ => None,
        }
    }

    /// Whether the business opens it. The others are built in.
    pub fn is_opened(&self) -> bool {
        self.stored().0.is_opened()
    }

    /// Whether it stands for money that somebody else holds for the business, and so has a statement.
    pub fn holds_money(&self) -> bool {
        matches!(self, Self::Bank(_) | Self::Provider(_))
    }

    /// The posting's account, if the business opened that.
    pub(crate) fn opened_in(posting: &Posting) -> Option<Self> {
        Self::opened(posting.account, AccountName(posting.owner.clone()))
    }

    fn opened(kind: AccountKind, name: AccountName) -> Option<Self> {
        match kind {
            AccountKind::Bank => Some(Self::Bank(name)),
            AccountKind::Liability => Some(Self::Liability(name)),
            AccountKind::Income => Some(Self::Income(name)),
            AccountKind::Expense => Some(Self::Expense(name)),
            AccountKind::Equity => Some(Self::Equity(name)),
            _ => None,
        }
    }

    /// Its `account` and `owner` in postings and in the books.
    pub fn stored(&self) -> (AccountKind, &str) {
        match self {
            Self::Wallet(user) => (AccountKind::Available, user.as_str()),
            Self::Locked(user) => (AccountKind::Locked, user.as_str()),
            Self::Provider(provider) => (AccountKind::Provider, provider.name()),
            Self::Fees(provider) => (AccountKind::Fees, provider.name()),
            Self::Revenue => (AccountKind::Revenue, ""),
            Self::Adjustments => (AccountKind::Adjustments, ""),
            Self::Bank(name) => (AccountKind::Bank, &name.0),
            Self::Liability(name) => (AccountKind::Liability, &name.0),
            Self::Income(name) => (AccountKind::Income, &name.0),
            Self::Expense(name) => (AccountKind::Expense, &name.0),
            Self::Equity(name) => (AccountKind::Equity, &name.0),
        }
    }
}

impl fmt::Display for Account {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.stored() {
            (AccountKind::Available, user) => write!(f, "user:{user}"),
            (kind, "") => write!(f, "{kind}"),
            (kind, owner) => write!(f, "{kind}:{owner}"),
        }
    }
}

/// No text names what is locked: only an escrow moves that.
impl FromStr for Account {
    type Err = BadAccount;

    fn from_str(text: &str) -> Result<Self, BadAccount> {
        let bad = |problem: String| BadAccount { given: text.to_owned(), problem };
        let provider = |name| Provider::named(name).map_err(|error| bad(error.to_string()));
        let opened = |(kind, name): (&str, &str)| Self::opened(kind.parse().ok()?, AccountName(name.to_owned()));
        let account = match text.split_once(':') {
            None if text == AccountKind::Revenue.name() => return Ok(Self::Revenue),
            None if text == AccountKind::Adjustments.name() => return Ok(Self::Adjustments),
            Some(("user", id)) => return Id::new(id).map(Self::Wallet).map_err(|error| bad(format!("its id {error}"))),
            Some(("provider", name)) => return provider(name).map(Self::Provider),
            Some(("fees", name)) => return provider(name).map(Self::Fees),
            parts => parts.and_then(opened),
        };
        let forms = "write revenue, adjustments, or KIND:NAME, where KIND is bank, liability, income, expense, equity, \
                     user, provider or fees";
        let account = account.ok_or_else(|| bad(forms.to_owned()))?;
        let (_, name) = account.stored();
        let is_name = (1..=LONGEST_NAME).contains(&name.len())
            && name.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-'));
        if is_name { Ok(account) } else { Err(bad(format!("a name is 1 to {LONGEST_NAME} of a-z, 0-9 and -"))) }
    }
}

impl TryFrom<String> for Account {
    type Error = BadAccount;

    fn try_from(text: String) -> Result<Self, BadAccount> {
        text.parse()
    }
}

impl From<Account> for String {
    fn from(account: Account) -> Self {
        account.to_string()
    }
}

impl utoipa::PartialSchema for Account {
    fn schema() -> utoipa::openapi::RefOr<utoipa::openapi::Schema> {
        let about = "One that the business has opened, such as `bank:gtb`, or a built-in one: `user:ada` (her wallet), \
                     `provider:paystack`, `fees:paystack`, `revenue` or `adjustments`.";
        utoipa::openapi::ObjectBuilder::new().schema_type(utoipa::openapi::Type::String).description(Some(about)).into()
    }
}

impl ToSchema for Account {
    fn name() -> std::borrow::Cow<'static, str> {
        "AccountId".into()
    }
}

named! {
    /// Only `available` and `locked` have a stored balance. The others are sums over entries,
    /// so that no row is written by every payment.
    #[schema(as = Account)]
    AccountKind {
        Available = "available",
        Locked = "locked",
        Provider = "provider",
        Fees = "fees",
        Revenue = "revenue",
        Adjustments = "adjustments",
        Bank = "bank",
        Liability = "liability",
        Income = "income",
        Expense = "expense",
        Equity = "equity",
    }
}

impl AccountKind {
    fn is_opened(self) -> bool {
        matches!(self, Self::Bank | Self::Liability | Self::Income | Self::Expense | Self::Equity)
    }

    pub fn is_a_users(self) -> bool {
        matches!(self, Self::Available | Self::Locked)
    }
}

/// One side of an entry.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Posting {
    /// The kind of account. `owner` says which one of that kind.
    pub account: AccountKind,
    /// A user's id, or the name of a provider or of an opened account. Empty for `revenue` and `adjustments`.
    pub owner: String,
    /// What it adds to the account's balance in the books. It is negative for a debit.
    pub amount: Money,
}

impl Posting {
    pub fn is_to(&self, account: &Account) -> bool {
        (self.account, self.owner.as_str()) == account.stored()
    }

    pub(crate) fn is_for(&self, user: &Id) -> bool {
        self.account.is_a_users() && self.owner == user.as_str()
    }
}
