//! The embedded DynamoDB: dynoxide on one SQLite connection.

mod database;
mod operations;

use std::{
    path::Path,
    sync::{Arc, Mutex, mpsc},
};

use anyhow::Result;
use bytes::Bytes;
use tokio::sync::oneshot;

pub(super) use self::database::Answer;
use self::{
    database::{Database, answer_of},
    operations::internal,
};

/// The most calls that share one sync, and so wait for each other.
const GROUP: usize = 32;

#[derive(Clone)]
pub(super) struct Tables {
    database: Arc<Mutex<Database>>,
    /// To a thread that answers them in turn, which costs less than many that wait for the lock.
    calls: mpsc::Sender<Call>,
}

struct Call {
    /// The thread keeps none of its own, so the database closes as its last user lets go.
    tables: Tables,
    operation: String,
    body: Bytes,
    reply: oneshot::Sender<Answer>,
}

impl Tables {
    /// Without a path they are in memory. With one, each write is on disk before it is answered.
    pub(super) fn open(path: Option<&Path>) -> Result<Self> {
        let database = Arc::new(Mutex::new(Database::open(path)?));
        let (calls, waiting) = mpsc::channel();
        // In memory there is no sync to share.
        let group = if path.is_some() { GROUP } else { 1 };
        std::thread::Builder::new().name("tables".to_owned()).spawn(move || serve(&waiting, group))?;
        Ok(Self { database, calls })
    }

    /// `None` if the thread has stopped.
    pub(super) async fn call(&self, operation: &str, body: Bytes) -> Option<Answer> {
        let (reply, answer) = oneshot::channel();
        self.calls.send(Call { tables: self.clone(), operation: operation.to_owned(), body, reply }).ok()?;
        answer.await.ok()
    }

    /// It blocks.
    pub(super) fn answer(&self, operation: &str, body: &[u8]) -> Answer {
        let answer = self.answer_all([(operation, body)]).pop();
        answer.unwrap_or_else(|| answer_of(Err(internal("an earlier call broke off"))))
    }

    /// Empty if an earlier call broke off.
    fn answer_all<'a>(&self, calls: impl IntoIterator<Item = (&'a str, &'a [u8])>) -> Vec<Answer> {
        self.database.lock().map(|mut database| database.answer(calls)).unwrap_or_default()
    }
}

/// Those that came while the last group was served make up the next.
fn serve(waiting: &mpsc::Receiver<Call>, most: usize) {
    for first in waiting {
        let tables = first.tables.clone();
        let group: Vec<_> = std::iter::once(first).chain(waiting.try_iter()).take(most).collect();
        let answers = tables.answer_all(group.iter().map(|call| (call.operation.as_str(), &*call.body)));
        for (call, answer) in group.into_iter().zip(answers) {
            let _ = call.reply.send(answer);
        }
    }
}
