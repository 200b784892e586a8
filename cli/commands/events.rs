use std::io;

use anyhow::Result;
use ledgerhook_api::views::EventView;
use ledgerhook_model::{
    base::Provider,
    events::{Action, EventState, Intervention},
};
use serde_json::json;

use crate::{
    desk::sheets,
    stack::{self, Client, Operate, with_query},
    terminal::{self, Finding, When, cells, one_of, plain_lines, say, spreadsheet::Csv, time},
};

#[derive(clap::Args)]
#[group(id = "filter")]
pub(crate) struct Filter {
    /// Only events in this state
    #[arg(long, value_parser = one_of::<EventState>(EventState::NAMES))]
    state: Option<EventState>,
    /// Only this provider's events
    #[arg(long, value_parser = Provider::named)]
    provider: Option<Provider>,
    /// Only events about this payment reference, or this customer, user or object id
    #[arg(long)]
    reference: Option<String>,
    /// Only events received from then on: 2026-03-02, 2026-03-02T09:00, or an age such as 12h
    #[arg(long, value_name = "TIME", value_parser = time)]
    since: Option<When>,
    /// Only events received before then
    #[arg(long, value_name = "TIME", value_parser = time)]
    until: Option<When>,
}

impl Filter {
    pub(super) async fn address(&self, client: &Client) -> Result<String> {
        let filter = json!({ "state": self.state, "provider": self.provider, "reference": self.reference });
        Ok(with_query(&with_query("/v1/events", &filter), &client.period(self.since, self.until).await?))
    }
}

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Show this one event, with its body and effects
    #[arg(conflicts_with_all = ["filter", "csv", "excel"])]
    id: Option<String>,
    #[command(flatten)]
    filter: Filter,
    /// The most events to list
    #[arg(long, default_value_t = 30)]
    limit: usize,
    #[command(flatten)]
    csv: Csv,
    #[command(flatten)]
    on: Operate,
}

pub(crate) async fn run(args: Args) -> Result<Finding> {
    let client = args.on.client().await?;
    if let Some(id) = &args.id {
        let event = client.event(id).await?;
        return args.on.print(&event, || show(&event));
    }
    let address = args.filter.address(&client).await?;
    if let Some(mut sink) = args.csv.sink() {
        return sheets::write(&client, "events", &address, &mut sink).await.map(|()| Finding::Fine);
    }
    let list = client.list(&address, args.limit).await?;
    args.on.print(&list, || table(&list.items, "No event matches.").map(|()| terminal::mention_more(list.more)))
}

pub(super) fn table(events: &[stack::Event], if_empty: &str) -> io::Result<()> {
    // Only events that needed a person name a user and an amount.
    let has_user = events.iter().any(|event| event.user.is_some());
    let has_amount = events.iter().any(|event| event.amount.is_some());
    terminal::table(events, if_empty, |event| {
        let columns = [
            cells!["received" => event.received_at, "id" => event.id, "type" => event.kind],
            cells!["reference" => event.reference, "state" => event.state],
            if has_user { cells!["user" => event.user] } else { Vec::new() },
            if has_amount { cells!["amount" => event.amount] } else { Vec::new() },
            cells!["reason" => event.reason],
        ];
        columns.concat()
    })
}

pub(super) fn show(event: &EventView) -> io::Result<()> {
    terminal::fields(cells![
        "id" => event.id, "provider" => event.provider, "type" => event.kind, "reference" => event.reference,
        "received_at" => event.received_at, "state" => event.state, "user" => event.user, "amount" => event.amount,
        "reason" => event.reason, "advice" => event.advice,
    ])?;
    say!("")?;
    effects(event)?;
    if !event.history.is_empty() {
        say!("")?;
        terminal::table(
            &event.history,
            "",
            |Intervention { action, signature }| cells!["time" => signature.at, "action" => action, "by" => signature.by, "note" => signature.note],
        )?;
    }
    event.body.iter().try_for_each(|body| say!("\n{}", plain_lines(body)))
}

pub(super) fn effects(event: &EventView) -> io::Result<()> {
    terminal::table(&event.effects, "No effects.", |effect| {
        let summary = match effect.postings.as_slice() {
            [] => effect.summary.clone(),
            postings => format!("{}: {}", effect.summary, terminal::postings(postings)),
        };
        cells!["effect" => effect.kind, "user" => effect.user, "summary" => summary]
    })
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
    let event = args.on.client().await?.decide(&args.id, Action::Dismiss, Some(args.note)).await?;
    args.on.print(&event, || show(&event))
}
