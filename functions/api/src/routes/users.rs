//! Users.

use std::collections::BTreeMap;

use axum::{Json, extract::State};
use ledgerhook_model::{
    base::{Asset, Attribution, ForeignId, Id, Metadata, Money, Provider, Refusal, Timestamp},
    rulebook::{Cap, Need},
    tx::WalletView,
    users::{self, Check, User, UserChanges, UserFields, UserStatus},
};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa_axum::routes;

use crate::{
    api::{Api, Routes, Shared},
    http::{
        Call, LabelledBody, List, Note, PageQuery, Paged, PathId, Period, PutReply, Query, Reply, StatusQuery, given,
        list, saved, word,
    },
};

pub(crate) fn routes() -> Routes {
    Routes::new().routes(routes!(list_users)).routes(routes!(put_user, patch_user, get_user))
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct UserBody {
    /// With its country code, or a national number of `PHONE_REGION`. It is kept as E.164 where it can be
    /// read as one. Null removes it.
    #[serde(default, deserialize_with = "given", skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>)]
    pub phone: Option<Option<String>>,
    /// The user's customer id at each provider. It replaces all the links that the user had.
    #[schema(value_type = Option<BTreeMap<Provider, ForeignId>>)]
    pub links: Option<BTreeMap<String, ForeignId>>,
    /// `disabled` freezes the user, whatever providers say. `active` lifts only that freeze.
    pub status: Option<UserStatus>,
    /// Why the call is made. With a `status`, the user shows it too.
    pub note: Option<Note>,
    /// For an unfreeze: the call is a `409` if the user has been frozen, or frozen again with a note, after this time.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unless_frozen_after: Option<Timestamp>,
    /// The user comes from another system, with a balance as of now. An unregistered payment from before is held.
    pub moved_in: Option<bool>,
}

/// A customer of the application.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = User)]
pub struct UserView {
    /// The id that you gave the user.
    pub id: Id,
    /// A `disabled` user cannot withdraw, send a transfer or fund an escrow, and can still be paid.
    pub status: UserStatus,
    /// A person disabled the user, and not only a provider.
    #[serde(default)]
    #[schema(required)]
    pub frozen: bool,
    /// Who last froze or unfroze the user.
    pub status_change: Option<Attribution>,
    /// The number that WhatsApp messages go to, as E.164 where it can be read as one.
    pub phone: Option<String>,
    /// The user's customer id at each provider, by which its events find the user.
    pub links: BTreeMap<Provider, ForeignId>,
    /// The highest tier of the policy that the user's checks reach, from 0.
    pub tier: u32,
    /// What the next tier still lacks. Null at the top.
    pub next_tier: Option<Need>,
    /// The verdict that counts for each check, by the check's name.
    pub checks: BTreeMap<String, Check>,
    /// The user's balances, one for each asset that they have had.
    pub wallets: Vec<WalletView>,
    /// The caps of the user's tier, for each asset that has any.
    #[serde(default)]
    #[schema(required)]
    pub limits: Vec<Limit>,
    /// Your own words for it, if you gave any.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub description: Option<String>,
    /// Your own keys and values for it. It is left out if there are none.
    #[serde(default, skip_serializing_if = "Metadata::is_empty")]
    pub metadata: Metadata,
    /// When the user was made.
    pub created_at: Timestamp,
}

/// The caps of a user's tier in one asset. One that the tier does not have is left out.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Limit {
    /// What may leave the wallet in a day.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub daily: Option<Money>,
    /// What is left of `daily` until the day ends.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub left_today: Option<Money>,
    /// When the day ends, in the policy's time zone.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub day_ends_at: Option<Timestamp>,
    /// The most for one deposit, or one payment that counts towards `daily`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub single: Option<Money>,
    /// The most for `available` and `locked` together.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub balance: Option<Money>,
}

impl Api {
    fn limit(&self, user: &User, asset: &Asset) -> Option<Limit> {
        let (policy, now) = (&self.rules.policy, self.clock.now());
        let caps = [Cap::Daily, Cap::Single, Cap::Balance].map(|cap| policy.cap(cap, asset, user.tier).cloned());
        let [daily, single, balance] = Some(caps).filter(|caps| caps.iter().any(Option::is_some))?;
        let left_today = daily.as_ref().and_then(|daily| user.left_of(daily, policy, now).ok());
        let day_ends_at = daily.as_ref().map(|_| policy.calendar().end_of_day(now));
        Some(Limit { daily, left_today, day_ends_at, single, balance })
    }

    fn phone(&self, typed: Option<String>) -> Result<Option<String>, Refusal> {
        typed.map(|typed| phone_number(&typed).map(|number| self.phones.normalized(number))).transpose()
    }

    fn user_view(&self, user: User) -> UserView {
        UserView {
            next_tier: self.rules.policy.next_need(|check| user.has_passed(check)),
            checks: user.checks().map(|check| (check.id.clone(), check)).collect(),
            wallets: user.wallets.iter().filter_map(|wallet| user.wallet_view(wallet.available.asset()).ok()).collect(),
            limits: self.rules.policy.capped_assets().filter_map(|asset| self.limit(&user, asset)).collect(),
            frozen: user.frozen,
            status_change: user.freeze_change,
            id: user.id,
            status: user.status,
            // It may have been stored as typed, or before the region was set.
            phone: user.phone.map(|phone| self.phones.normalized(&phone)),
            links: user.links,
            tier: user.tier,
            description: user.description,
            metadata: user.metadata,
            created_at: user.created_at,
        }
    }
}

/// List users, newest first
#[utoipa::path(get, path = "/v1/users", params(StatusQuery, Period, PageQuery), responses((status = 200, body = List<UserView>)))]
async fn list_users(
    State(api): Shared,
    Query(status): Query<StatusQuery>,
    Query(period): Query<Period>,
    Paged(paging): Paged,
) -> Reply<List<UserView>> {
    list(api.list::<User>(status, period.filter(), &paging).await?, |user| api.user_view(user))
}

/// Make a user, or replace the fields that are given
#[utoipa::path(put, path = "/v1/users/{id}", request_body = UserBody, responses((status = 200, body = UserView)))]
async fn put_user(
    State(api): Shared,
    PathId(id): PathId,
    LabelledBody(body, labels): LabelledBody<UserBody>,
) -> PutReply<UserView> {
    let phone = body.phone.map(|phone| api.phone(phone)).transpose()?;
    let link = |(provider, customer): (String, _)| word("links", &provider).map(|provider| (provider, customer));
    let links = body.links.map(|links| links.into_iter().map(link).collect()).transpose()?;
    let fields = UserFields {
        phone,
        links,
        status: body.status,
        note: body.note.map(|note| note.0),
        unless_frozen_after: body.unless_frozen_after,
        moves_in: body.moved_in == Some(true),
    };
    let action = match body.status {
        Some(UserStatus::Disabled) => "freeze",
        Some(UserStatus::Active) => "unfreeze",
        None => "set",
    };
    let save = api.run(|tx| users::save(tx.labelled(&labels), &id, &fields));
    let mut call = Call::current().named(action);
    // Whoever unfreezes the user must see every reason for the freeze.
    call.is_always_logged = body.status == Some(UserStatus::Disabled);
    saved(call.serve(save).await?, |user| api.user_view(user))
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct UserPatch {
    /// With its country code, or a national number of `PHONE_REGION`. Null removes it.
    #[serde(default, deserialize_with = "given", skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>)]
    pub phone: Option<Option<String>>,
    /// The customer id at each provider that it names. Null removes that link, and the others stay.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<BTreeMap<String, Option<String>>>)]
    pub links: Option<BTreeMap<String, Option<ForeignId>>>,
}

/// Change a user's phone, some of their links, their description or their metadata
#[utoipa::path(patch, path = "/v1/users/{id}", request_body = UserPatch, responses((status = 200, body = UserView)))]
async fn patch_user(
    State(api): Shared,
    PathId(id): PathId,
    LabelledBody(body, labels): LabelledBody<UserPatch>,
) -> Reply<UserView> {
    let link = |(provider, customer): (String, _)| word("links", &provider).map(|provider| (provider, customer));
    let changes = UserChanges {
        phone: body.phone.map(|phone| api.phone(phone)).transpose()?,
        links: body.links.into_iter().flatten().map(link).collect::<Result<_, _>>()?,
    };
    let user = api.run(|tx| users::change(tx.labelled(&labels), &id, &changes)).await?;
    Ok(Json(api.user_view(user)))
}

pub fn phone_number(text: &str) -> Result<&str, Refusal> {
    let text = text.trim_matches(|c: char| c.is_whitespace() || ledgerhook_model::base::is_invisible(c));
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
