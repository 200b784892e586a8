//! `move`: booking money between accounts.

use std::{collections::BTreeMap, io};

use anyhow::Result;
use ledgerhook_api::bodies::{LegBody, MovementBody};
use ledgerhook_model::{
    base::{Account, Asset, Assets, Money, digest},
    movements::{self, Leg, Movement},
};
use serde::Serialize;
use serde_json::json;

use super::decision::Decision;
use crate::{
    stack::{Client, Verbatim, balances, path},
    terminal::{self, Finding, bad_input, cells, plain, say, time},
};

#[derive(clap::Args)]
#[command(after_help = "It first shows each balance afterwards, and goes on only if you agree or gave --yes. Examples:
  ledgerhook move 98500.00 NGN --from provider:paystack --to bank:gtb --dated 2026-03-02 --note 'Settlement 114'
  ledgerhook move 1000.00 NGN --from user:ada --to revenue --also user:ada liability:vat 75.00 NGN --note 'March'")]
pub(crate) struct Args {
    /// In major units, such as 5000.00
    amount: String,
    /// Such as NGN
    asset: String,
    /// Where the money came from, such as provider:paystack, bank:gtb, expense:promotions or user:ada
    #[arg(long, value_name = "ACCOUNT", requires = "to", required_unless_present = "debit")]
    from: Option<Account>,
    /// Where it went
    #[arg(long, value_name = "ACCOUNT", requires = "from")]
    to: Option<Account>,
    /// The account to debit, in place of --from and --to
    #[arg(long, value_name = "ACCOUNT", requires = "credit", conflicts_with_all = ["from", "to", "also"])]
    debit: Option<Account>,
    /// The account to credit
    #[arg(long, value_name = "ACCOUNT", requires = "debit")]
    credit: Option<Account>,
    /// Another leg of the same movement
    #[arg(long, num_args = 4, value_names = ["FROM", "TO", "AMOUNT", "ASSET"])]
    also: Vec<String>,
    /// When it really happened: 2026-03-02, 2026-03-02T09:00, or an age such as 12h [default: now]
    #[arg(long, value_name = "TIME")]
    dated: Option<String>,
    /// The movement's id [default: made from the legs, date and note, so that a repeat books nothing]
    #[arg(long)]
    id: Option<String>,
    #[command(flatten)]
    decision: Decision,
}

/// One account in one asset, as a person thinks of it.
#[derive(Serialize)]
struct Change {
    account: Account,
    before: Money,
    after: Money,
}

impl Args {
    fn legs(&self, assets: &Assets) -> Result<Vec<Leg>> {
        let money =
            |value, asset| assets.exact(asset, value).map_err(|error| bad_input(format_args!("amount: {error}")));
        let amount = money(&self.amount, &self.asset)?;
        let mut legs = match (self.from.clone().zip(self.to.clone()), self.debit.clone().zip(self.credit.clone())) {
            (Some((from, to)), _) => vec![Leg::between(from, to, amount)],
            (_, Some((debit, credit))) => vec![Leg { debit, credit, amount }],
            (None, None) => return Err(bad_input("give --from and --to")),
        };
        for [from, to, value, asset] in self.also.as_chunks().0 {
            let account = |text: &str| text.parse().map_err(|error| bad_input(format_args!("--also: {error}")));
            legs.push(Leg::between(account(from)?, account(to)?, money(value, asset)?));
        }
        Ok(legs)
    }

    /// It goes by the date as it was typed, since an age is another time on each run.
    fn derived_id(&self, legs: &[Leg]) -> String {
        let dated = self.dated.as_deref().unwrap_or_default();
        format!("move-{}", digest(&[&json!(legs).to_string(), dated, self.decision.note.trim()]))
    }
}

pub(crate) async fn run(args: Args) -> Result<Finding> {
    let dated = args.dated.as_deref().map(time).transpose().map_err(|why| bad_input(format_args!("--dated: {why}")))?;
    let client = args.decision.on.client().await?;
    let dated = client.time(dated).await?;
    let legs = args.legs(&client.assets().await?)?;
    movements::check_shape(&legs, dated).map_err(bad_input)?;
    let id = args.id.clone().unwrap_or_else(|| args.derived_id(&legs));
    let leg = |Leg { debit, credit, amount }| LegBody { debit, credit, amount: (&amount).into() };
    let note = args.decision.noted();
    let body = MovementBody { legs: legs.iter().cloned().map(leg).collect(), dated, note };
    let book = async || client.put::<Verbatim<Movement>>(&["movements", &id], &body).await;

    if let Some(earlier) = client.find::<Verbatim<Movement>>(&path(&["movements", &id])).await? {
        // Under an id that was given, the API says whether it is the same.
        let earlier = if args.id.is_some() { book().await? } else { earlier };
        let (id, at) = (plain(&id), earlier.created_at);
        let told = || say!("Nothing was changed: {id} was booked at {at}. For a second one, give a new --id.");
        return args.decision.on.print(&earlier, told);
    }
    let changes = changes(&client, &legs).await?;
    if args.decision.on.json {
        let answer = if args.decision.yes {
            json!(book().await?)
        } else {
            json!({ "id": id, "legs": legs, "changes": changes })
        };
        terminal::json(&answer)?;
        return Ok(Finding::Fine);
    }
    show(&changes)?;
    let action =
        dated.map_or_else(|| "book the movement".to_owned(), |dated| format!("book the movement, dated {dated}"));
    if args.decision.is_agreed(&action)? {
        say!("\nBooked, as {}.", plain(book().await?.id.as_str()))?;
    }
    Ok(Finding::Fine)
}

async fn changes(client: &Client, legs: &[Leg]) -> Result<Vec<Change>> {
    let mut nets = BTreeMap::<(&Asset, &Account), Money>::new();
    for Leg { debit, credit, amount } in legs {
        for (account, change) in [(debit, amount.negated()), (credit, amount.clone())] {
            let net = nets.entry((amount.asset(), account)).or_insert_with(|| amount.asset().zero());
            *net = net.plus(&change)?;
        }
    }
    let books = client.books(None).await?;
    let mut changes = Vec::new();
    for ((asset, account), net) in nets {
        balances::require(client, account).await?;
        let before = balances::booked(client, &books, account, asset).await?;
        let after = balances::as_seen(account, &before.plus(&net)?);
        changes.push(Change { account: account.clone(), before: balances::as_seen(account, &before), after });
    }
    Ok(changes)
}

fn show(changes: &[Change]) -> io::Result<()> {
    terminal::table(changes, "", |one| cells!["account" => one.account, "now" => one.before, "afterwards" => one.after])
}
