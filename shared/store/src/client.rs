//! The SDK's clients, without the parts that every call would pay for and nothing here uses.

use aws_smithy_runtime_api::client::auth::{AuthSchemeId, AuthSchemeOptionsFuture};
use ledgerhook_platform::{Aws, sdk_http_client};

/// Defines a function that builds one service's client. The two SDK crates share no trait to do it with.
macro_rules! client {
    ($service:ident, $sdk:ident) => {
        /// Retries and time limits are off, because the store sets its own. The transport signs.
        pub fn $service(aws: &Aws) -> $sdk::Client {
            use $sdk::config::{
                BehaviorVersion, ConfigBag, IdentityCache, Region, RuntimeComponents, StalledStreamProtectionConfig,
                auth,
                endpoint::{Endpoint, EndpointFuture, Params, ResolveEndpoint},
                retry::RetryConfig,
                timeout::TimeoutConfig,
            };

            #[derive(Debug)]
            struct Fixed(Endpoint);

            impl ResolveEndpoint for Fixed {
                fn resolve_endpoint<'a>(&'a self, _: &'a Params) -> EndpointFuture<'a> {
                    EndpointFuture::ready(Ok(self.0.clone()))
                }
            }

            #[derive(Debug)]
            struct Unsigned;

            impl auth::ResolveAuthScheme for Unsigned {
                fn resolve_auth_scheme<'a>(
                    &'a self,
                    _: &'a auth::Params,
                    _: &'a ConfigBag,
                    _: &'a RuntimeComponents,
                ) -> AuthSchemeOptionsFuture<'a> {
                    AuthSchemeOptionsFuture::ready(Ok(vec![AuthSchemeId::new("noAuth").into()]))
                }
            }

            let config = $sdk::Config::builder()
                .behavior_version(BehaviorVersion::latest())
                .region(Region::new(aws.region.clone()))
                .auth_scheme_resolver(Unsigned)
                .identity_cache(IdentityCache::no_cache())
                .http_client(sdk_http_client(aws.signing(stringify!($service))))
                .endpoint_resolver(Fixed(Endpoint::builder().url(aws.endpoint(stringify!($service))).build()))
                .retry_config(RetryConfig::disabled())
                .timeout_config(TimeoutConfig::disabled())
                .stalled_stream_protection(StalledStreamProtectionConfig::disabled());
            $sdk::Client::from_conf(config.build())
        }
    };
}

client!(dynamodb, aws_sdk_dynamodb);
client!(sqs, aws_sdk_sqs);
