//! A command for each kind of record whose status can change, such as `deposits`.

use std::io;

use anyhow::Result;
use clap::{Arg, ArgAction, ArgMatches, Args, FromArgMatches, Subcommand, error::ErrorKind};
use futures_util::{StreamExt, TryStreamExt, future::ready};
use ledgerhook_api::{
    queries::Period,
    views::{JournalEntryView, List},
};
use ledgerhook_model::{base::Provider, kinds::Kind, withdrawals::Doubt};
use serde::Deserialize;
use serde_json::json;

use crate::{
    desk::sheets,
    stack::{AnyRecord, Client, Listed, Operate, Verbatim, path, with_query},
    terminal::{self, Cells, Finding, When, cells, say, spreadsheet::Csv, text, time},
};

const STUCK: &str = "Example, for those that are stuck:
  ledgerhook withdrawals --status pending --until 1h";

const STOPPED: [(&str, &str); 2] =
    [("paused", "Only those that are paused"), ("blocked", "Only those whose deadline a guard blocks")];

pub(crate) struct Command {
    kind: Kind,
    status: Option<String>,
    provider: Option<Provider>,
    /// Whether only paused escrows are wanted, and whether only blocked ones.
    stopped: [bool; 2],
    selection: Selection,
}

#[derive(Args)]
struct Selection {
    /// Show this one, with its entries
    #[arg(conflicts_with_all = ["status", "user", "since", "until", "csv", "excel"])]
    id: Option<String>,
    /// Only this user's
    #[arg(long)]
    user: Option<String>,
    /// Only those made from then on: 2026-03-02, 2026-03-02T09:00, or an age such as 12h
    #[arg(long, value_name = "TIME", value_parser = time)]
    since: Option<When>,
    /// Only those made before then. With an age such as 12h, those that are older
    #[arg(long, value_name = "TIME", value_parser = time)]
    until: Option<When>,
    /// The most to list
    #[arg(long, default_value_t = 30)]
    limit: usize,
    #[command(flatten)]
    csv: Csv,
    #[command(flatten)]
    on: Operate,
}

fn kinds() -> impl Iterator<Item = Kind> {
    Kind::records().filter(|kind| !kind.description().is_instant)
}

fn definition(kind: Kind) -> clap::Command {
    let about = kind.description();
    let status = Arg::new("status").long("status").value_name("STATUS").help("Only those with this status");
    let mut command = clap::Command::new(about.path).arg(status.value_parser(about.statuses.to_vec()));
    if about.providers.is_some() {
        let provider = Arg::new("provider").long("provider").value_name("PROVIDER").help("Only this provider's");
        command = command.arg(provider.conflicts_with("id").value_parser(Provider::named));
    }
    if kind == Kind::Escrow {
        let flag = |(name, help): (&'static str, &'static str)| {
            Arg::new(name).long(name).help(help).action(ArgAction::SetTrue).conflicts_with_all(["id", "user"])
        };
        command = command.args(STOPPED.map(flag));
    }
    let mut listed = about.path;
    if kind == Kind::Withdrawal {
        listed = "withdrawals and payouts";
        command = command.after_help(STUCK);
    }
    Selection::augment_args(command).about(format!("List {listed}, or show one with its entries"))
}

impl Subcommand for Command {
    fn augment_subcommands(parent: clap::Command) -> clap::Command {
        parent.subcommands(kinds().map(definition))
    }

    fn augment_subcommands_for_update(parent: clap::Command) -> clap::Command {
        Self::augment_subcommands(parent)
    }

    fn has_subcommand(name: &str) -> bool {
        kinds().any(|kind| kind.description().path == name)
    }
}

impl FromArgMatches for Command {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let chosen = kinds().find_map(|kind| Some((kind, matches.subcommand_matches(kind.description().path)?)));
        let (kind, given) = chosen.ok_or_else(|| clap::Error::new(ErrorKind::MissingSubcommand))?;
        let provider = given.try_get_one("provider").unwrap_or_default().copied();
        Ok(Self {
            kind,
            status: given.get_one("status").cloned(),
            provider,
            stopped: STOPPED.map(|(name, _)| given.try_get_one(name).unwrap_or_default() == Some(&true)),
            selection: Selection::from_arg_matches(given)?,
        })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|command| *self = command)
    }
}

impl Command {
    pub(crate) async fn run(self) -> Result<Finding> {
        let Selection { id, user, since, until, limit, csv, on } = &self.selection;
        let about = self.kind.description();
        let client = on.client().await?;
        if let Some(id) = id {
            let mut record = client.record(self.kind, id).await?;
            let list = path(&[about.path, id, "entries"]);
            // An older stack takes no `limit` here, and gives them all at once.
            let first: List<_> = client.get(&list).await?;
            let entries = if first.next.is_none() { first.items } else { client.list(&list, usize::MAX).await?.items };
            record.json["entries"] = json!(entries);
            return on.print(&record, || self.show(&record, &entries));
        }
        let period = client.period(*since, *until).await?;
        let [paused, blocked] = self.stopped.map(|is_wanted| is_wanted.then_some(true));
        let filter = json!({
            "status": self.status, "provider": self.provider, "user": user, "paused": paused, "blocked": blocked,
        });
        let filter = with_query(&with_query(&path(&[about.path]), &filter), &period);
        if let Some(mut sink) = csv.sink() {
            return sheets::write(&client, about.path, &filter, &mut sink).await.map(|()| Finding::Fine);
        }
        let list = match user {
            Some(user) if self.kind == Kind::Escrow => self.escrows_of(&client, user, period).await?,
            _ => client.list(&filter, *limit).await?,
        };
        on.print(&list, || self.table(&list.items).map(|()| terminal::mention_more(list.more)))
    }

    /// The API lists a user's escrows whole, so they are filtered here.
    async fn escrows_of(&self, client: &Client, user: &str, period: Period) -> Result<Listed<AnyRecord>> {
        let Period { since, until } = period;
        let is_wanted = |escrow: &AnyRecord| {
            self.status.as_ref().is_none_or(|status| escrow.status == *status)
                && since.is_none_or(|since| escrow.created_at >= since)
                && until.is_none_or(|until| escrow.created_at < until)
        };
        let mut wanted = client.items(&path(&["users", user, "escrows"])).try_filter(|one| ready(is_wanted(one)));
        let items = wanted.by_ref().take(self.selection.limit).try_collect().await?;
        Ok(Listed { items, more: wanted.try_next().await?.is_some() })
    }

    fn table(&self, records: &[AnyRecord]) -> io::Result<()> {
        terminal::table(records, &format!("No {} matches.", self.kind.name()), |record| {
            let head = cells!["made" => record.created_at, "id" => record.id, "status" => record.status];
            [head, self.cells(record, self.kind.description().columns)].concat()
        })
    }

    fn show(&self, record: &AnyRecord, entries: &[Verbatim<JournalEntryView>]) -> io::Result<()> {
        let about = self.kind.description();
        let head = cells!["id" => record.id, "status" => record.status, "created_at" => record.created_at];
        terminal::fields([head, self.cells(record, about.columns), self.cells(record, about.details)].concat())?;
        say!("")?;
        terminal::table(entries, "No entries.", |entry| {
            let postings = terminal::postings(&entry.postings);
            cells!["time" => entry.at, "entry" => entry.cause.kind, "postings" => postings, "event" => entry.cause.event]
        })
    }

    fn cells(&self, record: &AnyRecord, fields: &[&'static str]) -> Cells {
        let cell = |&field: &&'static str| match Vec::<Doubt>::deserialize(&record.json[field]) {
            // A withdrawal's doubts are shown by their events.
            Ok(doubts) if self.kind == Kind::Withdrawal => {
                ("held_events", text(&Vec::from_iter(doubts.iter().map(|doubt| &doubt.event))))
            }
            _ => (field, text(&record.json[field])),
        };
        fields.iter().map(cell).collect()
    }
}
