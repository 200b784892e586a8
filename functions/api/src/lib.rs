//! The application's API: JSON under `/v1`. Every change runs a rule of the model.

mod api;
mod http;
mod openapi;
mod routes;

use std::sync::Arc;

use axum::{
    Extension, Router,
    extract::DefaultBodyLimit,
    middleware::{from_fn_with_state, map_response_with_state},
};
use ledgerhook_platform::{Phones, Platform, SettingError};
use ledgerhook_store::Store;

use crate::{
    api::{Api, Routes},
    http::{
        BODY_LIMIT, Witness, error,
        gate::{Gate, admit},
        line::{Lines, take_turns},
    },
    routes::previews::Rehearsal,
};
pub use crate::{http::from_gateway, routes::users::phone_number};

/// The answers that are not records of the model. A client reads them from stacks of other versions too,
/// so a field that is added needs a default, and none refuses a field that it does not know.
pub mod views {
    pub use ledgerhook_store::Audit;

    pub use crate::http::{
        List,
        error::{ErrorDetail, ErrorView},
    };
    pub use crate::routes::{
        activity::{Activity, Span},
        books::{Balance, BooksView, JournalEntryView},
        checks::VerificationView,
        coverage::{CoverView, CoverageView},
        debts::Debt,
        events::EventView,
        previews::Preview,
        resources::ReferenceView,
        search::{Match, Matches},
        settings::Settings,
        statements::{Balances, EntryView},
        summary::{Day, Summary, Volume},
        users::{Limit, UserView},
    };
}

/// The bodies that the command sends.
pub mod bodies {
    pub use crate::http::{Amount, Note};
    pub use crate::routes::{
        accounts::OwnAccountBody,
        adjustments::AdjustmentBody,
        balance_checks::BalanceCheckBody,
        checks::CheckBody,
        decisions::{AcceptBody, NoteBody},
        deposits::{DepositBody, ReassignBody},
        escrows::{EscrowBody, ResolveBody, SplitBody},
        marks::MarkBody,
        movements::{LegBody, MovementBody},
        notifications::ResendBody,
        previews::PreviewBody,
        refunds::RefundBody,
        reserves::LiftBody,
        users::{UserBody, UserPatch},
        virtual_accounts::AccountBody,
        withdrawals::WithdrawalBody,
    };
}

/// The query strings. A list takes several at once.
pub mod queries {
    pub use crate::http::{PageQuery, PaymentQuery, Period, StatusQuery, UserQuery};
    pub use crate::routes::{
        actions::ActionQuery,
        activity::ActivityQuery,
        balance_checks::BalanceCheckQuery,
        books::{BooksQuery, EntryQuery},
        events::EventQuery,
        search::SearchQuery,
        statements::StatementQuery,
        summary::SummaryQuery,
    };
}

pub async fn router(platform: &Platform) -> Result<Router, SettingError> {
    let Platform { vars, clock, log, .. } = platform;
    let store = Store::new(platform)?;
    let rules = platform.rulebook().await?;
    let api =
        Api { store, rules, phones: Phones::new(vars)?, clock: clock.clone(), log: log.unless(Witness::takes_line) };
    let api = Arc::new(api);
    let (router, mut document) = routes::all(vars).into_iter().fold(openapi::routes(), Routes::merge).split_for_parts();
    openapi::add_labels(&mut document);
    let gate = Arc::new(Gate { operations: openapi::operations(&document), log: log.clone() });
    let router = router
        .route(openapi::PATH, openapi::serve(document, api.store.clone()))
        .route_layer(from_fn_with_state(gate, admit))
        .fallback(error::no_route)
        .method_not_allowed_fallback(error::no_method)
        .layer(DefaultBodyLimit::max(BODY_LIMIT))
        .with_state(api.clone());
    let lines = Lines { store: api.store.clone(), routes: router.clone(), log: log.clone() };
    Ok(router
        .clone()
        .route_layer(from_fn_with_state(Arc::new(lines), take_turns))
        .layer(Extension(Rehearsal(router)))
        .layer(map_response_with_state(log.clone(), error::log_failure)))
}
