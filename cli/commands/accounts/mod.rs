//! `accounts`: the business's accounts, their entries and their balance checks.

mod check;
mod entries;
mod open;

use anyhow::Result;
use clap::Subcommand;
use futures_util::TryStreamExt;
use ledgerhook_model::{base::Account, ledger::OwnAccount};
use serde::Serialize;
use serde_json::json;

use super::coverage;
use crate::{
    stack::{self, Operate, balances},
    terminal::{
        self, Finding, cells,
        spreadsheet::{Csv, inert},
        text,
    },
};

#[derive(clap::Args)]
#[command(args_conflicts_with_subcommands = true)]
pub(crate) struct Args {
    #[command(subcommand)]
    action: Option<Action>,
    #[command(flatten)]
    csv: Csv,
    #[command(flatten)]
    on: Operate,
}

#[derive(Subcommand)]
enum Action {
    /// Open a bank, liability, income, expense or equity account
    Open(open::Args),
    /// Compare a statement's balance with the books, and keep that as a balance check
    Check(check::Args),
    /// List an account's entries by their real dates, oldest first
    Entries(entries::Args),
}

/// An account in one asset. One that has no entry has no asset.
#[derive(Serialize)]
struct Row {
    account: Account,
    asset: Option<String>,
    balance: Option<String>,
    description: Option<String>,
    latest_check: Option<String>,
}

pub(crate) async fn run(args: Args) -> Result<Finding> {
    match args.action {
        Some(Action::Open(args)) => open::run(args).await,
        Some(Action::Check(args)) => check::run(args).await,
        Some(Action::Entries(args)) => entries::run(args).await,
        None => list(&args.on, &args.csv).await,
    }
}

async fn list(on: &Operate, csv: &Csv) -> Result<Finding> {
    let client = on.client().await?;
    let opened = client.items::<OwnAccount>("/v1/accounts").try_collect::<Vec<_>>();
    let (opened, books, checks) = tokio::try_join!(opened, client.books(None), coverage::latest_checks(&client))?;
    let row = |account: Account, asset: Option<&str>, balance| {
        let check = checks.iter().find(|one| one.account == account && Some(one.balance.asset().code()) == asset);
        let known = opened.iter().find(|one| one.id.as_str() == account.to_string());
        Row {
            account,
            asset: asset.map(str::to_owned),
            balance,
            description: known.and_then(|one| one.description.clone()),
            latest_check: check.map(|check| format!("{} at {}", check.status, check.at)),
        }
    };
    let mut rows = Vec::new();
    for one in &books.accounts {
        let Some(account) = balances::account_of(one.account, &text(&one.owner)) else { continue };
        let balance = balances::as_seen(&account, &stack::money(&one.asset, &one.balance)?);
        rows.push(row(account, Some(&one.asset), Some(balance.value())));
    }
    for one in &opened {
        let account = one.id.as_str().parse()?;
        if !rows.iter().any(|row| row.account == account) {
            rows.push(row(account, None, None));
        }
    }
    rows.sort_by_key(|row| row.account.to_string());
    if let Some(mut sink) = csv.sink() {
        let header = ["account", "asset", "balance", "latest_check", "description"].map(str::to_owned);
        let cells = rows.iter().map(|Row { account, asset, balance, latest_check, description }| {
            [text(account), text(asset), text(balance), text(latest_check), inert(&text(description))]
        });
        return sink.write([header].into_iter().chain(cells)).await.map(|()| Finding::Fine);
    }
    on.print(&json!({ "items": rows }), || {
        terminal::table(&rows, "There is no account yet: open one with `ledgerhook accounts open`.", |row| {
            cells![
                "account" => row.account,
                "asset" => row.asset,
                "balance" => row.balance,
                "latest_check" => row.latest_check,
                "description" => row.description,
            ]
        })
    })
}
