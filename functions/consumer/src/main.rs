//! Applies the events that the events queue names.

use lambda_runtime::{LambdaEvent, service_fn};
use ledgerhook_consumer::Consumer;
use ledgerhook_store::Batch;

fn main() -> std::process::ExitCode {
    ledgerhook_platform::lambda_main(async |platform| {
        let (consumer, ()) = tokio::join!(Consumer::new(&platform), platform.aws.prepare(&["dynamodb", "sqs"]));
        let consumer = &consumer?;
        let handler = |event: LambdaEvent<Batch>| async move {
            Ok::<_, std::convert::Infallible>(consumer.handle(&event.payload).await)
        };
        lambda_runtime::run(service_fn(handler)).await
    })
}
