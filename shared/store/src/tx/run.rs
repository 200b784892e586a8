//! Running one rule to its commit, however many races it loses.

use ledgerhook_model::{
    base::{EventId, Refusal},
    events::Event,
    rulebook::Rulebook,
    tx::{Due, Halt, Snapshot, Tx},
};

use super::{
    commit::{Decision, EventChange},
    read::Reads,
    rerun::Attempt,
    way::{Busy, Runner, Way},
};
use crate::{
    dynamo::{StoreError, pause},
    store::Store,
};

/// The pauses between this many lost races add up to about six seconds.
const MAX_RACES: u32 = 14;
/// One lost race is chance, and costs less than a line does.
const RACES_BEFORE_A_LINE: u32 = 2;

#[derive(Debug, thiserror::Error)]
pub enum RunError {
    #[error(transparent)]
    Refused(#[from] Refusal),
    #[error(transparent)]
    Store(#[from] StoreError),
}

/// The event that a rule is about.
enum About<'a, T> {
    Nothing,
    /// One that it is given, and may change.
    Stored(&'a EventId),
    /// The mark that it makes. If that is stored already, it is the answer, and nothing changes.
    Mark {
        of: fn(&T) -> Event,
        answer: fn(Event) -> T,
    },
}

/// What the tries so far have come to.
#[derive(Default)]
struct Tries {
    races: u32,
    lost_commits: u32,
    last_halt: Option<Halt>,
    last_read: Snapshot,
}

impl Runner<'_> {
    /// Runs a rule until it commits or refuses, and queues the work that it left.
    pub async fn run<T>(&self, rule: impl Fn(&mut Tx) -> Result<T, Halt>) -> Result<T, RunError> {
        self.run_and_queue(About::Nothing, |tx, _| rule(tx)).await
    }

    /// The same for a rule that also changes an event.
    pub async fn run_on_event(
        &self,
        id: &EventId,
        rule: impl Fn(&mut Tx, &mut Event) -> Result<(), Halt>,
    ) -> Result<Event, RunError> {
        let rule = |tx: &mut Tx, event: Option<&mut Event>| {
            let event = event.ok_or_else(|| Refusal::not_found("event", id))?;
            rule(tx, event).map(|()| event.clone())
        };
        self.run_and_queue(About::Stored(id), rule).await
    }

    /// The same for a rule that makes a mark's event.
    pub async fn run_mark(&self, rule: impl Fn(&mut Tx) -> Result<Event, Halt>) -> Result<Event, RunError> {
        self.run_and_queue(About::Mark { of: Event::clone, answer: |event| event }, |tx, _| rule(tx)).await
    }

    async fn run_and_queue<T>(
        &self,
        about: About<'_, T>,
        rule: impl Fn(&mut Tx, Option<&mut Event>) -> Result<T, Halt>,
    ) -> Result<T, RunError> {
        let (value, work) = self.run_rule(about, rule).await?;
        self.store.enqueue(work).await;
        Ok(value)
    }

    async fn run_rule<T>(
        &self,
        about: About<'_, T>,
        rule: impl Fn(&mut Tx, Option<&mut Event>) -> Result<T, Halt>,
    ) -> Result<(T, Vec<Due>), RunError> {
        let id = if let About::Stored(id) = about { Some(id) } else { None };
        let mut tries = Tries::default();
        loop {
            let mut reads = Reads::default();
            let before = self.read(&mut reads, tries.last_read.keys().cloned().collect(), id).await?;
            let attempt = |attempt: &mut Attempt| {
                let mut after = before.clone();
                let (value, changes) = attempt.run(|tx| rule(tx, after.as_mut().map(|stored| &mut stored.event)))?;
                let changed = after.filter(|after| before.as_ref().is_none_or(|before| before.event != after.event));
                Ok((value, Decision { changes, event: changed.map(EventChange::Changed) }))
            };
            match self.rerun(&mut reads, attempt).await? {
                Ok((value, mut decision)) => {
                    if let About::Mark { of, answer } = about {
                        let mark = of(&value);
                        if let Some(stored) = self.read(&mut reads, Vec::new(), Some(&mark.id)).await? {
                            return Ok((answer(stored.event), Vec::new()));
                        }
                        decision.event = Some(EventChange::Marked(mark));
                    }
                    if let Some(work) = self.commit(&reads.snapshot, decision, &mut tries).await? {
                        return Ok((value, work));
                    }
                }
                Err(halt @ Halt::Need(_)) => return Err(reads.cause_of(halt).into()),
                Err(halt) => self.halt(halt, &reads.snapshot, id, &mut tries)?,
            }
            tries.last_read = reads.snapshot;
        }
    }

    /// The work that the commit left, or `None` if it lost a race and may try again.
    async fn commit(
        &self,
        read: &Snapshot,
        decision: Decision,
        tries: &mut Tries,
    ) -> Result<Option<Vec<Due>>, StoreError> {
        if decision.changes.is_empty() && decision.event.is_none() {
            return Ok(Some(Vec::new()));
        }
        match &self.way {
            Way::Racing => {}
            Way::Yielding(_) => self.give_way(read, decision.event.as_ref().map(EventChange::id), tries)?,
            Way::Bundled(share) => return share.decide(read.clone(), decision).map(|()| Some(Vec::new())),
            Way::Rehearsed => return Ok(Some(Vec::new())),
        }
        match self.store.commit_with(read, &decision.changes, decision.event.as_slice(), Vec::new()).await {
            Err(StoreError::Conflict) => {
                tries.lost_commits += 1;
                self.store.lost_race(&mut tries.races).await.map(|()| None)
            }
            work => work.map(Some),
        }
    }

    /// The reads were not of one instant, and no commit checks them. So a "no" counts only when fresh reads give it
    /// again. It also waits its turn in a line, where an earlier try of the same call may still stand.
    fn halt(&self, halt: Halt, read: &Snapshot, event: Option<&EventId>, tries: &mut Tries) -> Result<(), RunError> {
        self.give_way(read, event, tries)?;
        if tries.last_halt.as_ref() != Some(&halt) && tries.races < MAX_RACES && !read.is_empty() {
            tries.last_halt = Some(halt);
            tries.races += 1;
            return Ok(());
        }
        Err(match halt {
            Halt::Refused(refusal) => refusal.into(),
            halt => StoreError::from(halt).into(),
        })
    }

    /// Ends a rule that yields, if a record that it has read is busy.
    fn give_way(&self, read: &Snapshot, event: Option<&EventId>, tries: &Tries) -> Result<(), StoreError> {
        let Way::Yielding(yielding) = &self.way else { return Ok(()) };
        let keeps_losing = tries.lost_commits >= RACES_BEFORE_A_LINE;
        let record = Busy::with_a_line(read, self.store.clock.now())
            .or_else(|| Busy::changing(&tries.last_read, read).filter(|_| keeps_losing));
        let Some(record) = record else { return Ok(()) };
        yielding.to(Busy::new(record, read, event, tries.lost_commits > 0));
        Err(StoreError::Conflict)
    }
}

impl Store {
    /// Runs a rule until it commits or refuses, and queues the work that it left.
    pub async fn run<T>(&self, rules: &Rulebook, rule: impl Fn(&mut Tx) -> Result<T, Halt>) -> Result<T, RunError> {
        self.runner(rules, Way::Racing).run(rule).await
    }

    pub async fn run_without_queueing<T>(
        &self,
        rules: &Rulebook,
        rule: impl Fn(&mut Tx) -> Result<T, Halt>,
    ) -> Result<(T, Vec<Due>), RunError> {
        self.runner(rules, Way::Racing).run_rule(About::Nothing, |tx, _| rule(tx)).await
    }

    /// Runs a rule that also changes an event. Unless `commits`, it only works out what would happen.
    pub async fn run_on_event(
        &self,
        rules: &Rulebook,
        id: &EventId,
        commits: bool,
        rule: impl Fn(&mut Tx, &mut Event) -> Result<(), Halt>,
    ) -> Result<Event, RunError> {
        self.runner(rules, if commits { Way::Racing } else { Way::Rehearsed }).run_on_event(id, rule).await
    }

    /// Waits before the next try, unless there have been too many.
    pub async fn lost_race(&self, races: &mut u32) -> Result<(), StoreError> {
        if *races >= MAX_RACES {
            return Err(StoreError::Conflict);
        }
        pause(*races).await;
        *races += 1;
        Ok(())
    }

    /// Repeats a read and its write for as long as another write comes between them.
    pub(crate) async fn until_won<T, F>(&self, race: impl Fn() -> F) -> Result<T, StoreError>
    where
        F: Future<Output = Result<T, StoreError>>,
    {
        let mut races = 0;
        loop {
            match race().await {
                Err(StoreError::Conflict) => self.lost_race(&mut races).await?,
                result => return result,
            }
        }
    }
}
