//! Finds what a webhook never told us.

mod compare;
mod paystack;

use anyhow::{Result, ensure};
use ledgerhook_model::{Provider, Timestamp};
use ledgerhook_platform::Clock;
use serde::Serialize;
use serde_json::{Value, json};

use self::{compare::Comparison, paystack::Paystack};
use crate::{
    client::{Client, with_query},
    failure::{Finding, bad_input},
    local::webhooks::EVENT_HEADER,
    output::{self, progress, say, text},
    target::{Operate, Target},
    values::{one_of, time},
};

#[derive(clap::Args)]
#[command(
    after_help = "Paystack's API is called with PAYSTACK_API_KEY, or else the first key in PAYSTACK_WEBHOOK_SECRET \
that is not a whsec_ signing secret. \
PAYSTACK_API_URL replaces its host.

Example:
  ledgerhook reconcile --from 2026-03-01 --to 2026-03-03 --stack shop --apply"
)]
pub(crate) struct Args {
    /// The start of the period: 2026-03-02, 2026-03-02T09:00, or an age such as 12h
    #[arg(long, value_name = "TIME", value_parser = time, default_value = "3d")]
    from: Timestamp,
    /// Its end, which is not part of it [default: now]
    #[arg(long, value_name = "TIME", value_parser = time)]
    to: Option<Timestamp>,
    /// Only this provider. Any other than Paystack needs no key
    #[arg(long, value_parser = one_of(Provider::ALL, Provider::name))]
    provider: Option<Provider>,
    /// What is still pending from before this counts as pending too long
    #[arg(long, value_name = "TIME", value_parser = time, default_value = "24h")]
    pending_since: Timestamp,
    /// Feed what is missing through the receiver, as its webhook would have come
    #[arg(long)]
    apply: bool,
    #[command(flatten)]
    on: Operate,
}

#[derive(Debug, Serialize)]
struct Difference {
    /// `missing`, `waiting`, `different` or `pending`.
    kind: &'static str,
    provider: String,
    reference: String,
    detail: String,
    /// The webhook that never came.
    #[serde(skip)]
    event: Option<Value>,
    /// What became of that event, after `--apply`.
    result: Option<String>,
}

pub(crate) async fn run(args: Args) -> Result<Finding> {
    let (from, to) = (args.from, args.to.unwrap_or_else(|| Clock::system().now()));
    if from >= to {
        return Err(bad_input("--from must be before --to"));
    }
    let target = args.on.target().await?;
    let client = target.client().await?;
    let mut differences = pending_too_long(&client, args.provider, args.pending_since).await?;
    if args.provider.is_none_or(|provider| provider == Provider::Paystack) {
        let paystack = Paystack::new(&target).await?;
        differences.extend(
            Comparison { client: &client, paystack: &paystack, from, to, pending_since: args.pending_since }
                .run()
                .await?,
        );
    }
    if args.apply {
        apply(&target, &client, &mut differences).await?;
    }

    let open = differences.iter().filter(|one| one.result.as_deref() != Some("applied")).count();
    let rows = json!(differences);
    if args.on.json {
        output::json(&json!({ "from": from, "to": to, "differences": rows }))?;
    } else {
        let columns = [
            ("kind", "/kind"),
            ("provider", "/provider"),
            ("reference", "/reference"),
            ("detail", "/detail"),
            ("result", "/result"),
        ];
        output::table(&columns, output::items(&rows), &format!("No differences from {from} to {to}."))?;
        let missing = differences.iter().filter(|one| one.event.is_some()).count();
        if missing > 0 {
            say!("\nNothing was changed. --apply feeds the {missing} missing through the receiver.")?;
        }
    }
    Ok(Finding::fine_if(open == 0))
}

/// The other providers' APIs are not called, so age is the only sign of a lost webhook.
async fn pending_too_long(client: &Client, only: Option<Provider>, since: Timestamp) -> Result<Vec<Difference>> {
    let mut differences = Vec::new();
    for kind in ["deposit", "withdrawal"] {
        let mut pages =
            client.pages(&with_query(&format!("/v1/{kind}s?status=pending"), &[("until", Some(since.into()))]));
        while let Some(page) = pages.next(usize::MAX).await? {
            let wanted = |record: &&Value| {
                record["provider"] != "paystack" && only.is_none_or(|only| record["provider"] == only.name())
            };
            differences.extend(page.iter().filter(wanted).map(|record| Difference {
                kind: "pending",
                provider: text(&record["provider"]),
                reference: text(&record["reference"]),
                detail: format!(
                    "{kind} {} of {} is pending since {}",
                    text(&record["id"]),
                    text(&record["amount"]),
                    text(&record["created_at"])
                ),
                event: None,
                result: None,
            }));
        }
    }
    Ok(differences)
}

/// Each event has the id that its webhook would have, so a late webhook is a repeat.
async fn apply(target: &Target, client: &Client, differences: &mut [Difference]) -> Result<()> {
    let bar = progress("Feeding events", Some(differences.iter().filter(|one| one.event.is_some()).count()));
    for difference in differences {
        let Some(event) = difference.event.take() else { continue };
        let response = target.feed(Provider::Paystack, serde_json::to_vec(&event)?).await?;
        ensure!(
            response.status().is_success(),
            "the receiver answered {} to {}: it is safe to run this again",
            response.status(),
            difference.reference
        );
        let id = response.headers().get(EVENT_HEADER).and_then(|id| id.to_str().ok()).unwrap_or_default();
        let event = client.settled_event(id).await?;
        difference.result =
            Some([&event["state"], &event["reason"]].map(text).join(": ").trim_end_matches(": ").to_owned());
        bar.inc(1);
    }
    Ok(())
}
