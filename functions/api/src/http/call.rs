//! What every call that changes something shares, whatever its route: its caller, its note and its effects.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use axum::{
    Router,
    http::{Method, Request},
    response::Response,
};
use ledgerhook_model::{
    actions::{self, Deed},
    kinds::Kind,
    ledger::JournalEntry,
    tx::{Effect, Halt, Tx},
};
use ledgerhook_store::Way;
use tower::ServiceExt;

use super::request::By;

tokio::task_local! {
    static CALL: Call;
}

/// Watches a call that does not commit by itself: one in a preview, or in a bundle.
#[derive(Clone, Default)]
pub(crate) struct Witness(Arc<Mutex<Seen>>);

#[derive(Default)]
pub(crate) struct Seen {
    pub(crate) effects: Vec<Effect>,
    pub(crate) entries: Vec<JournalEntry>,
    /// What it would have logged.
    pub(crate) lines: Vec<String>,
}

impl Witness {
    /// Makes a call through the routes, and returns its answer and what was seen of it.
    pub(crate) async fn watch(routes: &Router, mut call: Request<String>, by: By, way: Way) -> (Response, Seen) {
        let witness = Self::default();
        call.extensions_mut().insert(by);
        call.extensions_mut().insert(way);
        call.extensions_mut().insert(witness.clone());
        let Ok(response) = routes.clone().oneshot(call).await;
        let seen = std::mem::take(&mut *witness.notes());
        (response, seen)
    }

    /// Whether the present call has a witness, which then has the line.
    pub(crate) fn takes_line(line: &str) -> bool {
        let take = |call: &Call| call.witness.as_ref().map(|witness| witness.notes().lines.push(line.to_owned()));
        CALL.try_with(take).is_ok_and(|taken| taken.is_some())
    }

    fn notes(&self) -> MutexGuard<'_, Seen> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[derive(Clone, Default)]
pub(crate) struct Call {
    pub(crate) by: Option<String>,
    pub(crate) way: Way,
    /// `None` without a note.
    pub(super) deed: Option<Deed>,
    pub(super) witness: Option<Witness>,
    /// It is logged also if it changes nothing.
    pub(crate) is_always_logged: bool,
}

impl Call {
    /// The call that the present task is serving.
    pub(crate) fn current() -> Self {
        CALL.try_with(Clone::clone).unwrap_or_default()
    }

    /// For a route that does several things.
    pub(crate) fn named(mut self, action: &str) -> Self {
        self.deed.iter_mut().for_each(|deed| action.clone_into(&mut deed.action));
        self
    }

    pub(crate) async fn serve<T>(self, route: impl Future<Output = T>) -> T {
        CALL.scope(self, route).await
    }

    /// Ends the transaction of a call that has changed something.
    pub(crate) fn conclude(&self, tx: &mut Tx, effects: &[Effect]) -> Result<(), Halt> {
        if let Some(witness) = &self.witness {
            let mut seen = witness.notes();
            seen.effects = effects.to_vec();
            seen.entries = tx.written()?;
        }
        self.deed.as_ref().map_or(Ok(()), |deed| actions::log(tx, deed, effects))
    }
}

/// What a call does, and to which record, as its route tells: `/v1/<kind>/{id}`, and perhaps a verb or a part.
pub(super) fn deed(method: &Method, route: &str, id: &str, note: String) -> Deed {
    let mut words = route.split('/').skip(2).filter(|word| !word.starts_with('{'));
    let path = words.next().unwrap_or_default();
    let kind = Kind::ALL.iter().find(|kind| kind.description().path == path);
    let action = match (words.last(), method) {
        (Some(verb), &Method::POST) => verb.to_owned(),
        (Some(part), _) => format!("set_{}", singular(part)),
        (None, &Method::PUT) => "create".to_owned(),
        (None, _) => "change".to_owned(),
    };
    Deed { action, kind: kind.map_or_else(|| singular(path), ToString::to_string), id: id.to_owned(), note }
}

fn singular(segment: &str) -> String {
    segment.trim_end_matches('s').replace('-', "_")
}
