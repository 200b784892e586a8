//! Booking a movement, by where the money came from and where it went.

use anyhow::Result;
use axum::{
    response::{Redirect, Response},
    routing::get,
};
use ledgerhook_api::bodies::{LegBody, MovementBody};
use ledgerhook_model::{
    base::{Account, Asset, Money},
    kinds::Kind,
    movements::{Leg, Movement},
};
use serde_json::{Value, json};

use super::{Routes, acts, chart_of_accounts, fields::Fields, filters::written, forms::Submission, visit::Visit};
use crate::{
    desk::Today,
    stack::{
        self, Client,
        balances::{self, as_seen},
    },
    terminal::bad_input,
};

/// Not under `/movements`, where any word can be an id.
const PAGE: &str = "/move";
/// The choice that stands for the wallet of the user whom the form names.
const WALLET: &str = "user";

pub(super) fn routes() -> Routes {
    Routes::new().route(PAGE, get(show).post(book))
}

async fn leg(client: &Client, fields: &Fields) -> Result<Leg> {
    let account = |name| match fields.required(name)? {
        WALLET => Ok(Account::Wallet(stack::user_id(fields.required("user")?)?)),
        _ => fields.account(name),
    };
    let (from, to) = (account("from")?, account("to")?);
    if from == to {
        return Err(bad_input("the money must go to another account than it came from"));
    }
    if (from.holds_money() || to.holds_money()) && from.user().or(to.user()).is_some() {
        return Err(bad_input("money between a user and a bank or a provider is a deposit or a withdrawal"));
    }
    let amount = fields.money("amount", &client.assets().await?)?;
    if !amount.is_positive() {
        return Err(bad_input("amount: must be above zero"));
    }
    Ok(Leg::between(from, to, amount))
}

async fn balance(client: &Client, account: &Account, asset: &Asset) -> Result<Money> {
    let books = client.books(None).await?;
    Ok(as_seen(account, &balances::booked(client, &books, account, asset).await?))
}

async fn show(visit: Visit) -> Response {
    let accounts = match chart_of_accounts::now(visit.client()).await {
        Ok(accounts) => accounts,
        Err(error) => return visit.page("move.html", Err(error)),
    };
    if let Some(id) = visit.params.get("id")
        && let Err(problem) = acts::ensure_unbooked(visit.client(), Kind::Movement, id).await
    {
        return visit.page("move.html", Ok(json!({ "accounts": accounts, "problem": format!("{problem:#}") })));
    }
    visit.filtered("move.html", json!({ "accounts": accounts }), preview(&visit).await)
}

async fn preview(visit: &Visit) -> Result<Value> {
    if visit.params.get("amount").is_none() {
        return Ok(Value::Null);
    }
    let leg = leg(visit.client(), &visit.params).await?;
    let mut sides = Vec::new();
    for account in leg.ends() {
        let before = balance(visit.client(), account, leg.amount.asset()).await?;
        let change = as_seen(account, &if *account == leg.credit { leg.amount.clone() } else { leg.amount.negated() });
        sides.push(json!({ "after": before.plus(&change)?, "account": account, "before": before, "change": change }));
    }
    // The form books the time that was shown, which an age would not stay.
    let dated = visit.params.time("dated", &visit.today)?;
    Ok(json!({ "sides": sides, "dated": dated, "action": visit.params.with("dated", dated).on(PAGE) }))
}

/// The page chooses the movement's id, so that the ledger itself refuses to book it twice.
async fn book(form: Submission) -> Redirect {
    let shown =
        ["token", "id", "note"].iter().fold(form.fields.clone(), |fields, name| fields.with(name, None::<&str>));
    form.once("move", &shown.on(PAGE), |client, fields| async move {
        let leg = leg(&client, &fields).await?;
        let [from, to] = leg.ends();
        let Leg { debit, credit, amount } = leg.clone();
        let legs = vec![LegBody { debit, credit, amount: (&amount).into() }];
        let body =
            MovementBody { legs, dated: fields.time("dated", &Today::of(&client).await?)?, note: Some(fields.note()?) };
        let _: Movement = client.put(&["movements", fields.required("id")?], &body).await?;
        let mut told = format!("Booked {} from {from} to {to}.", written(&amount));
        for account in [from, to] {
            // It is booked, so a failure to read a balance is no error.
            if let Ok(balance) = balance(&client, account, amount.asset()).await {
                told = format!("{told} The balance of {account} is now {}.", written(&balance));
            }
        }
        Ok(told)
    })
    .await
}
