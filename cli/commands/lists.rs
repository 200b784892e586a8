//! `users`, `debts` and `actions`, and what every list shares.

use anyhow::Result;
use ledgerhook_api::views::{Debt, UserView};
use ledgerhook_model::{actions::LoggedAction, base::Timestamp, users::UserStatus};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use crate::{
    desk::{Today, sheets},
    stack::{Client, Listed, Operate, Verbatim, path, with_query},
    terminal::{self, Cells, Finding, cells, one_of, spreadsheet::Csv},
};

#[derive(clap::Args)]
pub(crate) struct Listing {
    /// The most to list
    #[arg(long, default_value_t = 30)]
    pub(super) limit: usize,
    #[command(flatten)]
    pub(super) csv: Csv,
    #[command(flatten)]
    pub(super) on: Operate,
}

impl Listing {
    async fn show<T: DeserializeOwned>(
        &self,
        client: &Client,
        list: &str,
        filter: &Value,
        row: impl Fn(&T) -> Cells,
    ) -> Result<Finding> {
        let address = with_query(&path(&[list]), filter);
        if let Some(mut sink) = self.csv.sink() {
            return sheets::write(client, list, &address, &mut sink).await.map(|()| Finding::Fine);
        }
        let found: Listed<Verbatim<T>> = client.list(&address, self.limit).await?;
        self.on.print(&found, || {
            terminal::table(&found.items, &format!("No {list} match."), |item| row(item))?;
            terminal::mention_more(found.more);
            Ok(())
        })
    }
}

/// Dates and times in the policy's time zone.
#[derive(clap::Args)]
pub(crate) struct Dates {
    /// From then on: 2026-03-01, 2026-03-01T09:00 or an age such as 7d. Days are the policy's
    #[arg(long, value_name = "TIME")]
    since: Option<String>,
    /// Only before then. So March is --since 2026-03-01 --until 2026-04-01
    #[arg(long, value_name = "TIME")]
    until: Option<String>,
}

impl Dates {
    pub(super) fn read(&self, today: &Today) -> Result<(Option<Timestamp>, Option<Timestamp>)> {
        let read = |field, text: &Option<String>| text.as_deref().map(|text| today.start(field, text)).transpose();
        Ok((read("--since", &self.since)?, read("--until", &self.until)?))
    }
}

#[derive(clap::Args)]
pub(crate) struct UsersArgs {
    /// Only those with this status
    #[arg(long, value_parser = one_of::<UserStatus>(UserStatus::NAMES))]
    status: Option<UserStatus>,
    #[command(flatten)]
    joined: Dates,
    #[command(flatten)]
    listing: Listing,
}

pub(crate) async fn users(UsersArgs { status, joined, listing }: UsersArgs) -> Result<Finding> {
    let client = listing.on.client().await?;
    let today = Today::of(&client).await?;
    let (since, until) = joined.read(&today)?;
    let row = |user: &UserView| {
        let available = user.wallets.iter().map(|wallet| format!("{} {}", wallet.available, wallet.asset));
        cells![
            "joined" => today.written(user.created_at), "user" => user.id, "status" => user.status, "tier" => user.tier,
            "phone" => user.phone, "available" => Vec::from_iter(available),
        ]
    };
    listing.show(&client, "users", &json!({ "status": status, "since": since, "until": until }), row).await
}

pub(crate) async fn debts(listing: Listing) -> Result<Finding> {
    let row = |debt: &Debt| cells!["user" => debt.user, "owes" => debt.amount];
    listing.show(&listing.on.client().await?, "debts", &json!({}), row).await
}

#[derive(clap::Args)]
pub(crate) struct ActionsArgs {
    /// Only this person's, by the whole ARN that the list shows
    #[arg(long, value_name = "ARN")]
    by: Option<String>,
    /// Only those on one record, such as --on escrow order-7
    #[arg(long = "on", num_args = 2, value_names = ["KIND", "ID"])]
    record: Vec<String>,
    #[command(flatten)]
    dates: Dates,
    #[command(flatten)]
    listing: Listing,
}

pub(crate) async fn actions(ActionsArgs { by, record, dates, listing }: ActionsArgs) -> Result<Finding> {
    let client = listing.on.client().await?;
    let today = Today::of(&client).await?;
    let (since, until) = dates.read(&today)?;
    let filter = json!({ "by": by, "kind": record.first(), "id": record.get(1), "since": since, "until": until });
    let row = |one: &LoggedAction| {
        cells![
            "time" => today.written(one.at), "by" => one.by, "action" => one.action, "kind" => one.kind, "id" => one.id,
            "note" => one.note,
        ]
    };
    listing.show(&client, "actions", &filter, row).await
}
