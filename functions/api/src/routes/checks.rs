//! KYC checks, and the verification requests that lead to them.

use axum::{Json, extract::State};
use ledgerhook_model::{
    base::{ForeignId, Id, Provider, Refusal, Timestamp},
    facts::CheckStatus,
    users::{self, Check, User, Verification},
};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa_axum::routes;

use crate::{
    api::{Routes, Shared},
    http::{Body, Path, PutReply, Reply, foreign_id, own_id, saved, word},
};

pub(crate) fn routes() -> Routes {
    Routes::new().routes(routes!(put_check, get_check)).routes(routes!(put_verification, get_verification))
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct CheckBody {
    /// The verdict, which outranks all earlier ones. Only `passed` counts towards a tier.
    pub status: CheckStatus,
    /// The provider that the result came from. Its later revocations then void a pass.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub provider: Option<Provider>,
}

/// Set a check, from a direct result or a manual review
#[utoipa::path(put, path = "/v1/users/{id}/checks/{check}", request_body = CheckBody, responses((status = 200, body = Check)))]
async fn put_check(
    State(api): Shared,
    Path((id, check)): Path<(String, String)>,
    Body(body): Body<CheckBody>,
) -> PutReply<Check> {
    let id = own_id(&id)?;
    let provider = body.provider.map(|provider| word("provider", provider.name())).transpose()?;
    saved(api.run(|tx| users::set_check_from(tx, &id, &check, body.status, provider)).await?, |check| check)
}

/// Read a check
#[utoipa::path(get, path = "/v1/users/{id}/checks/{check}", responses((status = 200, body = Check)))]
async fn get_check(State(api): Shared, Path((id, check)): Path<(String, String)>) -> Reply<Check> {
    let user = api.find(User::key_of(&own_id(&id)?), &id).await?;
    Ok(Json(user.check(&check).ok_or_else(|| Refusal::not_found("check", check))?))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct VerificationBody {
    /// Whose checks the request's verdict sets.
    user: Id,
}

/// A Youverify request, tied to a user. Its verdict shows in the user's checks.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = Verification)]
pub struct VerificationView {
    /// Youverify's id for the request.
    pub id: ForeignId,
    /// Always `registered`.
    pub status: String,
    /// Whose checks its verdict sets.
    pub user: Id,
    /// When it was registered.
    pub created_at: Timestamp,
}

impl From<Verification> for VerificationView {
    fn from(Verification { id, user, created_at }: Verification) -> Self {
        Self { id, status: "registered".to_owned(), user, created_at }
    }
}

/// Tie a Youverify request id to a user
#[utoipa::path(put, path = "/v1/verifications/{id}", request_body = VerificationBody, responses((status = 200, body = VerificationView)))]
async fn put_verification(
    State(api): Shared,
    Path(id): Path<String>,
    Body(body): Body<VerificationBody>,
) -> PutReply<VerificationView> {
    let id = foreign_id(&id)?;
    saved(api.run(|tx| users::register_verification(tx, &id, &body.user)).await?, Into::into)
}

/// Read a verification
#[utoipa::path(get, path = "/v1/verifications/{id}", responses((status = 200, body = VerificationView)))]
async fn get_verification(State(api): Shared, Path(id): Path<String>) -> Reply<VerificationView> {
    Ok(Json(api.find(Verification::key_of(&foreign_id(&id)?), &id).await?.into()))
}
