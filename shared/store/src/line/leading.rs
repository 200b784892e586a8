//! A turn at the head of a line.

use std::time::Duration;

use futures_util::future::{join, join_all, join3};
use ledgerhook_model::tx::Record;
use tokio::time::Instant;

use super::records::{Line, Stage, Ticket};
use crate::{
    dynamo::{Order, Range, StoreError, pause},
    store::Store,
    tx::{Bundle, Fit, Way, records::slot},
};

/// A leader's own caller waits for this to end, and the line stands still for a moment between two turns.
const TURN: Duration = Duration::from_millis(120);
/// More calls than fit one transaction, as a rule.
const MOST_IN_A_BUNDLE: usize = 12;
/// More than a full line, with the answers that are not yet fetched.
const MOST_READ: usize = 120;

/// The line as its leader last wrote it.
pub(super) struct Lead {
    line: Line,
    version: u64,
}

/// What becomes of a bundle's tickets once it commits.
#[derive(Default)]
struct Served<'a> {
    answered: Vec<Ticket>,
    handed_back: Vec<&'a Ticket>,
}

impl Store {
    /// `None` if another has written the line since it had that version.
    pub(super) async fn take_lead(&self, version: u64, line: &Line) -> Result<Option<Lead>, StoreError> {
        let line = Line { is_led: true, at: self.clock.now(), ..line.clone() };
        match self.save_versioned(&line, version).await {
            Ok(()) => Ok(Some(Lead { line, version: version + 1 })),
            Err(StoreError::Conflict) => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// Serves the line for one turn, and leaves it to the next leader.
    pub(super) async fn lead<F: Future<Output = Option<String>>>(
        &self,
        mut lead: Lead,
        make: &impl Fn(String, Way) -> F,
    ) -> Result<(), StoreError> {
        let ends = Instant::now() + TURN;
        let mut waiting = self.waiting_tickets(&lead.line).await?;
        let mut most_waiting = waiting.len();
        let mut work = Vec::new();
        while !waiting.is_empty() {
            let first = waiting.get(..MOST_IN_A_BUNDLE).unwrap_or(&waiting);
            let line = Line { waiting: waiting.len(), ..lead.line.clone() };
            let earlier_work = self.enqueue(std::mem::take(&mut work));
            let (filled, renewed, _) =
                join3(self.fill_bundle(first, make), self.take_lead(lead.version, &line), earlier_work).await;
            let (bundle, mut served) = filled?;
            let Some(renewed) = renewed? else { return Ok(()) };
            lead = renewed;

            let answers = served.answered.iter().map(|ticket| self.put_record(ticket, Some(Ticket::WAITING)));
            let commit = bundle.commit(self, answers.collect::<Result<_, _>>()?);
            let (committed, next) = join(commit, self.waiting_tickets(&lead.line)).await;
            let tried = served.answered.len() + served.handed_back.len();
            match committed {
                Ok(due) => work = due,
                Err(StoreError::Conflict) => {
                    served = Served::default();
                    pause(0).await;
                }
                Err(error @ StoreError::Unavailable(_)) => return Err(error),
                // One of the calls is at fault, and will find that out by itself.
                Err(_) => served = Served { answered: Vec::new(), handed_back: first.iter().take(tried).collect() },
            }
            join_all(served.handed_back.iter().map(|ticket| self.discard(ticket))).await;

            let done: Vec<_> = served.answered.iter().chain(served.handed_back).map(|ticket| ticket.nonce).collect();
            waiting = next.unwrap_or_default();
            waiting.retain(|ticket| !done.contains(&ticket.nonce));
            most_waiting = most_waiting.max(waiting.len() + done.len());
            if Instant::now() >= ends {
                break;
            }
        }
        // A line with one call in it is no use.
        let opening = lead.line.opening.filter(|_| most_waiting > 1 || !waiting.is_empty());
        let line = Line { opening, is_led: false, waiting: waiting.len(), at: self.clock.now(), ..lead.line };
        // If that fails, the lease runs out.
        let _ = join(self.save_versioned(&line, lead.version), self.enqueue(work)).await;
        Ok(())
    }

    /// Makes the calls in their order, for as long as they fit one transaction.
    async fn fill_bundle<'a, F: Future<Output = Option<String>>>(
        &self,
        tickets: &'a [Ticket],
        make: &impl Fn(String, Way) -> F,
    ) -> Result<(Bundle, Served<'a>), StoreError> {
        let mut calls = Vec::new();
        for ticket in tickets {
            if let Stage::Waiting { call, wanted } = &ticket.stage {
                calls.push((ticket, call, wanted));
            }
        }
        let mut bundle = Bundle::read(self, &Vec::from_iter(calls.iter().map(|(.., wanted)| *wanted))).await?;
        let mut served = Served::default();
        for (ticket, call, _) in calls {
            let share = bundle.share();
            let Some(answer) = make(call.clone(), Way::Bundled(share.clone())).await else {
                served.handed_back.push(ticket);
                continue;
            };
            match bundle.add(share) {
                Fit::Added => served.answered.push(ticket.answered(answer)),
                Fit::NoRoom if !served.answered.is_empty() => break,
                Fit::NoRoom | Fit::Nothing => served.handed_back.push(ticket),
            }
        }
        Ok((bundle, served))
    }

    /// Those that are to be served, oldest first. It clears away the stale ones.
    async fn waiting_tickets(&self, line: &Line) -> Result<Vec<Ticket>, StoreError> {
        let range = Range::by_time(&format!("{}#", Ticket::KIND), None, None);
        let partition = line.key().address.partition;
        let items = self.ledger.partition_items(&partition, &range, Order::OldestFirst, MOST_READ).await?;
        // The caller of one that cannot be read gives up in time.
        let tickets = items.into_iter().filter_map(|item| slot(item).ok()?.record::<Ticket>().ok()?);
        let now = self.clock.now();
        let (stale, mut live): (Vec<_>, Vec<_>) = tickets.partition(|ticket| ticket.is_stale(line, now));
        join_all(stale.iter().map(|ticket| self.discard(ticket))).await;
        live.retain(|ticket| ticket.version() == Ticket::WAITING);
        Ok(live)
    }
}
