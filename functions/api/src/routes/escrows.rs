//! Escrows.

use axum::{Json, extract::State};
use ledgerhook_model::{
    base::{Account, Id, Refusal, Timestamp},
    escrows::{
        self, Agreement, Deadlines, Decision, Escrow, EscrowParty, EscrowStatus, NewDeadlines, NewEscrow, Share,
    },
    tx::Tx,
};
use ledgerhook_store::{Order, Page, RecordFilter};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use super::decisions::NoteBody;
use crate::{
    api::{Routes, Shared},
    http::{
        Amount, Body, LabelledBody, List, Note, PageQuery, Paged, PathId, Period, PutReply, Query, Reply, StatusQuery,
        given, list, saved,
    },
};

pub(crate) fn routes() -> Routes {
    Routes::new()
        .routes(routes!(list_escrows))
        .routes(routes!(list_escrows_of_user))
        .routes(routes!(put_escrow, get_escrow, patch_escrow))
        .routes(routes!(fund_escrow))
        .routes(routes!(release_escrow))
        .routes(routes!(cancel_escrow))
        .routes(routes!(deliver_escrow))
        .routes(routes!(pause_escrow))
        .routes(routes!(resume_escrow))
        .routes(routes!(resolve_escrow))
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct EscrowBody {
    /// The user whose money it locks.
    pub buyer: Id,
    /// The user who is paid when it is released. It must be another than the buyer.
    pub seller: Id,
    /// The whole price, splits and fees included.
    pub amount: Amount,
    /// When it is cancelled, if it is still a draft.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fund_by: Option<Timestamp>,
    /// When it is cancelled, unless it was delivered.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub deliver_by: Option<Timestamp>,
    /// How long after its delivery it releases itself.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(maximum = 8760)]
    pub inspection_hours: Option<u32>,
    /// Those who get a part of each payment to the seller. Together they are less than the amount.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(max_items = 10)]
    pub splits: Option<Vec<SplitBody>>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct SplitBody {
    /// `revenue`, an income or liability account, or a third user's wallet, such as `user:rider`.
    pub to: Account,
    /// What it gets if all of the escrow goes to the seller.
    pub amount: Amount,
}

impl EscrowBody {
    /// One that leaves everything to the application's calls.
    pub fn new(buyer: Id, seller: Id, amount: Amount) -> Self {
        Self { buyer, seller, amount, fund_by: None, deliver_by: None, inspection_hours: None, splits: None }
    }
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct StoppedQuery {
    /// Only those that are paused, or only those that are not.
    paused: Option<bool>,
    /// Only those whose deadline a guard blocks, or only the others.
    blocked: Option<bool>,
}

/// List escrows, newest first
#[utoipa::path(get, path = "/v1/escrows", params(StatusQuery, StoppedQuery, Period, PageQuery), responses((status = 200, body = List<Escrow>)))]
async fn list_escrows(
    State(api): Shared,
    Query(status): Query<StatusQuery>,
    Query(StoppedQuery { paused, blocked }): Query<StoppedQuery>,
    Query(period): Query<Period>,
    Paged(paging): Paged,
) -> Reply<List<Escrow>> {
    let is_wanted = |one: &Escrow| {
        paused.is_none_or(|paused| paused == one.paused_at.is_some())
            && blocked.is_none_or(|blocked| blocked == one.blocked.is_some())
    };
    if status.status.is_some() || ![paused, blocked].contains(&Some(true)) {
        return list(api.list_those(status, period.filter(), &paging, is_wanted).await?, |one| one);
    }
    let open = [EscrowStatus::Active, EscrowStatus::PayoutFailed].map(|status| status.to_string());
    let filter = RecordFilter { is_of_few_statuses: true, ..period.filter() };
    list(api.store.list_those(&open, &filter, &paging, is_wanted).await?, |one| one)
}

/// List the escrows in which a user buys or sells, newest first
#[utoipa::path(get, path = "/v1/users/{id}/escrows", params(PageQuery), responses((status = 200, body = List<Escrow>)))]
async fn list_escrows_of_user(State(api): Shared, PathId(id): PathId, Paged(paging): Paged) -> Reply<List<Escrow>> {
    let Page { items, next } = api.of_user::<EscrowParty>(&id, Order::NewestFirst, &paging).await?;
    let items = api.store.get_all(items.iter().map(|party| Escrow::key_of(&party.escrow)).collect()).await?;
    list(Page { items, next }, |escrow| escrow)
}

/// Draft an escrow
#[utoipa::path(put, path = "/v1/escrows/{id}", request_body = EscrowBody, responses((status = 200, body = Escrow)))]
async fn put_escrow(
    State(api): Shared,
    PathId(id): PathId,
    LabelledBody(body, labels): LabelledBody<EscrowBody>,
) -> PutReply<Escrow> {
    let EscrowBody { buyer, seller, amount, fund_by, deliver_by, inspection_hours, splits } = body;
    let share = |(place, SplitBody { to, amount }): (usize, SplitBody)| {
        Ok(Share { to, amount: amount.money(&format!("splits[{place}].amount"), &api.rules.assets)? })
    };
    let splits = splits.into_iter().flatten().enumerate().map(share).collect::<Result<_, Refusal>>()?;
    let agreement = Agreement { deadlines: Deadlines { fund_by, deliver_by }, inspection_hours, splits };
    let new = NewEscrow { id, buyer, seller, amount: amount.money("amount", &api.rules.assets)? };
    saved(api.run(|tx| escrows::register_with(tx.labelled(&labels), &new, &agreement)).await?, |escrow| escrow)
}

/// Read an escrow
#[utoipa::path(get, path = "/v1/escrows/{id}", responses((status = 200, body = Escrow)))]
async fn get_escrow(State(api): Shared, PathId(id): PathId) -> Reply<Escrow> {
    api.find(Escrow::key_of(&id), &id).await.map(Json)
}

/// Lock the money from the buyer's wallet, and invite the seller
#[utoipa::path(post, path = "/v1/escrows/{id}/fund", responses((status = 200, body = Escrow)))]
async fn fund_escrow(State(api): Shared, PathId(id): PathId) -> Reply<Escrow> {
    api.run(|tx| escrows::fund(tx, &id)).await.map(Json)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct ReleaseBody {
    /// The platform's part of what remains.
    fee: Option<Amount>,
    /// Pays though the buyer has reserves or a debt.
    overdraw: Option<bool>,
}

/// Pay what remains into the seller's wallet
#[utoipa::path(post, path = "/v1/escrows/{id}/release", request_body = Option<ReleaseBody>, responses((status = 200, body = Escrow)))]
async fn release_escrow(State(api): Shared, PathId(id): PathId, Body(body): Body<ReleaseBody>) -> Reply<Escrow> {
    let terms = api.terms(body.fee, body.overdraw)?;
    api.run(|tx| escrows::release(tx, &id, &terms)).await.map(Json)
}

/// Cancel an escrow, and unlock what remains to the buyer
#[utoipa::path(post, path = "/v1/escrows/{id}/cancel", responses((status = 200, body = Escrow)))]
async fn cancel_escrow(State(api): Shared, PathId(id): PathId) -> Reply<Escrow> {
    api.run(|tx| escrows::cancel(tx, &id)).await.map(Json)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct EscrowPatch {
    /// When it is cancelled, if it is still a draft. Null clears it.
    #[serde(default, deserialize_with = "given")]
    #[schema(value_type = Option<Timestamp>)]
    fund_by: Option<Option<Timestamp>>,
    /// When it is cancelled, unless it was delivered. Null clears it.
    #[serde(default, deserialize_with = "given")]
    #[schema(value_type = Option<Timestamp>)]
    deliver_by: Option<Option<Timestamp>>,
    /// When it releases itself. Null clears it.
    #[serde(default, deserialize_with = "given")]
    #[schema(value_type = Option<Timestamp>)]
    release_at: Option<Option<Timestamp>>,
    /// Why it is changed. The escrow shows its latest note.
    note: Option<Note>,
}

fn text_of(note: &Option<Note>) -> Option<&str> {
    note.as_ref().map(|note| note.0.as_str())
}

/// Set or clear an escrow's deadlines, description and metadata
#[utoipa::path(patch, path = "/v1/escrows/{id}", request_body = EscrowPatch, responses((status = 200, body = Escrow)))]
async fn patch_escrow(
    State(api): Shared,
    PathId(id): PathId,
    LabelledBody(body, labels): LabelledBody<EscrowPatch>,
) -> Reply<Escrow> {
    let EscrowPatch { fund_by, deliver_by, release_at, note } = body;
    let new = NewDeadlines { fund_by, deliver_by, release_at };
    let patch = |tx: &mut Tx| {
        escrows::reschedule(tx, &id, &new, text_of(&note))?;
        tx.labelled(&labels).relabel::<Escrow>(&id)
    };
    api.run(patch).await.map(Json)
}

/// Say that the seller has delivered, and begin the inspection
#[utoipa::path(post, path = "/v1/escrows/{id}/deliver", request_body = Option<NoteBody>, responses((status = 200, body = Escrow)))]
async fn deliver_escrow(State(api): Shared, PathId(id): PathId, Body(body): Body<NoteBody>) -> Reply<Escrow> {
    api.run(|tx| escrows::deliver(tx, &id, text_of(&body.note))).await.map(Json)
}

/// Stop an escrow's timers, and keep its money where it is
#[utoipa::path(post, path = "/v1/escrows/{id}/pause", request_body = Option<NoteBody>, responses((status = 200, body = Escrow)))]
async fn pause_escrow(State(api): Shared, PathId(id): PathId, Body(body): Body<NoteBody>) -> Reply<Escrow> {
    api.run(|tx| escrows::pause(tx, &id, text_of(&body.note))).await.map(Json)
}

/// End a pause, and move the deadlines on by as long as it lasted
#[utoipa::path(post, path = "/v1/escrows/{id}/resume", request_body = Option<NoteBody>, responses((status = 200, body = Escrow)))]
async fn resume_escrow(State(api): Shared, PathId(id): PathId, Body(body): Body<NoteBody>) -> Reply<Escrow> {
    api.run(|tx| escrows::resume(tx, &id, text_of(&body.note))).await.map(Json)
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ResolveBody {
    /// The part of what remains that is released. It may be zero.
    pub to_seller: Option<Amount>,
    /// The part that goes back to the buyer. It may be zero.
    pub to_buyer: Option<Amount>,
    /// The platform's part of `to_seller`.
    pub fee: Option<Amount>,
    /// Pays the seller though the buyer has reserves or a debt.
    pub overdraw: Option<bool>,
    /// Why it is divided this way. The escrow shows its latest note.
    pub note: Option<Note>,
}

/// Divide what remains between the buyer and the seller, also during a pause
#[utoipa::path(post, path = "/v1/escrows/{id}/resolve", request_body = ResolveBody, responses((status = 200, body = Escrow)))]
async fn resolve_escrow(State(api): Shared, PathId(id): PathId, Body(body): Body<ResolveBody>) -> Reply<Escrow> {
    let decision = Decision {
        to_seller: api.fee("to_seller", body.to_seller)?,
        to_buyer: api.fee("to_buyer", body.to_buyer)?,
        terms: api.terms(body.fee, body.overdraw)?,
        note: body.note.map(|note| note.0),
    };
    api.run(|tx| escrows::resolve(tx, &id, &decision)).await.map(Json)
}
