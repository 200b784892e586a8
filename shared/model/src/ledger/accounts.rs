//! Which accounts exist. Those that the business opens have a record, but no balance of their own.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Described, Description};
use crate::{
    base::{Account, AccountKind, Id, Refusal, Timestamp, check_description, named},
    holders::User,
    tx::{Address, ExtraProviders, Halt, Key, Pointer, Record, Saved, Tx, listed_by_id},
};

/// Every closing holds a row for each.
const MOST_ACCOUNTS: u32 = 100;

named! {
    /// An account is never closed.
    OwnAccountStatus {
        Open = "open",
    }
}

/// An account of the business's own. Its balance is in the books.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct OwnAccount {
    /// Its kind and its name, such as `bank:gtb`.
    pub id: Id,
    /// Always `open`, since an account is never closed.
    pub status: OwnAccountStatus,
    /// `bank`, `liability`, `income`, `expense` or `equity`.
    pub kind: AccountKind,
    /// Its `owner` in postings and in the books.
    pub name: String,
    /// What it is for.
    pub description: Option<String>,
    /// Why it was opened.
    pub note: Option<String>,
    /// The IAM caller who opened it. Null on a local stack.
    pub by: Option<String>,
    /// When it was opened.
    pub created_at: Timestamp,
}

listed_by_id!(OwnAccount, "account", {
    fn pointers(&self) -> Vec<Pointer> {
        vec![Pointer::to::<Self>(&self.id, self.created_at, Self::chart().partition)]
    }
});

impl Described for OwnAccount {
    const DESCRIPTION: Description = Description::new(Self::KIND, "accounts", OwnAccountStatus::NAMES);
}

impl OwnAccount {
    /// What they are all filed under.
    pub fn chart() -> Address {
        Chart::default().key().address
    }

    fn key_for(account: &Account) -> Key<Self> {
        Key::alone(account)
    }
}

/// How many accounts the business has opened.
#[derive(Default, Serialize, Deserialize)]
struct Chart {
    accounts: u32,
}

impl Record for Chart {
    const KIND: &'static str = "chart";

    fn key(&self) -> Key<Self> {
        Key::alone("accounts")
    }
}

#[derive(Clone, Debug)]
pub struct NewAccount {
    pub account: Account,
    pub description: Option<String>,
    pub note: Option<String>,
}

pub fn open_account(tx: &mut Tx, new: &NewAccount) -> Result<Saved<OwnAccount>, Halt> {
    let NewAccount { account, description, note } = new.clone();
    check_description(description.as_deref())?;
    if !account.is_opened() {
        let problem = "is built in: only a bank, liability, income, expense or equity account is opened";
        return Err(Refusal::invalid("id", problem).into());
    }
    tx.want([OwnAccount::key_for(&account).address, OwnAccount::chart()])?;
    if let Some(old) = tx.get(OwnAccount::key_for(&account))? {
        let is_same = description.is_none() || description == old.description;
        return Saved::repeat(old, &[("description", is_same)]);
    }
    let Chart { accounts } = tx.get(Chart::default().key())?.unwrap_or_default();
    if accounts >= MOST_ACCOUNTS {
        return Err(Refusal::TooManyAccounts(MOST_ACCOUNTS).into());
    }
    let (kind, name) = account.stored();
    let opened = OwnAccount {
        id: Id::new(&account.to_string()).map_err(|error| Refusal::invalid("id", error))?,
        status: OwnAccountStatus::Open,
        kind,
        name: name.to_owned(),
        description,
        note,
        by: tx.by.clone(),
        created_at: tx.now,
    };
    tx.put(&Chart { accounts: accounts + 1 })?;
    tx.put(&opened).map(|()| Saved::new(opened))
}

pub fn describe_account(tx: &mut Tx, id: &Id, description: Option<&str>) -> Result<OwnAccount, Halt> {
    check_description(description)?;
    let described = OwnAccount { description: description.map(str::to_owned), ..tx.find(OwnAccount::key_of(id), id)? };
    tx.put(&described).map(|()| described)
}

/// Refuses an account that does not exist. None is ever removed, so the commit need not check them again.
pub fn require_accounts<'a>(tx: &Tx, accounts: impl IntoIterator<Item = &'a Account>) -> Result<(), Halt> {
    let proofs: Vec<_> = accounts.into_iter().filter_map(|account| Some((account, proof_of(tx, account)?))).collect();
    tx.want(proofs.iter().map(|(_, address)| address.clone()))?;
    for (account, address) in proofs {
        let exists = match account {
            Account::Provider(provider) | Account::Fees(provider) => {
                tx.peek::<ExtraProviders>(&address)?.is_some_and(|used| used.names.contains(provider))
            }
            _ => tx.exists(&address),
        };
        if !exists {
            return Err(Refusal::not_found(OwnAccount::KIND, account).into());
        }
    }
    Ok(())
}

/// The record that says whether the account exists. `None` if it always does.
fn proof_of(tx: &Tx, account: &Account) -> Option<Address> {
    match account {
        Account::Wallet(user) | Account::Locked(user) => Some(User::key_of(user).address),
        Account::Provider(provider) | Account::Fees(provider) => {
            let is_set = provider.has_receiver() || tx.rules.extra_providers.contains(provider);
            (!is_set).then(|| ExtraProviders::key_of().address)
        }
        Account::Revenue | Account::Adjustments => None,
        _ => Some(OwnAccount::key_for(account).address),
    }
}
