//! Runs each quarter of an hour. It audits and reconciles once a day, and reports what is overdue.

use std::time::Duration;

use lambda_runtime::{LambdaEvent, service_fn};
use ledgerhook_auditor::{Auditor, Occasion};
use serde_json::Value;

/// No step begins after this. With a last step's own limit, that is within the function's timeout.
const WORK_FOR: Duration = Duration::from_secs(540);

fn main() -> std::process::ExitCode {
    ledgerhook_platform::lambda_main(async |platform| {
        let auditor = &Auditor::new(&platform).await?;
        let handler = |event: LambdaEvent<Value>| async move {
            let occasion = if event.payload["scheduled"] == true { Occasion::Scheduled } else { Occasion::ByHand };
            auditor.run(occasion, WORK_FOR).await.map_err(lambda_runtime::Error::from)
        };
        lambda_runtime::run(service_fn(handler)).await
    })
}
