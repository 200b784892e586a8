//! Where AWS is, and who we are to it.

use std::{fmt, sync::Arc, time::Duration};

use aws_credential_types::Credentials;
use aws_smithy_runtime_api::client::{
    http::{HttpConnector, HttpConnectorFuture, SharedHttpClient, SharedHttpConnector, http_client_fn},
    orchestrator::{HttpRequest, HttpResponse},
    result::ConnectorError,
};
use aws_smithy_types::body::SdkBody;
use bytes::Bytes;
use secrecy::SecretString;
use serde::Deserialize;

use crate::{SettingError, Transport, TransportError, Vars, signer::Signer};

#[derive(Clone)]
pub struct Aws {
    pub region: String,
    pub credentials: Credentials,
    pub transport: Arc<dyn Transport>,
    /// For the `AWS_ENDPOINT_URL` variables.
    pub vars: Vars,
}

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum ParameterError {
    #[error("there is no such parameter")]
    Missing,
    #[error("{0}")]
    Failed(String),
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
        Ok(Self { region: region.to_owned(), credentials, transport, vars: vars.clone() })
    }

    /// The address of `dynamodb`, `sqs` or `ssm`.
    pub fn endpoint(&self, service: &str) -> String {
        let given = self
            .vars
            .get(&format!("AWS_ENDPOINT_URL_{}", service.to_uppercase()))
            .or(self.vars.get("AWS_ENDPOINT_URL"));
        let domain = if self.region.starts_with("cn-") { "amazonaws.com.cn" } else { "amazonaws.com" };
        given.map_or_else(
            || format!("https://{service}.{}.{domain}", self.region),
            |url| url.trim_end_matches('/').to_owned(),
        )
    }

    /// Opens a connection to each of these services' hosts, if that is quick.
    pub async fn prepare(&self, services: &[&str]) {
        let hosts: std::collections::BTreeSet<_> = services.iter().map(|service| self.endpoint(service)).collect();
        let opening = futures_util::future::join_all(hosts.iter().map(|host| self.transport.prepare(host)));
        let _ = tokio::time::timeout(Duration::from_millis(500), opening).await;
    }

    /// A transport that signs each request for the service.
    pub fn signing(&self, service: &'static str) -> Arc<dyn Transport> {
        Arc::new(Signer::new(self, service))
    }

    /// Reads an SSM parameter. This one call is made by hand, since the SSM crate
    /// would add minutes to every build, and a third client to every cold start.
    pub async fn parameter(&self, name: &str, limit: Duration) -> Result<SecretString, ParameterError> {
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
            .map_err(|error| ParameterError::Failed(error.0))?;
        let answer: Answer = serde_json::from_slice(response.body()).unwrap_or_default();
        match answer.parameter {
            Some(parameter) => Ok(parameter.value.into()),
            None if answer.error.ends_with("ParameterNotFound") => Err(ParameterError::Missing),
            None => {
                Err(ParameterError::Failed(format!("SSM answered {} {}", response.status().as_u16(), answer.error)))
            }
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
        let request = http::Request::post(format!("{}/", self.endpoint(service)))
            .header("content-type", protocol)
            .header("x-amz-target", target);
        self.signing(service).send_within(limit, request.body(body.to_string().into())).await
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
