//! Writing a checked plan. Every call can be repeated, so a run that was cut off is finished by the next.

use std::time::Duration;

use anyhow::{Context, Result};
use futures_util::{TryStreamExt, stream};
use ledgerhook_api::bodies::{AdjustmentBody, Amount, Note, UserBody};
use ledgerhook_model::{
    adjustments::Direction,
    base::{ForeignId, Id},
};
use serde::{
    Serialize,
    de::{DeserializeOwned, IgnoredAny},
};

use super::{
    check::Contact,
    plan::{BALANCE, Fact, LINK, Plan, Task, adjustment_id},
};
use crate::{
    stack::{Client, Unserved},
    terminal::{BadInput, bad_input, progress},
};

const USERS_AT_ONCE: usize = 16;
/// Between the tries of a call that the stack could not serve, unless it asks for a longer one.
const PAUSES: [Duration; 3] = [Duration::from_millis(200), Duration::from_secs(1), Duration::from_secs(4)];

pub(super) async fn all(client: &Client, plan: &Plan) -> Result<()> {
    let bar = progress("Importing users", usize::try_from(plan.task_count()?).ok());
    let write = async |task: &Task| {
        let stopped = || format!("stopped at line {}, and the same command carries on from here", task.line);
        one(client, task).await.with_context(stopped).map(|()| bar.inc(1))
    };
    let mut tasks = plan.tasks_after("")?;
    while let Some(last) = tasks.last() {
        stream::iter(tasks.iter().map(Ok)).try_for_each_concurrent(USERS_AT_ONCE, &write).await?;
        tasks = plan.tasks_after(&last.user)?;
    }
    Ok(())
}

/// A link wakes the payments that wait for it. So the links come last, when the rules can see the
/// opening balance that may include those payments.
async fn one(client: &Client, task: &Task) -> Result<()> {
    let id = task.user.as_str();
    let (balances, details): (Vec<_>, Vec<_>) =
        task.facts.iter().filter(|fact| !fact.is_there).partition(|fact| fact.kind == BALANCE);
    let user: Contact = put(client, &["users", id], &UserBody { moved_in: Some(true), ..UserBody::default() }).await?;
    let mut changes = UserBody::default();
    for fact in details {
        match user.has(id, fact).map_err(bad_input)? {
            true => {}
            false if fact.kind == LINK => {
                // The call replaces all the links, so it repeats those that the user has.
                let stored = user.links.iter().map(|(provider, customer)| (provider.to_string(), customer.clone()));
                let links = changes.links.get_or_insert_with(|| stored.collect());
                links.insert(fact.name.clone(), ForeignId::new(&fact.value)?);
            }
            false => changes.phone = Some(Some(fact.value.clone())),
        }
    }
    for balance in balances {
        open(client, id, balance).await?;
    }
    if changes.links.is_some() || changes.phone.is_some() {
        put::<IgnoredAny>(client, &["users", id], &changes).await?;
    }
    Ok(())
}

async fn open(client: &Client, user: &str, balance: &Fact) -> Result<()> {
    let money = balance.money()?;
    let is_debt = !money.is_positive();
    let body = AdjustmentBody {
        user: Id::new(user)?,
        amount: Amount::from(&if is_debt { money.negated() } else { money }),
        direction: if is_debt { Direction::Debit } else { Direction::Credit },
        note: Note("Opening balance".to_owned()),
        overdraw: Some(is_debt),
        if_available: None,
    };
    put::<IgnoredAny>(client, &["adjustments", &adjustment_id(user, &balance.name)], &body).await.map(drop)
}

async fn put<T: DeserializeOwned>(client: &Client, segments: &[&str], body: &impl Serialize) -> Result<T> {
    for pause in PAUSES {
        match client.put(segments, body).await {
            Err(error) if !error.is::<BadInput>() => {
                let asked = error.downcast_ref().map_or(Duration::ZERO, |unserved: &Unserved| unserved.retry_after);
                tokio::time::sleep(pause.max(asked)).await;
            }
            answer => return answer,
        }
    }
    client.put(segments, body).await
}
