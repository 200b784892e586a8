//! All that happened to one record, in order: its registration, events, decisions, entries and notifications.

use std::{
    collections::{BTreeMap, BTreeSet},
    time::Duration,
};

use anyhow::Result;
use ledgerhook_api::{
    queries::Period,
    views::{EventView, JournalEntryView, List},
};
use ledgerhook_model::{
    base::{EventId, Provider, Timestamp},
    deposits::Deposit,
    escrows::Escrow,
    kinds::Kind,
    ledger::Reserve,
    tx::Notification,
    withdrawals::Withdrawal,
};
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use serde_json::{Value, json};

use crate::{
    stack::{AnyRecord, Client, Listed, Verbatim, path, with_query},
    terminal::text,
};

/// The most that is read of any one list.
const MOST: usize = 400;

/// In the order that they take within one instant.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
enum StepKind {
    Registered,
    Event,
    Decision,
    Entry,
    Notification,
}

#[derive(Serialize)]
struct Step {
    at: Timestamp,
    kind: StepKind,
    what: Value,
}

#[derive(Default, Serialize)]
pub(super) struct Story {
    steps: Vec<Step>,
    /// Those that are open.
    reserves: Vec<Verbatim<Reserve>>,
    /// A list was too long to read, so a step may be missing.
    is_partial: bool,
}

struct Reader<'a> {
    client: &'a Client,
    kind: Kind,
    record: &'a AnyRecord,
    story: Story,
}

pub(super) async fn of(client: &Client, kind: Kind, record: &AnyRecord) -> Result<Story> {
    let mut reader = Reader { client, kind, record, story: Story::default() };
    // Nobody registered a bank transfer: its event made the deposit.
    if kind != Kind::Deposit || Deposit::deserialize(&record.json)?.registered_reference.is_some() {
        reader.add(StepKind::Registered, record.created_at, record);
    }
    let entries = reader.entries().await?;
    let mut events = reader.events().await?;
    entries.iter().for_each(|entry| reader.add(StepKind::Entry, entry.at, entry));
    let mut moments = BTreeSet::from_iter(reader.story.steps.iter().map(|step| step.at));
    moments.extend(events.values().map(|event| event.since));

    let mut notifications = BTreeMap::new();
    for user in reader.users().await? {
        notifications.extend(reader.notifications(&user, &moments).await?.into_iter().map(|one| (one.id.clone(), one)));
        let open = client.list::<Verbatim<Reserve>>(&path(&["users", &user, "reserves"]), MOST).await?.items;
        reader.story.reserves.extend(open.into_iter().filter(|one| one.json[kind.name()] == record.id.as_str()));
    }
    let causes = entries.iter().map(|entry| &entry.cause.event).chain(notifications.values().map(|one| &one.event));
    for id in Vec::from_iter(causes.flatten()) {
        if !events.contains_key(id) {
            events.extend(client.find(&path(&["events", id.as_str()])).await?.map(|event| (id.clone(), event)));
        }
    }
    for event in events.values() {
        reader.add(StepKind::Event, event.received_at, event);
        event.history.iter().for_each(|one| reader.add(StepKind::Decision, one.signature.at, one));
    }
    notifications.values().for_each(|one| reader.add(StepKind::Notification, one.created_at, one));
    reader.story.steps.sort_by_key(|step| (step.at, step.kind));
    Ok(reader.story)
}

impl Reader<'_> {
    fn add(&mut self, kind: StepKind, at: Timestamp, what: &impl Serialize) {
        self.story.steps.push(Step { at, kind, what: json!(what) });
    }

    async fn read<T: DeserializeOwned>(&mut self, list: &str) -> Result<Listed<T>> {
        let list = self.client.list(list, MOST).await?;
        self.story.is_partial |= list.more;
        Ok(list)
    }

    async fn entries(&mut self) -> Result<Vec<JournalEntryView>> {
        let about = self.kind.description();
        if !about.is_instant {
            let page: List<_> = self.client.get(&path(&[about.path, self.record.id.as_str(), "entries"])).await?;
            self.story.is_partial |= page.next.is_some();
            return Ok(page.items);
        }
        let journal = self.client.list(&during("/v1/entries", self.record.created_at), MOST).await?.items;
        let is_its =
            |one: &JournalEntryView| Kind::of_entry(one.cause.kind) == self.kind && one.cause.id == self.record.id;
        Ok(journal.into_iter().filter(is_its).collect())
    }

    /// Those that name its references. A record that has none, such as an escrow, goes by its payments'.
    async fn events(&mut self) -> Result<BTreeMap<EventId, EventView>> {
        let about = self.kind.description();
        let mut references = references_of(self.kind, self.record);
        for &(field, kind) in about.links.iter().filter(|_| about.references.is_empty()) {
            let linked = &self.record.json[field];
            for id in linked.as_array().into_iter().flatten().chain([linked]).filter_map(Value::as_str) {
                let kind = kind.parse()?;
                references.extend(references_of(kind, &self.client.record(kind, id).await?));
            }
        }
        let mut events = BTreeMap::new();
        for (provider, reference) in references {
            let list = with_query("/v1/events", &json!({ "provider": provider, "reference": reference }));
            events.extend(self.read::<EventView>(&list).await?.items.into_iter().map(|one| (one.id.clone(), one)));
        }
        Ok(events)
    }

    /// Everyone whose money it can touch.
    async fn users(&self) -> Result<BTreeSet<String>> {
        let own = self.kind.description().users.iter().filter_map(|field| self.record.json[field].as_str());
        let mut users = BTreeSet::from_iter(own.map(str::to_owned));
        if self.kind == Kind::Withdrawal
            && let Some(id) = Withdrawal::deserialize(&self.record.json)?.escrow
        {
            users.insert(self.client.get::<Escrow>(&path(&["escrows", id.as_str()])).await?.seller.to_string());
        }
        Ok(users)
    }

    /// Notifications are listed by user, newest first. Where a user has too many, the older ones
    /// are looked for at the `moments` of the story, since each is written with its cause.
    async fn notifications(&mut self, user: &str, moments: &BTreeSet<Timestamp>) -> Result<Vec<Notification>> {
        let theirs = with_query("/v1/notifications", &json!({ "user": user }));
        let since = Period { since: Some(self.record.created_at), until: None };
        let Listed { mut items, more } = self.read::<Notification>(&with_query(&theirs, &since)).await?;
        for moment in moments.iter().filter(|_| more) {
            items.extend(self.client.list(&during(&theirs, *moment), MOST).await?.items);
        }
        items.retain(|one| {
            let is_its_kind = text(&one.kind).split('.').next() == Some(self.kind.name());
            one.data[if is_its_kind { "id" } else { self.kind.name() }] == self.record.id.as_str()
        });
        Ok(items)
    }
}

fn references_of(kind: Kind, record: &AnyRecord) -> BTreeSet<(Provider, String)> {
    let given = kind.description().references.iter().filter_map(|field| record.json[field].as_str());
    given.filter_map(|reference| Some((record.provider?, reference.to_owned()))).collect()
}

/// A list, narrowed to one millisecond.
fn during(list: &str, moment: Timestamp) -> String {
    with_query(list, &Period { since: Some(moment), until: Some(moment.plus(Duration::from_millis(1))) })
}
