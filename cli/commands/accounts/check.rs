use anyhow::Result;
use ledgerhook_api::bodies::BalanceCheckBody;
use ledgerhook_model::{
    balance_checks::{BalanceCheck, BalanceCheckStatus},
    base::{Account, digest},
};
use serde_json::json;

use crate::{
    commands::{coverage, decision::Decision},
    stack::{Verbatim, balances},
    terminal::{self, Finding, When, bad_input, say, time},
};

#[derive(clap::Args)]
#[command(after_help = "It exits with 1 if the two differ. Example, for the end of 2 March in Lagos:
  ledgerhook accounts check bank:gtb 25082.50 NGN --at 2026-03-02T23:59:59+01:00 --note 'Statement 61'")]
pub(crate) struct Args {
    /// A bank or a provider, such as bank:gtb or provider:paystack
    account: Account,
    /// What the statement says that it holds, in major units. An overdraft is negative
    #[arg(allow_negative_numbers = true)]
    balance: String,
    /// Such as NGN
    asset: String,
    /// The time of that balance: 2026-03-02T09:00, or an age such as 12h. A date is its start, in UTC [default: now]
    #[arg(long, value_name = "TIME", value_parser = time)]
    at: Option<When>,
    /// The check's id [default: a new one]
    #[arg(long)]
    id: Option<String>,
    #[command(flatten)]
    decision: Decision,
}

pub(super) async fn run(args: Args) -> Result<Finding> {
    let Args { account, at, decision, .. } = &args;
    let on = &decision.on;
    if !account.holds_money() {
        return Err(bad_input(format_args!("{account} has no statement: give a bank or a provider")));
    }
    let client = on.client().await?;
    let at = client.time(*at).await?;
    let balance = client.assets().await?.signed(&args.asset, &args.balance);
    let balance = balance.map_err(|error| bad_input(format_args!("balance: {error}")))?;
    balances::require(&client, account).await?;
    if !decision.yes {
        let books = client.books_by_date(at).await?;
        let held = balances::booked(&client, &books, account, balance.asset()).await?.negated();
        let difference = balance.minus(&held)?;
        if on.json {
            terminal::json(
                &json!({ "account": account, "balance": balance, "books": held, "difference": difference }),
            )?;
        } else {
            say!("At {}, the books have {held} in {account}. The difference is {difference}.", books.at)?;
        }
        if !decision.is_agreed("keep that as a balance check")? {
            return Ok(Finding::fine_if(difference.is_zero()));
        }
    }
    // A check books nothing, so a repeat does no harm. With a new id, the last word on a time is the one that counts.
    let now = client.books(None).await?.at;
    let new_id = || format!("check-{}", digest(&[account.to_string(), balance.to_string(), now.to_string()]));
    let id = args.id.clone().unwrap_or_else(new_id);
    let note = decision.noted();
    let body = BalanceCheckBody { account: account.clone(), balance: (&balance).into(), at, note };
    let check: Verbatim<BalanceCheck> = client.put(&["balance-checks", &id], &body).await?;
    on.print(&check, || coverage::check_table(std::slice::from_ref(&check), ""))?;
    Ok(Finding::fine_if(check.status == BalanceCheckStatus::Agrees))
}
