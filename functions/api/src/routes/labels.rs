//! `PATCH` for the records of which nothing but the description and the metadata can change.

use axum::{Json, extract::State};
use ledgerhook_model::{
    adjustments::Adjustment,
    base::{Id, NewLabels},
    deposits::Refund,
    movements::Movement,
    transfers::Transfer,
    tx::Labelled,
};
use serde::Deserialize;
use utoipa::ToSchema;
use utoipa_axum::routes;

use crate::{
    api::{Api, Routes, Shared},
    http::{ApiError, LabelledBody, PathId, Reply},
};

pub(crate) fn routes() -> Routes {
    Routes::new()
        .routes(routes!(patch_refund))
        .routes(routes!(patch_transfer))
        .routes(routes!(patch_adjustment))
        .routes(routes!(patch_movement))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct LabelPatch {}

impl Api {
    async fn relabel<R: Labelled + Send>(&self, id: &Id, labels: &NewLabels) -> Result<R, ApiError> {
        self.run(|tx| tx.labelled(labels).relabel(id)).await
    }
}

/// Change a refund's description and metadata
#[utoipa::path(patch, path = "/v1/refunds/{id}", request_body = LabelPatch, responses((status = 200, body = Refund)))]
async fn patch_refund(
    State(api): Shared,
    PathId(id): PathId,
    LabelledBody(_, labels): LabelledBody<LabelPatch>,
) -> Reply<Refund> {
    api.relabel(&id, &labels).await.map(Json)
}

/// Change a transfer's description and metadata
#[utoipa::path(patch, path = "/v1/transfers/{id}", request_body = LabelPatch, responses((status = 200, body = Transfer)))]
async fn patch_transfer(
    State(api): Shared,
    PathId(id): PathId,
    LabelledBody(_, labels): LabelledBody<LabelPatch>,
) -> Reply<Transfer> {
    api.relabel(&id, &labels).await.map(Json)
}

/// Change an adjustment's description and metadata
#[utoipa::path(patch, path = "/v1/adjustments/{id}", request_body = LabelPatch, responses((status = 200, body = Adjustment)))]
async fn patch_adjustment(
    State(api): Shared,
    PathId(id): PathId,
    LabelledBody(_, labels): LabelledBody<LabelPatch>,
) -> Reply<Adjustment> {
    api.relabel(&id, &labels).await.map(Json)
}

/// Change a movement's description and metadata
#[utoipa::path(patch, path = "/v1/movements/{id}", request_body = LabelPatch, responses((status = 200, body = Movement)))]
async fn patch_movement(
    State(api): Shared,
    PathId(id): PathId,
    LabelledBody(_, labels): LabelledBody<LabelPatch>,
) -> Reply<Movement> {
    api.relabel(&id, &labels).await.map(Json)
}
