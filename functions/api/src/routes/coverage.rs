//! What is owed, against what is at providers and in banks.

use axum::{Json, extract::State};
use ledgerhook_model::{base::Timestamp, ledger::Cover};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa_axum::routes;

use crate::{
    api::{Routes, Shared},
    http::Reply,
};

pub(crate) fn routes() -> Routes {
    Routes::new().routes(routes!(get_coverage))
}

/// Whether the money is there, as the books have it.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = Coverage)]
pub struct CoverageView {
    /// The time of the books that the figures are from.
    pub at: Timestamp,
    /// The figures of each asset that the books have.
    pub assets: Vec<CoverView>,
}

/// Decimal strings in major units. All are positive in the ordinary case.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = Cover)]
pub struct CoverView {
    /// The code of the currency or token that all its figures are in.
    pub asset: String,
    /// Wallets above zero, and escrows. No debt lowers it.
    pub owed_to_users: String,
    /// Wallets below zero.
    pub owed_by_users: String,
    /// The `liability` accounts.
    pub liabilities: String,
    /// What providers should hold.
    pub at_providers: String,
    /// What banks should hold.
    pub in_banks: String,
    /// `at_providers + in_banks - owed_to_users - liabilities`.
    pub surplus: String,
}

impl From<&Cover> for CoverView {
    fn from(cover: &Cover) -> Self {
        Self {
            asset: cover.surplus.asset().code().to_owned(),
            owed_to_users: cover.owed_to_users.value(),
            owed_by_users: cover.owed_by_users.value(),
            liabilities: cover.liabilities.value(),
            at_providers: cover.at_providers.value(),
            in_banks: cover.in_banks.value(),
            surplus: cover.surplus.value(),
        }
    }
}

/// Read what is owed, against what is at providers and in banks
#[utoipa::path(get, path = "/v1/coverage", responses((status = 200, body = CoverageView)))]
async fn get_coverage(State(api): Shared) -> Reply<CoverageView> {
    let (at, coverage) = api.store.coverage().await?;
    Ok(Json(CoverageView { at, assets: coverage.assets.values().map(Into::into).collect() }))
}
