//! Finds what a webhook never told us.

use anyhow::{Context, Result};
use ledgerhook_model::base::{EventId, Provider};
use ledgerhook_platform::{Clock, Vars};
use ledgerhook_providers::paystack_api_key;
use ledgerhook_reconcile::{Difference, Error, Holding, Ledger, Pass, Paystack, Reconciler};
use secrecy::ExposeSecret;
use serde_json::{Value, json};

use crate::{
    stack::{Client, Operate, Target},
    terminal::{self, Finding, When, bad_input, cells, plain, progress, remark, say, time},
};

const API_KEY: &str = "PAYSTACK_API_KEY";
const WEBHOOK_SECRET: &str = "PAYSTACK_WEBHOOK_SECRET";

#[derive(clap::Args)]
#[command(
    after_help = "Paystack's API is called with PAYSTACK_API_KEY, from the environment or a deployed stack, or else with the first key \
in PAYSTACK_WEBHOOK_SECRET that is not a whsec_ signing secret. \
PAYSTACK_API_URL replaces its host. \
With PAYSTACK_SETTLES_TO, here or on the stack, it also compares settlements, stamp duties and the balance.

Example:
  ledgerhook reconcile --from 2026-03-01 --to 2026-03-03 --stack shop --apply"
)]
pub(crate) struct Args {
    /// The start of the period: 2026-03-02, 2026-03-02T09:00, or an age such as 12h
    #[arg(long, value_name = "TIME", value_parser = time, default_value = "3d")]
    from: When,
    /// Its end, which is not part of it [default: now]
    #[arg(long, value_name = "TIME", value_parser = time)]
    to: Option<When>,
    /// Only this provider. Any other than Paystack needs no key
    #[arg(long, value_parser = Provider::named)]
    provider: Option<Provider>,
    /// What is still pending from before this counts as pending too long
    #[arg(long, value_name = "TIME", value_parser = time, default_value = "24h")]
    pending_since: When,
    /// Feed what is missing through the receiver, as its webhook would have come, and book settlements and duties
    #[arg(long)]
    apply: bool,
    #[command(flatten)]
    on: Operate,
}

struct Stack {
    target: Target,
    client: Client,
}

impl Ledger for Stack {
    async fn get(&self, path: &str) -> Result<Option<Value>, Error> {
        self.client.find(path).await.map_err(|error| Error::Ledger(format!("{error:#}")))
    }

    async fn feed(&self, body: Vec<u8>) -> Result<EventId, Error> {
        self.target.feed(body).await.map_err(|error| Error::Ledger(format!("{error:#}: it is safe to run this again")))
    }

    async fn book(&self, id: &str, movement: Value) -> Result<(), Error> {
        let booked = self.client.put::<Value>(&["movements", id], &movement).await;
        booked.map(drop).map_err(|error| Error::Ledger(format!("{error:#}")))
    }

    async fn watch(&self, change: Value) -> Result<(), Error> {
        let changed = self.client.post::<Value>("/v1/watchlist", &change).await;
        changed.map(drop).map_err(|error| Error::Ledger(format!("{error:#}")))
    }
}

pub(crate) async fn run(args: Args) -> Result<Finding> {
    // Paystack's records keep the real time, also where a test clock has moved the stack's on.
    let now = Clock::system().now();
    let (from, to) = (args.from.seen_from(now), args.to.map(|to| to.seen_from(now)));
    if from >= to.unwrap_or(now) {
        return Err(bad_input("--from must be before --to"));
    }
    let settles_to = Vars::from_env().parse("PAYSTACK_SETTLES_TO").map_err(bad_input)?;
    let target = args.on.target().await?;
    let stack = Stack { client: target.client().await?, target };
    let stacks_now = stack.client.now().await?.max(now);
    let to = to.unwrap_or(stacks_now);
    let mut others = match args.provider {
        None => [Provider::ALL, &[Provider::UNNAMED]].concat(),
        Some(only) => vec![known(&stack.client, only).await?],
    };
    let paystack = match others.extract_if(.., |one| *one == Provider::Paystack).next() {
        Some(_) => Some(paystack(&stack.target).await?),
        None => None,
    };

    let bar = progress("Comparing payments", None);
    let reconciler =
        Reconciler::new(&stack, paystack, others, Clock::system()).settling_to(settles_to).with_progress(|| bar.inc(1));
    let mut pass = Pass::new(from, to, args.pending_since.seen_from(stacks_now));
    let mut differences = Vec::<Difference>::new();
    while !pass.is_done() {
        differences.extend(reconciler.step(&mut pass).await?);
    }
    if args.apply {
        bar.set_message("Feeding what is missing, of");
        ledgerhook_reconcile::apply(&stack, &mut differences).await?;
    }
    let holdings = reconciler.holdings().await;
    bar.finish_and_clear();
    // What was found, and applied, must still be told.
    let unknown = holdings.as_ref().err().map(|cause| format!("Paystack's balance is not known: {cause}"));
    for warning in reconciler.take_warnings().into_iter().chain(unknown) {
        remark!("warning: {}", plain(&warning));
    }
    let holdings = holdings.unwrap_or_default();

    if args.on.json {
        let mut report = json!({ "from": from, "to": to, "differences": differences });
        if let Some(holdings) = holdings {
            report["balances"] = json!(holdings);
        }
        terminal::json(&report)?;
    } else {
        terminal::table(&differences, &format!("No differences from {from} to {to}."), |one| {
            cells![
                "kind" => one.kind, "provider" => one.provider, "reference" => one.reference,
                "detail" => one.detail, "result" => one.result,
            ]
        })?;
        let missing = differences.iter().filter(|one| one.can_be_fed()).count();
        if missing > 0 && !args.apply {
            say!("\nNothing was changed. --apply feeds the {missing} missing through the receiver.")?;
        }
        let unbooked = differences.iter().filter(|one| one.can_be_booked()).count();
        if unbooked > 0 {
            say!("\nNothing was booked. --apply makes the {unbooked} missing movements.")?;
        }
        holdings.as_deref().map_or(Ok(()), show_holdings)?;
    }
    Ok(Finding::fine_if(differences.iter().all(Difference::is_mended)))
}

fn show_holdings(holdings: &[Holding]) -> std::io::Result<()> {
    say!("\nAt Paystack now, and in the books:")?;
    terminal::table(holdings, "Nothing.", |one| {
        cells![
            "asset" => one.asset, "balance" => one.balance, "unpaid settlements" => one.unpaid_settlements,
            "books" => one.books, "difference" => one.difference,
        ]
    })
}

/// A misspelled name would have no differences. The API refuses one, and names those that it knows.
async fn known(client: &Client, provider: Provider) -> Result<Provider> {
    if !provider.has_receiver() {
        client.get::<Value>(&format!("/v1/deposits?provider={provider}&limit=1")).await?;
    }
    Ok(provider)
}

async fn paystack(target: &Target) -> Result<Paystack> {
    let vars = Vars::from_env();
    let host = vars.url("PAYSTACK_API_URL")?;
    let keys = match (vars.get(API_KEY), target) {
        (Some(key), _) => key.into(),
        // A key that `serve` made up means nothing to Paystack, and a stand-in for its API needs none.
        (None, Target::Local { .. }) if vars.get(WEBHOOK_SECRET).is_none() => {
            let advice = "set PAYSTACK_API_KEY, or choose another provider with --provider";
            host.with_context(|| format!("there is no key for Paystack's API: {advice}"))?;
            "sk_test_local".into()
        }
        (None, Target::Local { .. }) => target.secret(WEBHOOK_SECRET).await?,
        (None, Target::Deployed { .. }) => match target.secret(API_KEY).await {
            Ok(key) if paystack_api_key(key.expose_secret()).is_some() => key,
            _ => target.secret(WEBHOOK_SECRET).await.context("PAYSTACK_API_KEY is neither set nor readable")?,
        },
    };
    Ok(Paystack::new(&keys, host, target.web().clone())?)
}
