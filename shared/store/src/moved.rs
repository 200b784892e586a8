//! The former names of what was renamed, and what is kept only for those who still call it.

use ledgerhook_model::{
    base::{EventId, Timestamp},
    events::Event,
    rulebook::Rulebook,
    tx::Tx,
};

use crate::{
    dynamo::StoreError,
    store::Store,
    tx::{RunError, Way},
};

impl Store {
    #[deprecated = "it is `backfill` now"]
    pub async fn file_format_1(&self) -> Result<(), StoreError> {
        self.backfill().await
    }

    #[deprecated = "it is `ensure_backfilled` now"]
    pub async fn ensure_filed(&self) -> Result<(), StoreError> {
        self.ensure_backfilled().await
    }

    /// Changes one event, and queues it if that leaves it unfinished.
    pub async fn edit_event(&self, id: &EventId, edit: impl Fn(&mut Event, Timestamp)) -> Result<Event, RunError> {
        let edit = |_: &mut Tx, event: &mut Event| {
            edit(event, self.clock.now());
            Ok(())
        };
        self.runner(&Rulebook::default(), Way::Racing).run_on_event(id, edit).await
    }
}
