//! Withdrawals and payouts.

use axum::{Json, extract::State};
use ledgerhook_model::{
    base::{ForeignId, Id, Provider, Refusal},
    escrows::Escrow,
    tx::Tx,
    withdrawals::{self, NewWithdrawal, Source, Withdrawal},
};
use ledgerhook_providers::is_paystack_transfer_reference;
use ledgerhook_store::Page;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use crate::{
    api::{Api, Routes, Shared},
    http::{
        Amount, ApiError, LabelledBody, List, PageQuery, Paged, PathId, PaymentQuery, Period, PutReply, Query,
        ReferenceBody, Reply, StatusQuery, list, saved,
    },
};

pub(crate) fn routes() -> Routes {
    Routes::new()
        .routes(routes!(list_withdrawals))
        .routes(routes!(put_withdrawal, patch_withdrawal, get_withdrawal))
        .routes(routes!(cancel_withdrawal))
}

/// Give `user` and `amount`, or `escrow`.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct WithdrawalBody {
    /// Who you will ask to pay it out.
    pub provider: Provider,
    /// The provider's name for the transfer, by which its events find this withdrawal. The default is the withdrawal's id.
    pub reference: Option<ForeignId>,
    /// Whose wallet pays. It goes with `amount`, and not with `escrow`.
    pub user: Option<Id>,
    /// What leaves the wallet, `fee` included. A payout takes all that remains of its escrow.
    pub amount: Option<Amount>,
    /// The escrow that this pays out.
    pub escrow: Option<Id>,
    /// The platform's part of the amount. Ask the provider to pay the rest, which is the withdrawal's `net`.
    pub fee: Option<Amount>,
    /// Lets an escrow be paid out though its buyer or its seller has reserves or a debt. A wallet is never overdrawn.
    pub overdraw: Option<bool>,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct PayeeQuery {
    /// Only those that pay this user: their own withdrawals, and the payouts of which they are the seller.
    payee: Option<Id>,
}

/// List withdrawals, newest first
#[utoipa::path(get, path = "/v1/withdrawals", params(StatusQuery, PaymentQuery, PayeeQuery, Period, PageQuery), responses((status = 200, body = List<Withdrawal>)))]
async fn list_withdrawals(
    State(api): Shared,
    Query(status): Query<StatusQuery>,
    Query(query): Query<PaymentQuery>,
    Query(PayeeQuery { payee }): Query<PayeeQuery>,
    Query(period): Query<Period>,
    Paged(paging): Paged,
) -> Reply<List<Withdrawal>> {
    let user = query.user.clone();
    let mut filter = api.payment_filter::<Withdrawal>(query, period).await?;
    if payee.is_some() {
        api.store.ensure_filed_by_user().await?;
        filter.user.clone_from(&payee);
    }
    // A payout is filed under its buyer and its seller, who are never the same.
    let is_wanted = |one: &Withdrawal| {
        user.as_ref().is_none_or(|user| one.user == *user)
            && payee.as_ref().is_none_or(|payee| (one.user == *payee) == one.escrow.is_none())
    };
    let Page { items, next } = api.list_those(status, filter, &paging, is_wanted).await?;
    list(Page { items: api.shown(items).await?, next }, |withdrawal| withdrawal)
}

impl Api {
    /// As the application sees them. An earlier format's payout gets its payee from its escrow.
    async fn shown(&self, mut withdrawals: Vec<Withdrawal>) -> Result<Vec<Withdrawal>, ApiError> {
        let unnamed = withdrawals.iter().filter(|one| one.payee.is_none()).filter_map(|one| one.escrow.as_ref());
        for escrow in self.store.get_all(unnamed.map(Escrow::key_of).collect()).await? {
            let payouts = withdrawals.iter_mut().filter(|one| one.escrow.as_ref() == Some(&escrow.id));
            payouts.for_each(|payout| payout.payee = Some(escrow.seller.clone()));
        }
        Ok(withdrawals.into_iter().map(Withdrawal::shown).collect())
    }

    /// It is no refusal, since the application may send Paystack another reference, and give that one with PATCH.
    fn warn_of_reference(&self, Withdrawal { id, provider, reference, .. }: &Withdrawal) {
        if *provider == Provider::Paystack && !is_paystack_transfer_reference(reference.as_str()) {
            let line = self.log.warn("Paystack would refuse this reference: it must be 16 to 50 of a-z, 0-9, _ and -");
            line.with("withdrawal", id).with("reference", reference).write();
        }
    }

    pub(super) async fn withdrawal(&self, id: &Id) -> Result<Withdrawal, ApiError> {
        self.shown_one(self.find(Withdrawal::key_of(id), id).await?).await
    }

    async fn shown_one(&self, stored: Withdrawal) -> Result<Withdrawal, ApiError> {
        let id = stored.id.clone();
        Ok(self.shown(vec![stored]).await?.pop().ok_or_else(|| Refusal::not_found("withdrawal", id))?)
    }
}

/// Take money for a transfer, before asking the provider to make it
#[utoipa::path(put, path = "/v1/withdrawals/{id}", request_body = WithdrawalBody, responses((status = 200, body = Withdrawal)))]
async fn put_withdrawal(
    State(api): Shared,
    PathId(id): PathId,
    LabelledBody(body, labels): LabelledBody<WithdrawalBody>,
) -> PutReply<Withdrawal> {
    let source = match (body.user, body.amount, body.escrow) {
        (Some(user), Some(amount), None) => Source::Wallet(user, amount.money("amount", &api.rules.assets)?),
        (None, None, Some(escrow)) => Source::Escrow(escrow),
        (_, _, Some(_)) => return Err(Refusal::invalid("escrow", "cannot be given with user or amount").into()),
        (None, _, None) => return Err(Refusal::invalid("user", "is missing: give user and amount, or escrow").into()),
        (_, None, None) => return Err(Refusal::invalid("amount", "is missing: give user and amount, or escrow").into()),
    };
    let terms = api.terms(body.fee, body.overdraw)?;
    let new = NewWithdrawal { id, provider: body.provider, reference: body.reference, source, terms };
    let registered = api.run(|tx| withdrawals::register(tx.labelled(&labels), &new)).await?;
    api.warn_of_reference(&registered.record);
    saved(registered, Withdrawal::shown)
}

/// Give a pending, marked or cancelled withdrawal the reference that its provider assigned, or change any one's description and metadata
#[utoipa::path(patch, path = "/v1/withdrawals/{id}", request_body = ReferenceBody, responses((status = 200, body = Withdrawal)))]
async fn patch_withdrawal(
    State(api): Shared,
    PathId(id): PathId,
    LabelledBody(body, labels): LabelledBody<ReferenceBody>,
) -> Reply<Withdrawal> {
    let reference = body.given(&labels)?;
    let patch = |tx: &mut Tx| {
        if let Some(reference) = &reference {
            withdrawals::set_reference(tx, &id, reference)?;
        }
        tx.labelled(&labels).relabel::<Withdrawal>(&id)
    };
    Ok(Json(api.shown_one(api.run(patch).await?).await?))
}

/// Read a withdrawal
#[utoipa::path(get, path = "/v1/withdrawals/{id}", responses((status = 200, body = Withdrawal)))]
async fn get_withdrawal(State(api): Shared, PathId(id): PathId) -> Reply<Withdrawal> {
    api.withdrawal(&id).await.map(Json)
}

/// Return the money of a withdrawal that the provider refused outright
#[utoipa::path(post, path = "/v1/withdrawals/{id}/cancel", responses((status = 200, body = Withdrawal)))]
async fn cancel_withdrawal(State(api): Shared, PathId(id): PathId) -> Reply<Withdrawal> {
    api.run(|tx| withdrawals::cancel(tx, &id)).await.map(Withdrawal::shown).map(Json)
}
