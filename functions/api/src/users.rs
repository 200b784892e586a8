//! Users.

use std::collections::BTreeMap;

use axum::{Json, extract::State};
use ledgerhook_model::{
    ForeignId, Id, Need, Provider, Refusal, Timestamp,
    records::{Check, User, UserStatus, Wallet},
    rules::users::{self, UserFields},
};
use serde::{Deserialize, Deserializer, Serialize};
use utoipa::ToSchema;
use utoipa_axum::routes;

use crate::{
    Api, Routes, Shared,
    reply::{List, PutReply, Reply, list, saved},
    request::{Body, PageQuery, Paged, PathId, Query, StatusQuery, word},
};

pub(crate) fn routes() -> Routes {
    Routes::new().routes(routes!(list_users)).routes(routes!(put_user, get_user))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct UserBody {
    /// With its country code, or a national number of `PHONE_REGION`. It is kept as E.164 where it can be
    /// read as one. Null removes it.
    #[serde(default, deserialize_with = "given")]
    #[schema(value_type = Option<String>)]
    phone: Option<Option<String>>,
    /// The user's customer id at each provider. It replaces all the links that the user had.
    #[schema(value_type = Option<BTreeMap<Provider, ForeignId>>)]
    links: Option<BTreeMap<String, ForeignId>>,
}

/// Tells a null from a field that was left out.
fn given<'de, D: Deserializer<'de>>(field: D) -> Result<Option<Option<String>>, D::Error> {
    Option::deserialize(field).map(Some)
}

/// A customer of the application.
#[derive(Serialize, ToSchema)]
#[schema(as = User)]
struct UserView {
    id: Id,
    status: UserStatus,
    phone: Option<String>,
    links: BTreeMap<Provider, ForeignId>,
    tier: u32,
    /// What the next tier still lacks. Null at the top.
    next_tier: Option<Need>,
    checks: BTreeMap<String, Check>,
    wallets: Vec<WalletView>,
    created_at: Timestamp,
}

/// Decimal strings in major units.
#[derive(Serialize, ToSchema)]
#[schema(as = Wallet)]
pub(crate) struct WalletView {
    asset: String,
    available: String,
    locked: String,
}

impl From<&Wallet> for WalletView {
    fn from(Wallet { available, locked }: &Wallet) -> Self {
        Self { asset: available.asset().code().to_owned(), available: available.value(), locked: locked.value() }
    }
}

impl Api {
    fn user_view(&self, user: User) -> UserView {
        UserView {
            next_tier: self.rules.policy.next_need(|check| user.has_passed(check)),
            checks: user.checks().map(|check| (check.id.clone(), check)).collect(),
            wallets: user.wallets.iter().map(Into::into).collect(),
            id: user.id,
            status: user.status,
            // It may have been stored as typed, or before the region was set.
            phone: user.phone.map(|phone| self.phones.normalized(&phone)),
            links: user.links,
            tier: user.tier,
            created_at: user.created_at,
        }
    }
}

/// List users, newest first
#[utoipa::path(get, path = "/v1/users", params(StatusQuery, PageQuery), responses((status = 200, body = List<UserView>)))]
async fn list_users(
    State(api): Shared,
    Query(query): Query<StatusQuery>,
    Paged(paging): Paged,
) -> Reply<List<UserView>> {
    list(api.by_status(UserStatus::ALL, query, &paging).await?, |user| api.user_view(user))
}

/// Make a user, or replace the fields that are given
#[utoipa::path(put, path = "/v1/users/{id}", request_body = UserBody, responses((status = 200, body = UserView)))]
async fn put_user(State(api): Shared, PathId(id): PathId, Body(body): Body<UserBody>) -> PutReply<UserView> {
    let number = |typed| phone_number(typed).map(|typed| api.phones.normalized(typed));
    let phone = body.phone.as_ref().map(|phone| phone.as_deref().map(number).transpose()).transpose()?;
    let link = |(provider, customer): (String, _)| word("links", &provider).map(|provider| (provider, customer));
    let fields =
        UserFields { phone, links: body.links.map(|links| links.into_iter().map(link).collect()).transpose()? };
    saved(api.run(|books| users::save(books, &id, &fields)).await?, |user| api.user_view(user))
}

fn phone_number(text: &str) -> Result<&str, Refusal> {
    let text = text.trim();
    let digits = text.bytes().filter(u8::is_ascii_digit).count();
    let is_number = text.len() <= 32 && text.bytes().all(|byte| byte.is_ascii_digit() || b"+ -().".contains(&byte));
    if is_number && (7..=15).contains(&digits) {
        Ok(text)
    } else {
        Err(Refusal::invalid("phone", "must be a number such as +2348012345678"))
    }
}

/// Read a user, with tier, checks and wallets
#[utoipa::path(get, path = "/v1/users/{id}", responses((status = 200, body = UserView)))]
async fn get_user(State(api): Shared, PathId(id): PathId) -> Reply<UserView> {
    Ok(Json(api.user_view(api.find(User::key_of(&id), &id).await?)))
}
