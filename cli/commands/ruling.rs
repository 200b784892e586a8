//! What `accept` and `mark` share: a call that answers with an event, and can be previewed.

use anyhow::Result;
use ledgerhook_api::views::EventView;
use ledgerhook_model::base::Posting;

use super::{decision::Decision, events};
use crate::{
    stack::Event,
    terminal::{self, say},
};

/// `call` is told whether it is only a preview.
pub(super) struct Ruling<'a, C> {
    pub(super) decision: &'a Decision,
    pub(super) call: C,
}

impl<C: AsyncFn(bool) -> Result<Event>> Ruling<'_, C> {
    /// Shows the event as the call would leave it. With `--json` it does all that was asked, and gives `None`.
    pub(super) async fn preview(&self) -> Result<Option<Event>> {
        let preview = (self.call)(true).await?;
        if self.decision.on.json {
            terminal::json(&if self.decision.yes { (self.call)(false).await? } else { preview })?;
            return Ok(None);
        }
        events::show(&preview)?;
        Ok(Some(preview))
    }

    /// Makes the call if the person agrees, and tells of any effect that is not as it was shown.
    pub(super) async fn carry_out(&self, preview: &Event, action: &str) -> Result<Option<Event>> {
        if !self.decision.is_agreed(&format!("{action}, with these effects"))? {
            return Ok(None);
        }
        let event = (self.call)(false).await?;
        if movements(&event) != movements(preview) {
            say!("\nThe records changed since the preview, so the effects were these instead:\n")?;
            events::effects(&event)?;
        }
        Ok(Some(event))
    }
}

fn movements(event: &EventView) -> Vec<(&String, &Vec<Posting>)> {
    event.effects.iter().map(|effect| (&effect.summary, &effect.postings)).collect()
}
