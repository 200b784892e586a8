//! The flags of a command that shows what it would do, and asks.

use std::io;

use ledgerhook_api::bodies::Note;

use crate::{stack::Operate, terminal::consent};

#[derive(clap::Args)]
pub(super) struct Decision {
    /// Why, or how you know. It is kept in the action log
    #[arg(long)]
    pub(super) note: String,
    /// Do it without asking. Without it, --json only shows what would happen
    #[arg(long, short)]
    pub(super) yes: bool,
    #[command(flatten)]
    pub(super) on: Operate,
}

impl Decision {
    /// For a call's body.
    pub(super) fn noted(&self) -> Option<Note> {
        Some(Note(self.note.clone()))
    }

    /// `action` completes "This will …". A program, which asks for JSON, is never asked.
    pub(super) fn is_agreed(&self, action: &str) -> io::Result<bool> {
        Ok(self.yes || (!self.on.json && consent::is_given(action)?))
    }
}
