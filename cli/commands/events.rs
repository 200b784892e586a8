use anyhow::Result;
use http::Method;
use ledgerhook_model::{EventState, Provider, Timestamp};
use serde_json::{Value, json};

use crate::{
    args::{one_of, time},
    client::{path, with_query},
    failure::Finding,
    output::{self, items, plain, plain_lines, say, text},
    target::Operate,
};

#[derive(clap::Args)]
#[group(id = "filter")]
pub(crate) struct Filter {
    /// Only events in this state
    #[arg(long, value_parser = one_of(EventState::ALL, EventState::name))]
    state: Option<EventState>,
    /// Only this provider's events
    #[arg(long, value_parser = one_of(Provider::ALL, Provider::name))]
    provider: Option<Provider>,
    /// Only events about this payment reference, or this customer, user or object id
    #[arg(long)]
    reference: Option<String>,
    /// Only events received from then on: 2026-03-02, 2026-03-02T09:00, or an age such as 12h
    #[arg(long, value_name = "TIME", value_parser = time)]
    since: Option<Timestamp>,
    /// Only events received before then
    #[arg(long, value_name = "TIME", value_parser = time)]
    until: Option<Timestamp>,
}

impl Filter {
    pub(super) fn path(&self) -> String {
        with_query(
            "/v1/events",
            &[
                ("state", self.state.map(|state| state.to_string())),
                ("provider", self.provider.map(|provider| provider.to_string())),
                ("reference", self.reference.clone()),
                ("since", self.since.map(Into::into)),
                ("until", self.until.map(Into::into)),
            ],
        )
    }
}

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Show this one event, with its body and effects
    #[arg(conflicts_with = "filter")]
    id: Option<String>,
    #[command(flatten)]
    filter: Filter,
    /// The most events to list
    #[arg(long, default_value_t = 30)]
    limit: usize,
    #[command(flatten)]
    on: Operate,
}

pub(crate) async fn run(args: Args) -> Result<Finding> {
    let client = args.on.client().await?;
    if let Some(id) = &args.id {
        return show(&client.get(&path(&["events", id])).await?, args.on.json);
    }
    let (events, has_more) = client.list(&args.filter.path(), args.limit).await?;
    if args.on.json {
        output::json(&json!({ "items": events, "more": has_more }))?;
    } else {
        table(&events, "No event matches.")?;
        if has_more {
            eprintln!("There are more: raise --limit, or narrow the filter.");
        }
    }
    Ok(Finding::Fine)
}

pub(super) fn table(events: &[Value], if_empty: &str) -> std::io::Result<()> {
    let columns = [
        ("received", "/received_at"),
        ("id", "/id"),
        ("type", "/type"),
        ("reference", "/reference"),
        ("state", "/state"),
        ("reason", "/reason"),
    ];
    output::table(&columns, events, if_empty)
}

fn show(event: &Value, as_json: bool) -> Result<Finding> {
    if as_json {
        output::json(event)?;
        return Ok(Finding::Fine);
    }
    for field in ["id", "provider", "type", "reference", "received_at", "state", "reason"]
        .iter()
        .filter(|field| !event[field].is_null())
    {
        say!("{field:<12} {}", plain(&text(&event[field])))?;
    }
    say!("")?;
    output::table(
        &[("effect", "/type"), ("user", "/user"), ("summary", "/summary")],
        items(&event["effects"]),
        "No effects.",
    )?;
    if let Some(body) = event["body"].as_str() {
        say!("\n{}", plain_lines(body))?;
    }
    Ok(Finding::Fine)
}

#[derive(clap::Args)]
pub(crate) struct DismissArgs {
    /// The event
    id: String,
    /// Why. It is kept with the event
    #[arg(long)]
    note: String,
    #[command(flatten)]
    on: Operate,
}

pub(crate) async fn dismiss(args: DismissArgs) -> Result<Finding> {
    let client = args.on.client().await?;
    show(
        &client.call(Method::POST, &path(&["events", &args.id, "dismiss"]), &json!({ "note": args.note })).await?,
        args.on.json,
    )
}
