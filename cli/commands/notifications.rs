use std::io;

use anyhow::Result;
use ledgerhook_model::{
    rulebook::Channel,
    tx::{Notification, NotificationStatus},
};
use serde_json::json;

use crate::{
    desk::sheets,
    stack::{
        Client, Listed, Operate, Verbatim,
        resend::{self, Batch, Selection},
        with_query,
    },
    terminal::{self, Finding, When, cells, consent, one_of, say, spreadsheet::Csv, time},
};

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("sending").args(["resend", "resend_all"]).conflicts_with_all(["csv", "excel"]))]
#[command(after_help = "After an outage of your webhook:\n  ledgerhook notifications --resend-all --since 2d")]
pub(crate) struct Args {
    /// Only this user's
    #[arg(long)]
    user: Option<String>,
    /// Only those with this status. A `pending` one is still being tried
    #[arg(long, value_parser = one_of::<NotificationStatus>(NotificationStatus::NAMES))]
    status: Option<NotificationStatus>,
    /// Only those made from this time on: a date, a time in UTC, or an age such as 12h
    #[arg(long, value_name = "TIME", value_parser = time)]
    since: Option<When>,
    /// Only those made before this time
    #[arg(long, value_name = "TIME", value_parser = time)]
    until: Option<When>,
    /// The most to list
    #[arg(long, default_value_t = 30, conflicts_with = "resend_all")]
    limit: usize,
    /// Send these again, on each channel that has not sent them
    #[arg(long, value_name = "ID", num_args = 1.., conflicts_with_all = ["user", "status", "since", "until"])]
    resend: Vec<String>,
    /// Count all that match, ask, and send them again. Without --status, those that failed or are being retried
    #[arg(long)]
    resend_all: bool,
    /// Also send those that were delivered, WhatsApp messages included
    #[arg(long, requires = "sending")]
    again: bool,
    /// Do not ask. Without it, --json only counts
    #[arg(long, requires = "resend_all")]
    yes: bool,
    #[command(flatten)]
    csv: Csv,
    #[command(flatten)]
    on: Operate,
}

pub(crate) async fn run(args: Args) -> Result<Finding> {
    let client = args.on.client().await?;
    if args.resend_all {
        return resend_all(&client, args).await;
    }
    let mut list = Listed { items: Vec::new(), more: false };
    for id in &args.resend {
        list.items.push(resend::one(&client, id, args.again).await?);
    }
    if args.resend.is_empty() {
        let filter = with_query("/v1/notifications", &json!({ "user": args.user, "status": args.status }));
        let address = with_query(&filter, &client.period(args.since, args.until).await?);
        if let Some(mut sink) = args.csv.sink() {
            return sheets::write(&client, "notifications", &address, &mut sink).await.map(|()| Finding::Fine);
        }
        list = client.list(&address, args.limit).await?;
    }
    args.on.print(&list, || table(&list.items).map(|()| terminal::mention_more(list.more)))
}

fn table(notifications: &[Verbatim<Notification>]) -> io::Result<()> {
    terminal::table(notifications, "No notification matches.", |one| {
        let error = |channel| one.deliveries.get(&channel).map(|delivery| &delivery.error);
        cells![
            "made" => one.created_at, "id" => one.id, "type" => one.kind, "user" => one.user, "status" => one.status,
            "app error" => error(Channel::App), "whatsapp error" => error(Channel::Whatsapp),
        ]
    })
}

async fn resend_all(client: &Client, args: Args) -> Result<Finding> {
    let Args { user, status, since, until, again, .. } = args;
    let now = client.now().await?;
    let (since, until) = (since.map(|since| since.seen_from(now)), until.map_or(now, |until| until.seen_from(now)));
    let selection = Selection { status, user, since, until, again };
    let batch = selection.find(client).await?;
    let found = json!(batch.counts());
    let those = resend::notifications(batch.len());
    let parts = Vec::from_iter(batch.counts().iter().map(|(status, count)| format!("{count} {status}")));
    let is_agreed = match (parts.is_empty(), args.on.json) {
        (_, true) => args.yes,
        (true, false) => say!("No notification matches.").map(|()| false)?,
        (false, false) => {
            say!("Found {those}: {}.", parts.join(", "))?;
            args.yes || consent::is_given(&format!("resend {those}"))?
        }
    };
    let mut sent = None;
    if is_agreed {
        let progress = terminal::progress("Resending", Some(batch.len()));
        sent = Some(batch.send(client, again, || progress.inc(1)).await?);
    }
    let counts = json!({ "found": found, "now": sent.as_ref().map(Batch::counts) });
    args.on.print(&counts, || sent.iter().try_for_each(|sent| say!("{}", sent.report())))
}
