//! Where AWS is, and who we are to it.

use std::{
    fmt,
    sync::Arc,
    time::{Duration, SystemTime},
};

use aws_credential_types::{
    Credentials,
    provider::{ProvideCredentials, SharedCredentialsProvider},
};
use aws_sigv4::{
    http_request::{SignableBody, SignableRequest, SigningSettings, sign},
    sign::v4::SigningParams,
};
use aws_smithy_runtime_api::client::{
    http::{HttpConnector, HttpConnectorFuture, SharedHttpClient, SharedHttpConnector, http_client_fn},
    orchestrator::{HttpRequest, HttpResponse},
    result::ConnectorError,
};
use aws_smithy_types::body::SdkBody;
use bytes::Bytes;
use secrecy::SecretString;
use serde::Deserialize;
use tokio::time::{Instant, sleep};

use crate::{SettingError, Transport, TransportError, Vars, chain};

const PARAMETER_TRIES: u32 = 3;

#[derive(Clone)]
pub struct Aws {
    pub region: String,
    /// Asked on every call, so one that fetches its credentials must keep them.
    pub credentials: SharedCredentialsProvider,
    pub transport: Arc<dyn Transport>,
    /// For the `AWS_ENDPOINT_URL` variables.
    pub vars: Vars,
}

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum ParameterError {
    #[error("there is no such parameter")]
    Missing,
    /// SSM answered, and would answer the same again.
    #[error("{0}")]
    Refused(String),
    /// SSM is throttling, failing or out of reach.
    #[error("{0}")]
    Unavailable(String),
}

impl Aws {
    /// Lambda puts the region and the role's credentials in variables, and they last as long as
    /// the process. So none of `aws-config`'s search is needed.
    pub(crate) fn from_vars(vars: &Vars, transport: Arc<dyn Transport>) -> Result<Self, SettingError> {
        let region = vars
            .get("AWS_DEFAULT_REGION")
            .filter(|_| vars.get("AWS_REGION").is_none())
            .map_or_else(|| vars.require("AWS_REGION"), Ok)?;
        let (id, secret) = (vars.require("AWS_ACCESS_KEY_ID")?, vars.require("AWS_SECRET_ACCESS_KEY")?);
        let credentials =
            Credentials::new(id, secret, vars.get("AWS_SESSION_TOKEN").map(str::to_owned), None, "variables");
        let credentials = SharedCredentialsProvider::new(credentials);
        Ok(Self { region: region.to_owned(), credentials, transport, vars: vars.clone() })
    }

    /// The address of a service such as `dynamodb`.
    pub fn endpoint(&self, service: &str) -> String {
        let domain = if self.region.starts_with("cn-") { "amazonaws.com.cn" } else { "amazonaws.com" };
        self.given_endpoint(service)
            .map_or_else(|| format!("https://{service}.{}.{domain}", self.region), str::to_owned)
    }

    /// The address that a variable puts in the place of AWS's own.
    pub fn given_endpoint(&self, service: &str) -> Option<&str> {
        let own = self.vars.get(&format!("AWS_ENDPOINT_URL_{}", service.to_uppercase()));
        own.or(self.vars.get("AWS_ENDPOINT_URL")).map(|url| url.trim_end_matches('/'))
    }

    /// Opens a connection to each of these services' hosts, if that is quick.
    pub async fn prepare(&self, services: &[&str]) {
        let hosts: std::collections::BTreeSet<_> = services.iter().map(|service| self.endpoint(service)).collect();
        let opening = futures_util::future::join_all(hosts.iter().map(|host| self.transport.prepare(host)));
        let _ = tokio::time::timeout(Duration::from_millis(500), opening).await;
    }

    /// Reads an SSM parameter. A failure that may pass is tried again, within `limit` in all.
    pub async fn parameter(&self, name: &str, limit: Duration) -> Result<SecretString, ParameterError> {
        let (deadline, mut tries) = (Instant::now() + limit, 0);
        loop {
            let result = self.read_parameter(name, deadline - Instant::now()).await;
            tries += 1;
            let is_passing = matches!(result, Err(ParameterError::Unavailable(_)));
            if !is_passing || tries == PARAMETER_TRIES {
                return result;
            }
            let pause = Duration::from_millis(fastrand::u64(25..=100)) * tries;
            if Instant::now() + 2 * pause >= deadline {
                return result;
            }
            sleep(pause).await;
        }
    }

    /// This one call is made without its SDK crate, which would add minutes to every build, and
    /// a third client to every cold start.
    async fn read_parameter(&self, name: &str, limit: Duration) -> Result<SecretString, ParameterError> {
        #[derive(Default, Deserialize)]
        #[serde(default, rename_all = "PascalCase")]
        struct Answer {
            parameter: Option<Parameter>,
            #[serde(rename = "__type")]
            error: String,
        }
        #[derive(Deserialize)]
        #[serde(rename_all = "PascalCase")]
        struct Parameter {
            value: String,
        }

        let body = serde_json::json!({ "Name": name, "WithDecryption": true });
        let response = self
            .call("ssm", "AmazonSSM.GetParameter", &body, limit)
            .await
            .map_err(|error| ParameterError::Unavailable(error.0))?;
        let answer: Answer = serde_json::from_slice(response.body()).unwrap_or_default();
        let cause = || format!("SSM answered {} {}", response.status().as_u16(), answer.error);
        match answer.parameter {
            Some(parameter) => Ok(parameter.value.into()),
            None if answer.error.ends_with("ParameterNotFound") => Err(ParameterError::Missing),
            None if answer.error.contains("Throttl") || matches!(response.status().as_u16(), 429 | 500..) => {
                Err(ParameterError::Unavailable(cause()))
            }
            None => Err(ParameterError::Refused(cause())),
        }
    }

    /// One call in AWS's JSON protocol.
    pub async fn call(
        &self,
        service: &'static str,
        target: &str,
        body: &serde_json::Value,
        limit: Duration,
    ) -> Result<http::Response<Bytes>, TransportError> {
        let protocol = if service == "ssm" { "application/x-amz-json-1.1" } else { "application/x-amz-json-1.0" };
        let request = http::Request::post(format!("{}/", self.endpoint(service)));
        let request = request.header("content-type", protocol).header("x-amz-target", target);
        self.send(service, request.body(body.to_string().into()), limit).await
    }

    /// One signed request, in any protocol.
    pub async fn send(
        &self,
        service: &str,
        request: http::Result<http::Request<Bytes>>,
        limit: Duration,
    ) -> Result<http::Response<Bytes>, TransportError> {
        self.transport.send_within(limit, Ok(self.sign(service, request).await?)).await
    }

    pub async fn sign(
        &self,
        service: &str,
        request: http::Result<http::Request<Bytes>>,
    ) -> Result<http::Request<Bytes>, TransportError> {
        let signed = async {
            let mut request = request?;
            let identity = self.credentials.provide_credentials().await?.into();
            let params = SigningParams::builder().identity(&identity).region(&self.region).name(service);
            let params = params.time(SystemTime::now()).settings(SigningSettings::default()).build()?.into();
            let headers =
                request.headers().iter().filter_map(|(name, value)| Some((name.as_str(), value.to_str().ok()?)));
            let (url, body) = (request.uri().to_string(), SignableBody::Bytes(request.body()));
            let (signature, _) =
                sign(SignableRequest::new(request.method().as_str(), url, headers, body)?, &params)?.into_parts();
            signature.apply_to_request_http1x(&mut request);
            Ok::<_, Box<dyn std::error::Error + Send + Sync>>(request)
        };
        signed.await.map_err(|error| TransportError(format!("cannot sign the call: {}", chain(&*error))))
    }
}

/// A transport, as the SDK wants it.
pub fn sdk_http_client(transport: Arc<dyn Transport>) -> SharedHttpClient {
    let connector = SharedHttpConnector::new(SdkConnector(transport));
    http_client_fn(move |_, _| connector.clone())
}

struct SdkConnector(Arc<dyn Transport>);

impl fmt::Debug for SdkConnector {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("SdkConnector")
    }
}

impl HttpConnector for SdkConnector {
    fn call(&self, request: HttpRequest) -> HttpConnectorFuture {
        let transport = self.0.clone();
        HttpConnectorFuture::new(async move {
            let request = request.try_into_http1x().map_err(|error| ConnectorError::user(error.into()))?;
            let request = request.map(|body| Bytes::copy_from_slice(body.bytes().unwrap_or_default()));
            let response = transport.send(request).await.map_err(|error| ConnectorError::io(error.into()))?;
            HttpResponse::try_from(response.map(SdkBody::from))
                .map_err(|error| ConnectorError::other(error.into(), None))
        })
    }
}
