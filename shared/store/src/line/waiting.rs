//! One call's time in a line.

use std::time::Duration;

use ledgerhook_model::{
    base::Timestamp,
    tx::{Address, Record, Write},
};
use tokio::time::{Instant, sleep, sleep_until};

use super::{
    leading::Lead,
    records::{Line, PATIENCE, Stage, Ticket},
};
use crate::{
    dynamo::{StoreError, item::Item},
    store::Store,
    tx::{
        Busy, Way,
        records::{ledger_item, ledger_key},
    },
};

/// A call first sleeps this long for each that is ahead of it. Every look at its ticket is a read.
const FOR_EACH_AHEAD: Duration = Duration::from_millis(4);
const SHORTEST_NAP: Duration = Duration::from_millis(15);

/// How a call's wait ended.
pub enum Turn {
    /// Its changes are committed.
    Answered(String),
    /// It is to be made by itself: it changes nothing, or cannot share a transaction, or the line has closed.
    Alone,
    /// The line is full, or too slow. The call was not made.
    TurnedAway,
}

/// A line that a call may join.
struct Open {
    line: Line,
    opening: u64,
    /// If the call has taken it.
    lead: Option<Lead>,
}

impl Open {
    fn at(line: Line, now: Timestamp) -> Option<Self> {
        Some(Self { opening: line.opening_at(now)?, line, lead: None })
    }

    fn anew(record: &Address, now: Timestamp) -> Self {
        let opening = fastrand::u64(..);
        let line = Line { record: record.clone(), opening: Some(opening), is_led: false, waiting: 0, at: now };
        Self { line, opening, lead: None }
    }
}

impl Store {
    /// Waits in the line of a busy record, and leads it when nobody else does.
    ///
    /// `make` makes any call of the line in the given way, and returns its answer if it succeeded.
    /// An urgent call joins a line that is full.
    pub async fn wait_in_line<F: Future<Output = Option<String>>>(
        &self,
        Busy { record, line, wanted, has_raced }: Busy,
        call: String,
        is_urgent: bool,
        make: impl Fn(String, Way) -> F,
    ) -> Result<Turn, StoreError> {
        if !is_urgent && !has_raced && line.1.as_ref().is_some_and(|line| line.is_full(self.clock.now())) {
            return Ok(Turn::TurnedAway);
        }
        let Some(Open { line, opening, lead }) = self.find_or_open(&record, line).await? else {
            return Ok(Turn::Alone);
        };
        let stage = Stage::Waiting { call, wanted };
        let ticket = Ticket { record, opening, at: self.clock.now(), nonce: fastrand::u64(..), stage };
        let started = Instant::now();
        let joined = self.join(&ticket).await;
        let is_stored = joined == Ok(true);
        let turn = match joined {
            Ok(_) => self.wait(&ticket, &line, lead, started, &make).await,
            Err(error) => Err(error),
        };
        // No answer goes out while a leader could still take the ticket up.
        if turn.is_err() && !(is_stored && self.discard(&ticket).await.is_ok()) {
            sleep_until(started + PATIENCE).await;
        }
        turn
    }

    /// Leaves the ticket in the line, or else sees to it that it never gets there. A second try could be served and
    /// deleted before the first one lands, which would then be served again.
    /// Says whether it is known to be there.
    async fn join(&self, ticket: &Ticket) -> Result<bool, StoreError> {
        if self.ledger.put_once(self.item_of(ticket)?).await.is_ok() {
            return Ok(true);
        }
        let withdrawn = ticket.at_stage(Stage::Withdrawn);
        match self.dynamo.transact(vec![self.ledger.put(self.item_of(&withdrawn)?, Some(0))?]).await {
            Ok(()) | Err(StoreError::Conflict) => Ok(false),
            Err(error) => Err(error),
        }
    }

    fn item_of(&self, ticket: &Ticket) -> Result<Item, StoreError> {
        Ok(ledger_item(&ticket.key().address, &Write::of(ticket)?, ticket.version(), self.ledger.shards))
    }

    /// `None` if the line has opened and closed in the meantime.
    async fn find_or_open(
        &self,
        record: &Address,
        (version, line): (u64, Option<Line>),
    ) -> Result<Option<Open>, StoreError> {
        let now = self.clock.now();
        let open = line.and_then(|line| Open::at(line, now)).unwrap_or_else(|| Open::anew(record, now));
        if open.line.has_a_leader(now) {
            return Ok(Some(open));
        }
        if let Some(lead) = self.take_lead(version, &open.line).await? {
            return Ok(Some(Open { lead: Some(lead), ..open }));
        }
        Ok(self.get(open.line.key()).await?.and_then(|line| Open::at(line, self.clock.now())))
    }

    async fn wait<F: Future<Output = Option<String>>>(
        &self,
        ticket: &Ticket,
        line: &Line,
        mut lead: Option<Lead>,
        started: Instant,
        make: &impl Fn(String, Way) -> F,
    ) -> Result<Turn, StoreError> {
        let mut nap = FOR_EACH_AHEAD * u32::try_from(line.waiting).unwrap_or(0);
        loop {
            let led = match lead.take() {
                Some(lead) => self.lead(lead, ticket, make).await,
                None => {
                    sleep(nap.max(SHORTEST_NAP)).await;
                    Ok(())
                }
            };
            let slots = self.slots(vec![ticket.key().address, line.key().address]).await?;
            let [own, line] = slots.as_slice() else { return Err(StoreError::Conflict) };
            let Some(own) = own.record::<Ticket>()? else { return Ok(Turn::Alone) };
            let turn = match &own.stage {
                Stage::Waiting { .. } => None,
                Stage::Answered(answer) => Some(Turn::Answered(answer.clone())),
                Stage::HandedBack => Some(Turn::Alone),
                Stage::Withdrawn => return Ok(Turn::Alone),
            };
            if let Some(turn) = turn {
                // If this fails, a later leader clears it away.
                let _ = self.discard(&own).await;
                return Ok(turn);
            }
            led?;

            let (version, now) = (line.version, self.clock.now());
            let line = line.record::<Line>()?.filter(|line| line.opening_at(now) == Some(ticket.opening));
            let is_late = started.elapsed() >= PATIENCE;
            match line {
                Some(line) if !is_late && line.has_a_leader(now) => {}
                Some(line) if !is_late => lead = self.take_lead(version, &line).await?,
                // Once the ticket is gone, no bundle that has the call in it can commit.
                _ if self.discard(ticket).await? => return Ok(if is_late { Turn::TurnedAway } else { Turn::Alone }),
                _ => {}
            }
            // The slower the line, the less its calls add to the load.
            nap = started.elapsed() / 8;
        }
    }

    /// Whether the ticket was still at that stage.
    pub(super) async fn discard(&self, ticket: &Ticket) -> Result<bool, StoreError> {
        self.ledger.delete_alone(ledger_key(&ticket.key().address), ticket.version()).await
    }
}
