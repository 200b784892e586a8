//! Delivers the notifications that the two channel queues name.

use lambda_runtime::{LambdaEvent, service_fn};
use ledgerhook_notifier::Notifier;
use ledgerhook_store::Batch;

fn main() -> std::process::ExitCode {
    ledgerhook_platform::lambda_main(async |platform| {
        let notifier = &Notifier::new(&platform).await?;
        let handler = |event: LambdaEvent<Batch>| async move {
            Ok::<_, std::convert::Infallible>(notifier.handle(&event.payload).await)
        };
        lambda_runtime::run(service_fn(handler)).await
    })
}
