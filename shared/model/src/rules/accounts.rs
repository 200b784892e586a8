//! Virtual accounts.

use serde::Serialize;
use utoipa::ToSchema;

use super::{Saved, escrows, users};
use crate::{
    Books, ForeignId, Halt, Id, Origin, Outcome, Provider, Refusal,
    fact::AccountReport,
    records::{
        AccountNumber,
        AccountStatus::{self, Active, Inactive, Pending},
        Assignment, User, VirtualAccount,
    },
};

/// Keeps the record small however often a user retries.
const ASSIGNMENTS_KEPT: usize = 32;

/// A user's bank account at one provider.
#[derive(Debug, Serialize, ToSchema)]
#[schema(as = VirtualAccount)]
pub struct AccountView {
    /// The provider's name.
    id: Provider,
    status: AccountStatus,
    user: Id,
    provider: Provider,
    /// The escrow that transfers to it fund.
    escrow: Option<Id>,
    account_number: Option<ForeignId>,
    bank: Option<String>,
}

impl From<&VirtualAccount> for AccountView {
    fn from(account: &VirtualAccount) -> Self {
        Self {
            id: account.provider,
            status: account.status,
            user: account.user.clone(),
            provider: account.provider,
            escrow: account.escrow.clone(),
            account_number: account.account_number().cloned(),
            bank: account.bank().map(str::to_owned),
        }
    }
}

/// The application has asked the provider for an account, or points it at another escrow.
pub fn request(
    books: &mut Books,
    user: &Id,
    provider: Provider,
    escrow: Option<&Id>,
) -> Result<Saved<VirtualAccount>, Halt> {
    if !provider.issues_accounts() {
        return Err(Refusal::invalid("provider", format_args!("{provider} reports no virtual accounts")).into());
    }
    books.want([User::key_of(user).address, VirtualAccount::key_of(user, provider).address])?;
    books.find(User::key_of(user), user)?;
    let old = books.get(VirtualAccount::key_of(user, provider))?;
    let is_new = old.is_none();
    let mut account = old.unwrap_or_else(|| VirtualAccount::new(user.clone(), provider));
    account.escrow = escrow.map(|id| escrows::of_buyer(books, id, user)).transpose()?.map(|escrow| escrow.id);
    if account.status == Inactive {
        (account.status, account.requested_at) = (Pending, Some(books.now));
    }
    books.put(&account)?;
    Ok(Saved { record: account, is_new })
}

pub(super) fn report(books: &mut Books, origin: &Origin, report: &AccountReport) -> Result<Outcome, Halt> {
    let provider = origin.provider;
    let user = match users::identify(books, provider, &report.subject)? {
        Ok(user) => user.id,
        Err(unmatched) => return Ok(unmatched),
    };
    let at = report.at.unwrap_or(origin.received_at);
    let before = books.get(VirtualAccount::key_of(&user, provider))?;
    let mut account = before.clone().unwrap_or_else(|| VirtualAccount::new(user.clone(), provider));
    // A failure that names no account is about a request, and says nothing of an open account.
    let is_news = (report.open || report.account.is_some())
        && note(
            &mut account.assignments,
            Assignment {
                at,
                closed: !report.open,
                account: report.account.clone(),
                number: report.number.clone(),
                bank: report.bank.clone(),
            },
        );
    let answers_request =
        !report.open && (is_news || report.account.is_none()) && Some(origin.received_at) >= account.requested_at;
    account.status = match account.status {
        _ if account.open().is_some() => Active,
        Pending if !answers_request => Pending,
        _ => Inactive,
    };
    if before.as_ref() == Some(&account) {
        return Ok(Outcome::Ignored(format!("stale: the virtual account stays {}", account.status)));
    }
    if let Some(number) = report.number.clone().filter(|_| report.open)
        && books.get(AccountNumber::key_of(provider, &number))?.is_none_or(|known| known.at < at)
    {
        books.put(&AccountNumber { provider, number, user: user.clone(), at })?;
    }
    books.put(&account)?;
    if before.is_none_or(|old| (old.status, old.account_number()) != (account.status, account.account_number())) {
        let summary = format!("the {provider} virtual account is {}", account.status);
        books.notify(
            &format!("virtual_account.{}", account.status),
            Some(&user),
            summary,
            &AccountView::from(&account),
        )?;
    }
    Ok(Outcome::Applied)
}

/// Keeps the newest word on each account. Says whether this was it.
fn note(assignments: &mut Vec<Assignment>, new: Assignment) -> bool {
    if assignments.iter().any(|known| known.account == new.account && *known >= new) {
        return false;
    }
    assignments.retain(|known| known.account != new.account);
    assignments.push(new);
    assignments.sort();
    if assignments.len() > ASSIGNMENTS_KEPT {
        assignments.remove(assignments.iter().position(|known| known.closed).unwrap_or(0));
    }
    true
}
