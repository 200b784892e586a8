//! DynamoDB's operations, as dynoxide carries them out.

use dynoxide::{
    DynoxideError,
    actions::{self, vector_lifecycle::VectorIndexLifecycle},
    storage::Storage,
};
use futures_util::FutureExt;
use serde::{Serialize, de::DeserializeOwned};

pub(super) fn internal(cause: impl ToString) -> DynoxideError {
    DynoxideError::InternalServerError(cause.to_string())
}

/// A transaction's token is not remembered, since nothing here sends one twice.
pub(super) fn execute(storage: &Storage, operation: &str, body: &[u8]) -> dynoxide::Result<String> {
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
