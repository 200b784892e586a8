//! The application's `/v1`, behind API Gateway's IAM authorization.

use tower::ServiceExt;

fn main() -> std::process::ExitCode {
    ledgerhook_platform::lambda_main(async |platform| {
        let (router, ()) = tokio::join!(ledgerhook_api::router(&platform), platform.aws.prepare(&["dynamodb", "sqs"]));
        lambda_http::run(router?.map_request(ledgerhook_api::from_gateway)).await
    })
}
