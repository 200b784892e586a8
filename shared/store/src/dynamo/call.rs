//! Calls to AWS: their time limits, their retries, and how many run at once.

use std::time::Duration;

use aws_sdk_dynamodb::error::{ProvideErrorMetadata, SdkError};
use futures_util::{StreamExt, TryStreamExt, stream};
use ledgerhook_model::tx::Halt;
use ledgerhook_platform::chain;

/// Each call has a socket of its own, and a function has 1,024 file descriptors.
const SIDE_BY_SIDE: usize = 32;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum StoreError {
    /// Not the fault of any record. It passes when AWS, or the set-up, is well again.
    #[error("{0}")]
    Unavailable(String),
    #[error("another write came between reading and committing")]
    Conflict,
    /// It will fail the same way until a person acts.
    #[error("{0}")]
    Damaged(String),
    #[error("a stored item has format {0}, and this version reads formats 1 to 3: deploy the newer version")]
    NewerFormat(u64),
}

impl StoreError {
    pub fn is_passing(&self) -> bool {
        matches!(self, Self::Unavailable(_) | Self::Conflict)
    }
}

impl From<Halt> for StoreError {
    fn from(halt: Halt) -> Self {
        match halt {
            Halt::Damaged(cause) => Self::Damaged(cause),
            Halt::Refused(refusal) => Self::Damaged(refusal.to_string()),
            Halt::Need(_) => Self::Conflict,
        }
    }
}

impl From<aws_sdk_dynamodb::error::BuildError> for StoreError {
    fn from(error: aws_sdk_dynamodb::error::BuildError) -> Self {
        Self::Damaged(error.to_string())
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Patience {
    tries: u32,
    each: Duration,
}

impl Patience {
    /// A dead connection still leaves time for a second try within a receiver's deadline.
    pub(crate) const RECEIVER: Self = Self { tries: 3, each: Duration::from_millis(1500) };
    pub(crate) const WORKER: Self = Self { tries: 3, each: Duration::from_secs(4) };
    /// For a hint that the sweeper would make up for.
    pub(crate) const BRIEF: Self = Self { tries: 2, each: Duration::from_secs(1) };
    /// For a write whose second try could be overtaken by its first.
    pub(crate) const ONCE: Self = Self { tries: 1, each: Duration::from_secs(1) };

    /// The inner error is a failed condition, which is an answer and not a fault.
    pub(crate) async fn conditional<T, E, F>(self, what: &str, send: impl Fn() -> F) -> Result<Result<T, E>, StoreError>
    where
        E: ProvideErrorMetadata + std::error::Error + 'static,
        F: Future<Output = Result<T, SdkError<E>>>,
    {
        let mut cause = String::new();
        for attempt in 0..self.tries {
            if attempt > 0 {
                pause(attempt).await;
            }
            // The SDK's futures are large, and would otherwise be copied into every caller's.
            cause = match tokio::time::timeout(self.each, Box::pin(send())).await {
                Ok(Ok(output)) => return Ok(Ok(output)),
                Ok(Err(SdkError::ServiceError(answer))) => {
                    let (status, error) = (answer.raw().status().as_u16(), answer.into_err());
                    let cause = format!(
                        "{status} {}: {}",
                        error.code().unwrap_or_default(),
                        error.message().unwrap_or_default()
                    );
                    match error.code() {
                        Some("ConditionalCheckFailedException" | "TransactionCanceledException") => {
                            return Ok(Err(error));
                        }
                        Some("ValidationException") => {
                            return Err(StoreError::Damaged(format!("{what} was refused: {cause}")));
                        }
                        _ => cause,
                    }
                }
                Ok(Err(error)) => chain(&error),
                Err(_) => format!("no answer in {} ms", self.each.as_millis()),
            };
        }
        Err(StoreError::Unavailable(format!("{what} failed: {cause}")))
    }

    pub(crate) async fn call<T, E, F>(self, what: &str, send: impl Fn() -> F) -> Result<T, StoreError>
    where
        E: ProvideErrorMetadata + std::error::Error + 'static,
        F: Future<Output = Result<T, SdkError<E>>>,
    {
        self.conditional(what, send).await?.map_err(|_| StoreError::Conflict)
    }
}

/// Runs any number of calls, a few at a time. The answers keep their order, and the first error ends it.
pub(crate) async fn fan_out<T, E>(calls: Vec<impl Future<Output = Result<T, E>>>) -> Result<Vec<T>, E> {
    stream::iter(calls).buffered(SIDE_BY_SIDE).try_collect().await
}

/// Waits a random while that doubles with each attempt, up to a second.
pub(crate) async fn pause(attempt: u32) {
    let longest = (15_u64 << attempt.min(7)).min(1000);
    tokio::time::sleep(Duration::from_millis(fastrand::u64(longest / 4..=longest))).await;
}
