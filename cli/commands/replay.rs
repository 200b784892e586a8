use anyhow::Result;
use futures_util::{StreamExt, TryStreamExt, future::ready, stream};
use ledgerhook_api::views::EventView;
use ledgerhook_model::events::{Action, EventState};
use serde_json::json;

use super::events::{self, Filter};
use crate::{
    stack::{self, Client, Operate},
    terminal::{self, Finding, consent, progress, say},
};

const SHOWN: usize = 20;

#[derive(clap::Args)]
#[command(
    after_help = "With a filter it first shows what it would replay, and goes on only if you agree or gave --yes. \
A dismissed event is replayed only by its own id. So is one that repeats an earlier event's id with another amount.

Example:
  ledgerhook replay --state held --provider sumsub --since 2d"
)]
pub(crate) struct Args {
    /// The events to replay at once
    #[arg(value_name = "ID", required_unless_present = "filter", conflicts_with = "filter")]
    ids: Vec<String>,
    #[command(flatten)]
    filter: Filter,
    /// Why. It is kept with each event
    #[arg(long)]
    note: Option<String>,
    /// Replay all that the filter matches, without asking
    #[arg(long, short)]
    yes: bool,
    #[command(flatten)]
    on: Operate,
}

pub(crate) async fn run(args: Args) -> Result<Finding> {
    let client = args.on.client().await?;
    let mut ids = args.ids.clone();
    if ids.is_empty() {
        let mut events = matching(&client, &args.filter).await?;
        ids = events.iter().map(|event| event.id.to_string()).collect();
        if args.on.json && !args.yes {
            terminal::json(&json!({ "replayed": false, "items": events }))?;
            return Ok(Finding::Fine);
        }
        if !args.on.json {
            events.truncate(SHOWN);
            events::table(&events, "No event that can be replayed matches.")?;
            if ids.is_empty() || !is_confirmed(ids.len(), args.yes)? {
                return Ok(Finding::Fine);
            }
        }
    }

    let bar = progress("Replaying", Some(ids.len()));
    let replay = async |id: &String| {
        // Someone may have dismissed it since the list was read, and lists lag.
        if args.ids.is_empty() && client.event(id).await?.dismissed {
            bar.inc(1);
            return Ok(None);
        }
        client.decide(id, Action::Replay, args.note.clone()).await?;
        let mut event = client.settled_event(id).await?;
        event.json.as_object_mut().map(|fields| fields.remove("body"));
        bar.inc(1);
        anyhow::Ok(Some(event))
    };
    let events: Vec<_> = stream::iter(&ids).map(replay).buffered(16).try_collect().await?;
    let events: Vec<_> = events.into_iter().flatten().collect();
    bar.finish_and_clear();
    args.on.print(&json!({ "replayed": true, "items": events }), || events::table(&events, ""))?;
    Ok(Finding::fine_if(events.iter().all(|event| event.state != EventState::Held)))
}

/// Oldest first. An applied event is left out, since a replay leaves it as it is. So is a dismissed one,
/// whose money a person may have booked by hand, and a contradiction, which would apply in such a one's place.
async fn matching(client: &Client, filter: &Filter) -> Result<Vec<stack::Event>> {
    let bar = progress("Searching", None);
    let is_wanted = |one: &EventView| one.state != EventState::Applied && !one.dismissed && one.contradicts.is_none();
    let all = client.items::<stack::Event>(&filter.address(client).await?).inspect_ok(|_| bar.inc(1));
    let mut events: Vec<_> = all.try_filter(|one| ready(is_wanted(one))).try_collect().await?;
    events.reverse();
    Ok(events)
}

fn is_confirmed(count: usize, yes: bool) -> Result<bool> {
    if count > SHOWN {
        say!("and {} more", count - SHOWN)?;
    }
    if yes {
        say!("\nReplaying {count}:")?;
        return Ok(true);
    }
    Ok(consent::is_given(&format!("replay {count}"))?)
}
