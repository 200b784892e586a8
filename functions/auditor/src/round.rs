//! A daily duty that may take several runs. Its progress is an item in the ledger table.

use std::time::Duration;

use ledgerhook_model::{
    base::Timestamp,
    tx::{Address, Key, Record},
};
use ledgerhook_platform::{Clock, Log};
use ledgerhook_store::{Store, StoreError};
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use serde_json::Value;
use tokio::time::{Instant, timeout};

use crate::Occasion;

/// A little under a day, so that the same run of each day begins it.
const EVERY: Duration = Duration::from_secs(86_400 - 300);
const STEP_LIMIT: Duration = Duration::from_secs(270);
/// A run that is killed loses no more than this.
const SAVE_EVERY: Duration = Duration::from_secs(30);
pub(crate) const PROBLEMS_KEPT: usize = 100;

pub(crate) trait Duty {
    const NAME: &'static str;
    type Work: Serialize + DeserializeOwned;

    /// `last` is when the last round that ended had begun.
    fn begin(&self, now: Timestamp, last: Option<Timestamp>) -> Self::Work;

    /// Says whether more is to do. One that fails, or is cut off, leaves `work` as it was.
    async fn step(&self, work: &mut Self::Work) -> Result<bool, String>;

    /// How many problems it found, and the first of them.
    fn problems(work: Self::Work) -> (u64, Vec<String>);
}

/// How a duty stands.
#[derive(Clone, Serialize, Deserialize)]
pub struct Round {
    duty: String,
    first_began_at: Timestamp,
    began_at: Timestamp,
    pub is_under_way: bool,
    #[serde(default, skip_serializing_if = "Value::is_null")]
    work: Value,
    /// Why the last run stopped short. The next one tries again.
    pub failure: Option<String>,
    /// That of the last round that ended.
    pub verdict: Option<Verdict>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Verdict {
    began_at: Timestamp,
    pub ended_at: Timestamp,
    pub problem_count: u64,
    pub problems: Vec<String>,
}

impl Round {
    pub fn key_of(duty: &str) -> Key<Self> {
        Key::of(Address { partition: Self::KIND.to_owned(), sort: duty.to_owned() })
    }

    pub(crate) fn problem_count(&self) -> u64 {
        self.verdict.as_ref().map_or(0, |verdict| verdict.problem_count)
    }

    /// How long no round has ended.
    pub(crate) fn age_in_hours(&self, now: Timestamp) -> u64 {
        now.since(self.verdict.as_ref().map_or(self.first_began_at, |verdict| verdict.ended_at)).as_secs() / 3600
    }

    pub(crate) fn shown(self) -> Self {
        Self { work: Value::Null, ..self }
    }
}

impl Record for Round {
    const KIND: &'static str = "auditor";

    fn key(&self) -> Key<Self> {
        Self::key_of(&self.duty)
    }
}

/// One run of the function.
pub(crate) struct Shift<'a> {
    pub(crate) store: &'a Store,
    pub(crate) clock: &'a Clock,
    pub(crate) log: &'a Log,
    pub(crate) occasion: Occasion,
    pub(crate) work_for: Duration,
}

impl Shift<'_> {
    pub(crate) async fn work<D: Duty>(&self, duty: &D) -> Result<Round, StoreError> {
        let (started, now) = (Instant::now(), self.clock.now());
        let (mut version, stored) = self.store.versioned(Round::key_of(D::NAME)).await?;
        let is_scheduled = self.occasion == Occasion::Scheduled;
        let mut round = match stored {
            Some(round) if is_scheduled && !round.is_under_way && now < round.began_at.plus(EVERY) => return Ok(round),
            Some(round) => round,
            None => {
                let (duty, work) = (D::NAME.to_owned(), Value::Null);
                Round {
                    duty,
                    first_began_at: now,
                    began_at: now,
                    is_under_way: true,
                    work,
                    failure: None,
                    verdict: None,
                }
            }
        };
        // What another version left unfinished may not be readable, and is then begun again.
        let unfinished = serde_json::from_value(round.work.take()).ok().filter(|_| is_scheduled);
        let mut work = unfinished.unwrap_or_else(|| {
            round.began_at = now;
            duty.begin(now, round.verdict.as_ref().map(|verdict| verdict.began_at))
        });
        let mut saved_at = started;
        loop {
            let too_slow = |_| Err(format!("one step took over {} seconds", STEP_LIMIT.as_secs()));
            let stepped = timeout(STEP_LIMIT, duty.step(&mut work)).await.unwrap_or_else(too_slow);
            round.is_under_way = stepped != Ok(false);
            round.failure = stepped.err();
            if !round.is_under_way {
                break;
            }
            if let Some(cause) = &round.failure {
                self.log.error("a check could not go on").with("duty", D::NAME).with("cause", cause).write();
            }
            let stops = round.failure.is_some() || started.elapsed() >= self.work_for;
            if stops || saved_at.elapsed() >= SAVE_EVERY {
                round.work = serde_json::to_value(&work).map_err(|error| StoreError::Damaged(error.to_string()))?;
                self.store.save_versioned(&round, version).await?;
                version += 1;
                saved_at = Instant::now();
            }
            if stops {
                return Ok(round);
            }
        }
        let (problem_count, mut problems) = D::problems(work);
        problems.truncate(PROBLEMS_KEPT);
        for problem in &problems {
            self.log.error("a check found a problem").with("duty", D::NAME).with("problem", problem).write();
        }
        let verdict = Verdict { began_at: round.began_at, ended_at: self.clock.now(), problem_count, problems };
        round.work = Value::Null;
        round.verdict = Some(verdict);
        self.store.save_versioned(&round, version).await.map(|()| round)
    }
}
