//! The fetch-and-rerun loop. A rule halts for a record that it lacks, and runs again once that is read.

use ledgerhook_model::{
    base::Timestamp,
    rulebook::Rulebook,
    tx::{Address, Changes, Halt, Tx},
};

use super::{
    read::Reads,
    way::{Runner, Way},
};
use crate::{dynamo::StoreError, store::Store};

/// One turn of the loop. All that its rules lack is fetched in one round trip.
pub struct Attempt<'a> {
    rules: &'a Rulebook,
    pub(crate) reads: &'a Reads,
    now: Timestamp,
    wanted: Vec<Address>,
}

impl<'a> Attempt<'a> {
    /// Runs a rule in a transaction of its own.
    pub fn run<T>(&mut self, rule: impl FnOnce(&mut Tx) -> Result<T, Halt>) -> Result<(T, Changes), Halt> {
        let mut tx = self.begin();
        let value = rule(&mut tx).inspect_err(|halt| self.note(halt))?;
        Ok((value, tx.into_changes()))
    }

    pub(crate) fn begin(&self) -> Tx<'a> {
        Tx::new(self.rules, &self.reads.snapshot, self.now, fastrand::u64(..))
    }

    /// Asks for what a rule halted for, unless some of it has been read and is unusable.
    pub(crate) fn note(&mut self, halt: &Halt) {
        if let Halt::Need(addresses) = halt
            && self.reads.check(addresses).is_ok()
        {
            self.wanted.extend_from_slice(addresses);
        }
    }
}

impl Store {
    /// Repeats `attempt` until its rules lack nothing that can be fetched, and returns its last result.
    /// [`Reads::cause_of`] explains a halt that is left in that.
    pub async fn rerun<T>(
        &self,
        rules: &Rulebook,
        reads: &mut Reads,
        attempt: impl Fn(&mut Attempt) -> T,
    ) -> Result<T, StoreError> {
        self.runner(rules, Way::Racing).rerun(reads, attempt).await
    }
}

impl Runner<'_> {
    pub(super) async fn rerun<T>(
        &self,
        reads: &mut Reads,
        attempt: impl Fn(&mut Attempt) -> T,
    ) -> Result<T, StoreError> {
        loop {
            let mut this = Attempt { rules: self.rules, reads, now: self.store.clock.now(), wanted: Vec::new() };
            let result = attempt(&mut this);
            let Attempt { wanted, .. } = this;
            if wanted.is_empty() {
                return Ok(result);
            }
            self.read(reads, wanted, None).await?;
        }
    }
}
