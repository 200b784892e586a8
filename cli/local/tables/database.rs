//! The SQLite database beneath the tables. No answer leaves it before what it tells of is on disk.

use std::{fs::File, io, path::Path};

use anyhow::{Context, Result};
use dynoxide::storage::Storage;

use super::operations::{execute, internal};

/// A status and a body.
pub(crate) type Answer = (u16, String);

pub(super) struct Database {
    storage: Storage,
    /// SQLite's write-ahead log, if syncing it is left to us. Several commits can then share one sync.
    log: Option<File>,
    /// How many rows had been changed at the last sync. A process that was killed can have left one undone.
    synced: Option<u64>,
}

impl Database {
    pub(super) fn open(path: Option<&Path>) -> Result<Self> {
        let storage = match path {
            Some(path) => on_disk(path).with_context(|| format!("cannot open {}", path.display()))?,
            None => Storage::memory()?,
        };
        let sqlite = storage.conn();
        // 8 MB of pages in memory, and a log of 32 MB between checkpoints. Neither weakens a commit.
        sqlite.execute_batch(
            "PRAGMA cache_size = -8000; PRAGMA temp_store = MEMORY; PRAGMA wal_autocheckpoint = 16000",
        )?;
        // Each index has statements of its own, and the default keeps 16.
        sqlite.set_prepared_statement_cache_capacity(64);
        let file = path.and(sqlite.path());
        let log = file.and_then(|file| File::options().write(true).open(format!("{file}-wal")).ok());
        if log.is_some() {
            // SQLite still syncs around each checkpoint.
            sqlite.execute_batch("PRAGMA synchronous = NORMAL")?;
        }
        Ok(Self { storage, log, synced: None })
    }

    /// Carries out each operation with its body, in turn. A read waits for the sync too, since it can show a write.
    pub(super) fn answer<'a>(&mut self, calls: impl IntoIterator<Item = (&'a str, &'a [u8])>) -> Vec<Answer> {
        let results = calls.into_iter().map(|(operation, body)| execute(&self.storage, operation, body));
        let mut results: Vec<_> = results.collect();
        if let Err(error) = self.sync() {
            results.fill_with(|| Err(internal(format_args!("cannot write to the disk: {error}"))));
        }
        results.into_iter().map(answer_of).collect()
    }

    fn sync(&mut self) -> io::Result<()> {
        let changed = Some(self.storage.conn().total_changes());
        if let Some(log) = self.log.as_ref().filter(|_| changed != self.synced) {
            log.sync_data()?;
            self.synced = changed;
        }
        Ok(())
    }
}

fn on_disk(path: &Path) -> Result<Storage> {
    // A commit changes a little of many pages, and writes each one whole. Only a new file can take another size.
    rusqlite::Connection::open(path)?.execute_batch("PRAGMA page_size = 2048; PRAGMA journal_mode = WAL")?;
    Ok(Storage::new(path.to_str().context("the data folder's name is not UTF-8")?)?)
}

pub(super) fn answer_of(result: dynoxide::Result<String>) -> Answer {
    match result {
        Ok(json) => (200, json),
        Err(error) => (error.status_code(), error.to_json()),
    }
}
