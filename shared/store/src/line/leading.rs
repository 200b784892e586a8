//! A turn at the head of a line.

use std::time::Duration;

use futures_util::future::{join, join_all, join5};
use ledgerhook_model::tx::{Due, Record};
use tokio::time::Instant;

use super::records::{Line, PATIENCE, Stage, Ticket, Wanted};
use crate::{
    dynamo::{Order, Range, StoreError, pause},
    store::Store,
    tx::{Bundle, Fit, Way, records::slot},
};

/// The line stands still for a moment between two turns. So a leader goes on for this long, also once it is served.
const SHORTEST_TURN: Duration = Duration::from_millis(120);
/// About as many as fit one transaction.
const MOST_IN_A_BUNDLE: usize = 12;
/// More than a full line, with the answers that are not yet fetched.
const MOST_READ: usize = 120;

/// The line as its leader last wrote it.
pub(super) struct Lead {
    line: Line,
    version: u64,
}

/// What one bundle leaves for the next.
#[derive(Default)]
struct Progress {
    /// Oldest first.
    waiting: Vec<Ticket>,
    /// What is known of the records that those will ask for.
    read_ahead: Bundle,
    /// What the last commit made due, and is still to be queued.
    work: Vec<Due>,
}

fn wanted_by_first(tickets: &[Ticket]) -> Vec<&Wanted> {
    tickets.iter().take(MOST_IN_A_BUNDLE).filter_map(Ticket::call).map(|(_, wanted)| wanted).collect()
}

/// Makes the calls in their order, for as long as they fit one transaction. Returns their tickets as it will leave them.
async fn fill<F: Future<Output = Option<String>>>(
    bundle: &mut Bundle,
    tickets: &[Ticket],
    make: &impl Fn(String, Way) -> F,
) -> Vec<Ticket> {
    let mut served = Vec::new();
    for ticket in tickets.iter().take(MOST_IN_A_BUNDLE) {
        let share = bundle.share();
        let answer = match ticket.call() {
            Some((call, _)) => make(call.to_owned(), Way::Bundled(share.clone())).await,
            None => None,
        };
        let stage = match answer.map(|answer| (bundle.add(share, MOST_IN_A_BUNDLE), answer)) {
            Some((Fit::Added, answer)) => Stage::Answered(answer),
            Some((Fit::NoRoom, _)) if !served.is_empty() => break,
            Some((Fit::NoRoom | Fit::Nothing, _)) | None => Stage::HandedBack,
        };
        served.push(ticket.at_stage(stage));
    }
    served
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

    /// Serves the line at least until the leader's own call is done, and leaves it to the next.
    pub(super) async fn lead<F: Future<Output = Option<String>>>(
        &self,
        mut lead: Lead,
        own: &Ticket,
        make: &impl Fn(String, Way) -> F,
    ) -> Result<(), StoreError> {
        let started = Instant::now();
        let mut progress = Progress { waiting: self.waiting_tickets(&lead.line).await?, ..Progress::default() };
        let mut has_company = false;
        loop {
            let Progress { waiting, .. } = &progress;
            has_company |= waiting.iter().any(|ticket| ticket.nonce != own.nonce);
            let is_served = waiting.iter().all(|ticket| ticket.nonce != own.nonce);
            let turn = if is_served { SHORTEST_TURN } else { PATIENCE / 2 };
            if waiting.is_empty() || started.elapsed() >= turn {
                break;
            }
            let renewed;
            (progress, renewed) = self.serve_bundle(&lead, progress, make).await?;
            let Some(renewed) = renewed else {
                self.enqueue(progress.work).await;
                return Ok(());
            };
            lead = renewed;
        }
        // A line with one call in it is no use.
        let opening = lead.line.opening.filter(|_| has_company);
        let line = Line { opening, is_led: false, waiting: progress.waiting.len(), at: self.clock.now(), ..lead.line };
        // If that fails, the lease runs out.
        let _ = join(self.save_versioned(&line, lead.version), self.enqueue(progress.work)).await;
        Ok(())
    }

    /// Commits the first calls. In the same round trip it gets ready for the next, and renews the lead, if it can.
    async fn serve_bundle<F: Future<Output = Option<String>>>(
        &self,
        lead: &Lead,
        Progress { waiting, read_ahead, work }: Progress,
        make: &impl Fn(String, Way) -> F,
    ) -> Result<(Progress, Option<Lead>), StoreError> {
        let mut bundle = read_ahead.read(self, wanted_by_first(&waiting)).await?;
        let served = fill(&mut bundle, &waiting, make).await;
        let (tried, rest) = waiting.split_at_checked(served.len()).unwrap_or((&waiting, &[]));
        let answers = served.iter().map(|ticket| self.put_record(ticket, Some(Ticket::WAITING)));
        let (committed, read_ahead, now_waiting, renewed, _) = join5(
            bundle.commit(self, answers.collect::<Result<_, _>>()?),
            Bundle::default().read(self, wanted_by_first(rest)),
            self.waiting_tickets(&lead.line),
            self.take_lead(lead.version, &Line { waiting: rest.len(), ..lead.line.clone() }),
            self.enqueue(work),
        )
        .await;

        // Whatever else has failed, the commit's outcome counts.
        let mut next = Progress { waiting: now_waiting.unwrap_or_default(), ..Progress::default() };
        let renewed = renewed.ok().flatten();
        match committed {
            Ok(work) => {
                next.work = work;
                next.read_ahead = read_ahead.unwrap_or_default().after(&bundle);
            }
            Err(StoreError::Conflict) => {
                pause(0).await;
                return Ok((next, renewed));
            }
            Err(error @ StoreError::Unavailable(_)) => return Err(error),
            // One of the calls is at fault, and will find that out by itself.
            Err(StoreError::Damaged(_) | StoreError::NewerFormat(_)) => {
                let back = tried
                    .iter()
                    .map(|ticket| self.put_record(&ticket.at_stage(Stage::HandedBack), Some(Ticket::WAITING)));
                self.dynamo.transact(back.collect::<Result<_, _>>()?).await?;
            }
        }
        next.waiting.retain(|ticket| tried.iter().all(|done| done.nonce != ticket.nonce));
        Ok((next, renewed))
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
        live.retain(|ticket| ticket.call().is_some());
        Ok(live)
    }
}
