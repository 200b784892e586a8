//! Wallets that are below zero.

use axum::extract::State;
use ledgerhook_model::{
    base::{Id, Money},
    users::User,
};
use ledgerhook_store::Page;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa_axum::routes;

use crate::{
    api::{Routes, Shared},
    http::{List, PageQuery, Paged, Reply, list},
};

pub(crate) fn routes() -> Routes {
    Routes::new().routes(routes!(list_debts))
}

/// A wallet that is below zero.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Debt {
    /// Whose wallet is below zero.
    pub user: Id,
    /// What the user owes, above zero.
    pub amount: Money,
}

/// List each wallet that is below zero
///
/// `limit` counts users, and one can owe in several assets.
#[utoipa::path(get, path = "/v1/debts", params(PageQuery), responses((status = 200, body = List<Debt>)))]
async fn list_debts(State(api): Shared, Paged(paging): Paged) -> Reply<List<Debt>> {
    let Page { items, next } = api.store.debtors(&paging).await?;
    let of_user = |user: &User| Vec::from_iter(user.debts().map(|amount| Debt { user: user.id.clone(), amount }));
    list(Page { items: items.iter().flat_map(of_user).collect(), next }, |debt| debt)
}
