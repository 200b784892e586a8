//! The application's `/v1`, behind API Gateway's IAM authorization.

use lambda_http::{Request, RequestExt, request::RequestContext};
use tower::ServiceExt;

fn main() -> std::process::ExitCode {
    ledgerhook_platform::lambda_main(async |platform| {
        let (router, ()) = tokio::join!(ledgerhook_api::router(&platform), platform.aws.prepare(&["dynamodb", "sqs"]));
        lambda_http::run(router?.map_request(without_stage)).await
    })
}

/// `lambda_http` puts a named stage before the path.
fn without_stage(mut request: Request) -> Request {
    let Some(RequestContext::ApiGatewayV2(context)) = request.request_context_ref() else { return request };
    let prefix = format!("/{}", context.stage.as_deref().unwrap_or_default());
    let rest = request.uri().path_and_query().and_then(|path| path.as_str().strip_prefix(&prefix));
    if let Some(uri) = rest.filter(|rest| rest.starts_with("/v1/")).and_then(|rest| rest.parse().ok()) {
        *request.uri_mut() = uri;
    }
    request
}
