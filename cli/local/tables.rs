//! The embedded DynamoDB: dynoxide on one SQLite connection.

use std::{
    path::Path,
    sync::{Arc, Mutex, mpsc},
};

use anyhow::{Context, Result};
use bytes::Bytes;
use dynoxide::{
    DynoxideError,
    actions::{self, vector_lifecycle::VectorIndexLifecycle},
    storage::Storage,
};
use futures_util::FutureExt;
use serde::{Serialize, de::DeserializeOwned};
use tokio::sync::oneshot;

/// A status and a body.
pub(super) type Answer = (u16, String);

#[derive(Clone)]
pub(super) struct Tables {
    storage: Arc<Mutex<Storage>>,
    /// To a thread that answers them in turn, which costs less than many that wait for the lock.
    calls: mpsc::Sender<Call>,
}

struct Call {
    tables: Tables,
    operation: String,
    body: Bytes,
    reply: oneshot::Sender<Answer>,
}

impl Tables {
    /// Without a path they are in memory. With one, each write is on disk before it is answered.
    pub(super) fn open(path: Option<&Path>) -> Result<Self> {
        let storage = match path {
            Some(path) => Storage::new(path.to_str().context("the data folder's name is not UTF-8")?)
                .with_context(|| format!("cannot open {}", path.display()))?,
            None => Storage::memory()?,
        };
        // 8 MB of pages in memory, and a log of 16 MB between checkpoints. Neither weakens a commit.
        storage
            .conn()
            .execute_batch("PRAGMA cache_size = -8000; PRAGMA temp_store = MEMORY; PRAGMA wal_autocheckpoint = 4000")?;
        // Each index has statements of its own, and the default keeps 16.
        storage.conn().set_prepared_statement_cache_capacity(64);
        let (calls, waiting) = mpsc::channel();
        std::thread::Builder::new().name("tables".to_owned()).spawn(move || {
            for Call { tables, operation, body, reply } in waiting {
                let _ = reply.send(tables.answer(&operation, &body));
            }
        })?;
        Ok(Self { storage: Arc::new(Mutex::new(storage)), calls })
    }

    /// `None` if the thread has stopped.
    pub(super) async fn call(&self, operation: &str, body: Bytes) -> Option<Answer> {
        let (reply, answer) = oneshot::channel();
        self.calls.send(Call { tables: self.clone(), operation: operation.to_owned(), body, reply }).ok()?;
        answer.await.ok()
    }

    /// It blocks.
    pub(super) fn answer(&self, operation: &str, body: &[u8]) -> Answer {
        let storage = self.storage.lock().map_err(internal);
        match storage.and_then(|storage| execute(&storage, operation, body)) {
            Ok(json) => (200, json),
            Err(error) => (error.status_code(), error.to_json()),
        }
    }
}

fn internal(cause: impl ToString) -> DynoxideError {
    DynoxideError::InternalServerError(cause.to_string())
}

/// A transaction's token is not remembered, since nothing here sends one twice.
fn execute(storage: &Storage, operation: &str, body: &[u8]) -> dynoxide::Result<String> {
    fn run<I: DeserializeOwned, O: Serialize, F: Future<Output = dynoxide::Result<O>>>(
        body: &[u8],
        action: impl FnOnce(I) -> F,
    ) -> dynoxide::Result<String> {
        let input =
            serde_json::from_slice(body).map_err(|error| DynoxideError::ValidationException(error.to_string()))?;
        let output = action(input).now_or_never().ok_or_else(|| internal("SQLite's backend never waits"))??;
        serde_json::to_string(&output).map_err(internal)
    }
    let vectors = &VectorIndexLifecycle::new();
    match operation {
        "BatchGetItem" => run(body, |input| actions::batch_get_item::execute(storage, input)),
        "CreateTable" => run(body, |input| actions::create_table::execute(storage, input)),
        "DeleteItem" => run(body, |input| actions::delete_item::execute(storage, input)),
        "DescribeTable" => run(body, |input| actions::describe_table::execute(storage, input, vectors)),
        "GetItem" => run(body, |input| actions::get_item::execute(storage, input)),
        "ListTables" => run(body, |input| actions::list_tables::execute(storage, input)),
        "PutItem" => run(body, |input| actions::put_item::execute(storage, input)),
        "Query" => run(body, |input| actions::query::execute(storage, input)),
        "Scan" => run(body, |input| actions::scan::execute(storage, input)),
        "TransactWriteItems" => run(body, |input| actions::transact_write_items::execute(storage, input)),
        "UpdateItem" => run(body, |input| actions::update_item::execute(storage, input)),
        "UpdateTable" => run(body, |input| actions::update_table::execute(storage, input, vectors)),
        other => Err(DynoxideError::ValidationException(format!("the local stack does not offer {other}"))),
    }
}
