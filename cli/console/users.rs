//! A user's page, and what a person can do there: freeze, unfreeze and lift a reserve.

use anyhow::Result;
use axum::{
    extract::Path,
    response::{Redirect, Response},
    routing::{get, post},
};
use futures_util::future::try_join_all;
use ledgerhook_api::{
    bodies::UserBody,
    queries::PageQuery,
    views::{EntryView, List, UserView},
};
use ledgerhook_model::{
    base::Money,
    escrows::Escrow,
    kinds::Kind,
    ledger::{Reserve, ReserveStatus},
    tx::WalletView,
    users::UserStatus,
    virtual_accounts::AccountView,
    withdrawals::Withdrawal,
};
use serde_json::{Value, json};

use super::{
    Routes, acts,
    filters::{grouped, page_of, written},
    forms::Submission,
    offers,
    visit::Visit,
};
use crate::{
    desk::Today,
    stack::{AnyRecord, Client, path, with_query},
    terminal::bad_input,
};

pub(super) fn routes() -> Routes {
    Routes::new()
        .route("/users/{id}", get(show))
        .route("/users/{id}/freeze", post(freeze))
        .route("/users/{id}/unfreeze", post(unfreeze))
        .route("/users/{id}/reserves/{reserve}/lift", post(lift))
}

async fn show(visit: Visit, Path(id): Path<String>) -> Response {
    visit.page("user.html", context(&visit, &id).await)
}

async fn context(visit: &Visit, id: &str) -> Result<Value> {
    let client = visit.client();
    let user = client.user(id).await?;
    let page = |list, limit, cursor| with_query(&path(&["users", id, list]), &PageQuery { limit, cursor });
    let statement = page("statement", Some(25), visit.params.owned("cursor"));
    let escrows = page("escrows", Some(10), visit.params.owned("escrows"));
    let accounts = page("virtual-accounts", None, None);
    let reserves = page("reserves", None, visit.params.owned("reserves"));
    let payments = Kind::records().map(|kind| kind.description()).filter(|about| about.providers.is_some());
    let payments = Vec::from_iter(payments.map(|about| async move {
        let list = with_query(&path(&[about.path]), &json!({ "user": id, "limit": 5 }));
        Ok((about, client.get::<List<AnyRecord>>(&list).await?.items))
    }));
    let (statement, escrows, accounts, reserves, payments) = tokio::try_join!(
        client.get::<List<EntryView>>(&statement),
        client.get::<List<Escrow>>(&escrows),
        client.get::<List<AccountView>>(&accounts),
        client.get::<List<Reserve>>(&reserves),
        try_join_all(payments),
    )?;
    let paid = with_query("/v1/withdrawals", &json!({ "payee": id, "limit": 50 }));
    let mut payouts = client.get::<List<Withdrawal>>(&paid).await?.items;
    payouts.retain(|one| one.escrow.is_some());
    payouts.truncate(5);
    Ok(json!({
        "user": user, "statement": statement, "escrows": escrows, "accounts": accounts, "reserves": reserves,
        "payments": payments, "payouts": payouts, "offers": offers::for_record(Kind::User, &user.json),
        "log": acts::log_of(client, Kind::User, id).await?,
    }))
}

/// A sentence on the wallet that has such money. The change is made, so a failure to read it is no error.
async fn balance(client: &Client, user: &str, money: &Money, name: &str, part: fn(&WalletView) -> &str) -> String {
    let Ok(user) = client.user(user).await else { return String::new() };
    let wallet = user.wallets.iter().find(|wallet| wallet.asset == money.asset().code());
    wallet.map(|wallet| format!(" {} {} is now {name}.", grouped(part(wallet)), wallet.asset)).unwrap_or_default()
}

/// It freezes whatever has changed, and its note is kept also if the user is frozen already.
async fn freeze(Path(id): Path<String>, form: Submission) -> Redirect {
    form.once("freeze", &page_of("user", &id), |client, fields| async move {
        let was_frozen = client.user(&id).await?.frozen;
        client.set_status(&id, UserStatus::Disabled, fields.required("note")?).await?;
        Ok(match was_frozen {
            true => format!("{id} was frozen already, and stays so. Your note is in the action log."),
            false => format!("Froze {id}. Money still comes in, but they cannot withdraw, transfer or pay a seller."),
        })
    })
    .await
}

/// The ledger itself refuses it after a freeze that its page did not show.
async fn unfreeze(Path(id): Path<String>, form: Submission) -> Redirect {
    form.once("unfreeze", &page_of("user", &id), |client, fields| async move {
        let body = UserBody {
            status: Some(UserStatus::Active),
            note: Some(fields.note()?),
            unless_frozen_after: fields.time("seen", &Today::default())?,
            ..UserBody::default()
        };
        if !client.user(&id).await?.frozen {
            return Err(bad_input(format_args!("{id} is not frozen")));
        }
        Ok(match client.put::<UserView>(&["users", &id], &body).await?.status {
            UserStatus::Active => format!("Unfroze {id}, who is active again."),
            UserStatus::Disabled => format!("Unfroze {id}, who stays disabled because a provider says so."),
        })
    })
    .await
}

async fn lift(Path((user, id)): Path<(String, String)>, form: Submission) -> Redirect {
    form.once(&id.clone(), &page_of("user", &user), |client, fields| async move {
        let note = fields.required("note")?;
        if client.get::<Reserve>(&path(&["users", &user, "reserves", &id])).await?.status == ReserveStatus::Lifted {
            return Err(bad_input("this reserve is lifted already"));
        }
        let reserve = client.lift(&user, &id, note).await?;
        let now = balance(&client, &user, &reserve.amount, "reserved", |wallet| &wallet.reserved).await;
        Ok(format!("Lifted the reserve of {}.{now}", written(&reserve.amount)))
    })
    .await
}
