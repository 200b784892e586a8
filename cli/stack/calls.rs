//! The calls that several commands, or a command and the console, have in common.

use std::time::Duration;

use anyhow::Result;
use ledgerhook_api::{
    bodies::{AcceptBody, LiftBody, MarkBody, Note, NoteBody, UserBody},
    queries::{BooksQuery, Period, SearchQuery},
    views::{BooksView, EventView, Match, Matches, Settings, UserView},
};
use ledgerhook_model::{
    base::{Assets, Id, Timestamp},
    events::{Action, EventState},
    facts::{MarkKind, Resource},
    kinds::Kind,
    ledger::Reserve,
    tx::Record,
    users::UserStatus,
};
use ledgerhook_platform::Clock;

use super::{AnyRecord, Client, Verbatim, path, with_query};
use crate::terminal::{When, bad_input, text};

pub(crate) type Event = Verbatim<EventView>;

/// A user's id for a body, refused in the API's words.
pub(crate) fn user_id(text: &str) -> Result<Id> {
    Id::new(text).map_err(|error| bad_input(format_args!("user: {error}")))
}

/// Where the API has what a search found.
pub(crate) fn address_of(Match { kind, id, user }: &Match) -> String {
    match kind.as_str() {
        Reserve::KIND => path(&["users", &text(user), "reserves", id]),
        Resource::KIND => path(&Vec::from_iter(["resources"].into_iter().chain(id.splitn(3, '/')))),
        kind => path(&[&list_of(kind), id]),
    }
}

/// The name of the list that has things of a kind, in the API and the console alike.
pub(crate) fn list_of(kind: &str) -> String {
    kind.parse::<Kind>().map_or_else(|_| format!("{kind}s"), |kind| kind.description().path.to_owned())
}

impl Client {
    pub(crate) async fn user(&self, id: &str) -> Result<Verbatim<UserView>> {
        self.get(&path(&["users", id])).await
    }

    pub(crate) async fn record(&self, kind: Kind, id: &str) -> Result<AnyRecord> {
        self.get(&path(&[kind.description().path, id])).await
    }

    /// Without a time, it is now by the stack's clock. The entries of that very millisecond are in it.
    pub(crate) async fn books(&self, at: Option<Timestamp>) -> Result<Verbatim<BooksView>> {
        self.get(&with_query("/v1/books", &BooksQuery { at, dated: None })).await
    }

    /// The same, with each movement at its real date.
    pub(crate) async fn books_by_date(&self, at: Option<Timestamp>) -> Result<Verbatim<BooksView>> {
        self.get(&with_query("/v1/books", &BooksQuery { at, dated: Some(true) })).await
    }

    /// Those that the stack knows.
    pub(crate) async fn assets(&self) -> Result<Assets> {
        let settings: Settings = self.get("/v1/settings").await?;
        Assets::with_extra(&text(&settings.extra_assets)).map_err(anyhow::Error::msg)
    }

    /// By the stack's clock, which a test may have moved. An older stack does not tell, and has the real time.
    pub(crate) async fn now(&self) -> Result<Timestamp> {
        let settings: Option<Settings> = self.find("/v1/settings").await?;
        Ok(settings.and_then(|settings| settings.now).unwrap_or_else(|| Clock::system().now()))
    }

    /// An age counts back from the stack's time.
    pub(crate) async fn time(&self, when: Option<When>) -> Result<Option<Timestamp>> {
        Ok(match when {
            Some(When::At(time)) => Some(time),
            Some(age) => Some(age.seen_from(self.now().await?)),
            None => None,
        })
    }

    pub(crate) async fn period(&self, since: Option<When>, until: Option<When>) -> Result<Period> {
        Ok(Period { since: self.time(since).await?, until: self.time(until).await? })
    }

    pub(crate) async fn search(&self, q: String) -> Result<Verbatim<Matches>> {
        self.get(&with_query("/v1/search", &SearchQuery { q })).await
    }

    pub(crate) async fn event(&self, id: &str) -> Result<Event> {
        self.get(&path(&["events", id])).await
    }

    /// The event, once the consumer has had its turn at it or ten seconds have passed.
    pub(crate) async fn settled_event(&self, id: &str) -> Result<Event> {
        self.event_when(id, |state| state != EventState::Received).await
    }

    pub(crate) async fn event_when(&self, id: &str, is_there: fn(EventState) -> bool) -> Result<Event> {
        for _ in 0..200 {
            let event = self.event(id).await?;
            if is_there(event.state) {
                return Ok(event);
            }
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
        self.event(id).await
    }

    /// Replays or dismisses an event.
    pub(crate) async fn decide(&self, id: &str, action: Action, note: Option<String>) -> Result<Event> {
        self.post(&path(&["events", id, action.name()]), &NoteBody { note: note.map(Note) }).await
    }

    pub(crate) async fn accept(&self, id: &str, body: &AcceptBody) -> Result<Event> {
        self.post(&path(&["events", id, "accept"]), body).await
    }

    pub(crate) async fn mark(&self, kind: MarkKind, id: &str, body: &MarkBody) -> Result<Event> {
        self.post(&path(&[&list_of(kind.name()), id, "mark"]), body).await
    }

    /// It makes a user of a mistyped id, so read the user first.
    pub(crate) async fn set_status(&self, id: &str, status: UserStatus, note: &str) -> Result<Verbatim<UserView>> {
        let body = UserBody { status: Some(status), note: Some(Note(note.to_owned())), ..UserBody::default() };
        self.put(&["users", id], &body).await
    }

    pub(crate) async fn lift(&self, user: &str, id: &str, note: &str) -> Result<Verbatim<Reserve>> {
        self.post(&path(&["users", user, "reserves", id, "lift"]), &LiftBody { note: Note(note.to_owned()) }).await
    }
}
