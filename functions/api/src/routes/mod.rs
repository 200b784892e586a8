//! A file for each concept, with its bodies, its answers and its handlers.

pub(crate) mod accounts;
pub(crate) mod actions;
pub(crate) mod activity;
pub(crate) mod adjustments;
mod audit;
pub(crate) mod balance_checks;
pub(crate) mod books;
pub(crate) mod checks;
pub(crate) mod coverage;
pub(crate) mod debts;
pub(crate) mod decisions;
pub(crate) mod deposits;
pub(crate) mod escrows;
pub(crate) mod events;
mod labels;
pub(crate) mod marks;
pub(crate) mod movements;
pub(crate) mod notifications;
pub(crate) mod previews;
mod record_entries;
pub(crate) mod refunds;
pub(crate) mod reserves;
pub(crate) mod resources;
pub(crate) mod search;
pub(crate) mod settings;
pub(crate) mod statements;
pub(crate) mod summary;
mod transfers;
pub(crate) mod users;
pub(crate) mod virtual_accounts;
mod watchlist;
pub(crate) mod withdrawals;

use ledgerhook_platform::Vars;

use crate::api::Routes;

pub(crate) fn all(vars: &Vars) -> impl IntoIterator<Item = Routes> {
    [
        users::routes(),
        statements::routes(),
        checks::routes(),
        virtual_accounts::routes(),
        deposits::routes(),
        withdrawals::routes(),
        refunds::routes(),
        marks::routes(),
        labels::routes(),
        debts::routes(),
        transfers::routes(),
        adjustments::routes(),
        reserves::routes(),
        escrows::routes(),
        resources::routes(),
        events::routes(),
        activity::routes(),
        notifications::routes(),
        decisions::routes(),
        accounts::routes(),
        movements::routes(),
        books::routes(),
        record_entries::routes(),
        coverage::routes(),
        balance_checks::routes(),
        summary::routes(),
        actions::routes(),
        previews::routes(),
        search::routes(),
        audit::routes(),
        watchlist::routes(),
        settings::routes(vars),
    ]
}
