//! Marks: what the provider would have said of a deposit, a withdrawal or a refund.

use axum::{Json, extract::State};
use ledgerhook_model::{
    base::Id,
    events::{self, EventState},
    facts::{Mark, MarkKind, MarkStatus},
};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::events::EventView;
use crate::{
    api::{Api, Routes, Shared},
    http::{Amount, Body, By, Note, PathId, Reply},
};

pub(crate) fn routes() -> Routes {
    Routes::new().routes(routes!(mark_deposit)).routes(routes!(mark_withdrawal)).routes(routes!(mark_refund))
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct MarkBody {
    /// How the payment ended. A mark that contradicts an earlier report is held.
    pub status: MarkStatus,
    /// What arrived or was paid. The default is a deposit's amount, or a withdrawal's `net`. A refund takes none.
    pub amount: Option<Amount>,
    /// What the provider charged the platform for a success.
    pub provider_fee: Option<Amount>,
    /// How you know. It is kept with the mark's event.
    pub note: Option<Note>,
    /// Answers with the same `effects`, and changes nothing.
    pub preview: Option<bool>,
}

/// Say how a deposit ended, where no webhook does
#[utoipa::path(post, path = "/v1/deposits/{id}/mark", request_body = MarkBody, responses((status = 200, body = EventView)))]
async fn mark_deposit(State(api): Shared, by: By, PathId(id): PathId, Body(body): Body<MarkBody>) -> Reply<EventView> {
    api.mark(MarkKind::Deposit, id, body, by).await
}

/// Say how a withdrawal ended, where no webhook does
#[utoipa::path(post, path = "/v1/withdrawals/{id}/mark", request_body = MarkBody, responses((status = 200, body = EventView)))]
async fn mark_withdrawal(
    State(api): Shared,
    by: By,
    PathId(id): PathId,
    Body(body): Body<MarkBody>,
) -> Reply<EventView> {
    api.mark(MarkKind::Withdrawal, id, body, by).await
}

/// Say how a refund ended, where no webhook does
#[utoipa::path(post, path = "/v1/refunds/{id}/mark", request_body = MarkBody, responses((status = 200, body = EventView)))]
async fn mark_refund(State(api): Shared, by: By, PathId(id): PathId, Body(body): Body<MarkBody>) -> Reply<EventView> {
    api.mark(MarkKind::Refund, id, body, by).await
}

impl Api {
    async fn mark(&self, kind: MarkKind, id: Id, body: MarkBody, By(by): By) -> Reply<EventView> {
        let amount = body.amount.map(|amount| amount.money("amount", &self.rules.assets)).transpose()?;
        let mark =
            Mark { kind, id, status: body.status, amount, provider_fee: self.fee("provider_fee", body.provider_fee)? };
        let note = body.note.as_ref().map(|note| note.0.as_str());
        let commits = body.preview != Some(true);
        let event = self.run_mark(commits, |tx| events::mark(tx, &mark, note)).await?;
        if commits {
            let line = self.log.info("marked").with("event", &event.id).with("state", event.state).with_some("by", by);
            if event.state == EventState::Held { line.count("Held") } else { line }.write();
        }
        Ok(Json(event.into()))
    }
}
