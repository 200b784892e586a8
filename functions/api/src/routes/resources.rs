//! Providers' own objects, and their references.

use axum::{Json, extract::State};
use ledgerhook_model::{
    base::{Account, ForeignId, Provider},
    deposits::{Charge, ClawbackView, Deposit},
    facts::{Claim, Reference, Resource, ResourceView},
    own_payments::OwnPayment,
    withdrawals::Withdrawal,
};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa_axum::routes;

use crate::{
    api::{Routes, Shared},
    http::{Path, Reply, foreign_id, word},
};

pub(crate) fn routes() -> Routes {
    Routes::new().routes(routes!(get_resource)).routes(routes!(get_reference))
}

/// Read the newest known status of a provider's own object
#[utoipa::path(get, path = "/v1/resources/{provider}/{kind}/{id}", responses((status = 200, body = ResourceView)))]
async fn get_resource(
    State(api): Shared,
    Path((provider, kind, id)): Path<(String, String, String)>,
) -> Reply<ResourceView> {
    let key = Resource::key_of(word("provider", &provider)?, word("kind", &kind)?, &foreign_id(&id)?);
    Ok(Json((&api.find(key, &id).await?).into()))
}

/// A provider's reference, and the one deposit or withdrawal that has it.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = Reference)]
pub struct ReferenceView {
    /// The reference that was asked for.
    pub id: ForeignId,
    /// The status of the deposit or withdrawal, or `accepted` for a payment of the business's own.
    pub status: String,
    /// Whose reference it is.
    pub provider: Provider,
    /// The deposit that has the reference. Null unless one does.
    pub deposit: Option<Deposit>,
    /// The withdrawal that has the reference, or had it. Null unless one does.
    pub withdrawal: Option<Withdrawal>,
    /// Where a payment of the business's own is booked.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub account: Option<Account>,
    /// The refunds and disputes of a deposit that was credited, each once. A held one is not among them.
    #[serde(default)]
    #[schema(required)]
    pub clawbacks: Vec<ClawbackView>,
}

/// Find the deposit or withdrawal that has a provider's reference
#[utoipa::path(get, path = "/v1/references/{provider}/{id}", responses((status = 200, body = ReferenceView)))]
async fn get_reference(State(api): Shared, Path((provider, id)): Path<(String, String)>) -> Reply<ReferenceView> {
    let provider = api.provider(&provider).await?;
    let id = foreign_id(&id)?;
    let (status, deposit, withdrawal) = match api.find(Reference::key_of(provider, &id), &id).await?.claim {
        Claim::Deposit(id) => {
            let deposit = api.find(Deposit::key_of(&id), &id).await?;
            (deposit.status.to_string(), Some(deposit), None)
        }
        Claim::Withdrawal(id) => {
            let withdrawal = api.withdrawal(&id).await?;
            (withdrawal.status.to_string(), None, Some(withdrawal))
        }
        Claim::Account(account) => {
            let clawbacks = match api.find(OwnPayment::key_of(provider, &id), &id).await?.taken {
                Some(taken) => api.store.clawbacks(&Charge::unowned(provider, &id, &taken)).await?,
                None => Vec::new(),
            };
            let (status, account) = ("accepted".to_owned(), Some(account));
            return Ok(Json(ReferenceView {
                id,
                status,
                provider,
                deposit: None,
                withdrawal: None,
                account,
                clawbacks,
            }));
        }
    };
    let clawbacks = match api.store.get_all(deposit.iter().map(Deposit::charge_key).collect()).await?.pop() {
        Some(charge) => api.store.clawbacks(&charge).await?,
        None => Vec::new(),
    };
    Ok(Json(ReferenceView { id, status, provider, deposit, withdrawal, account: None, clawbacks }))
}
