//! Signature Version 4, for a POST with no query: the only kind of request that AWS's JSON protocol makes.
//!
//! The SDK's signer derives its key afresh for every call, and builds its canonical request for
//! any request at all. This keeps the day's key. A test holds its signatures to the SDK's.

use std::{
    sync::{Arc, Mutex, PoisonError},
    time::{Duration, SystemTime},
};

use aws_credential_types::Credentials;
use aws_sigv4::sign::v4::{calculate_signature, generate_signing_key};
use bytes::Bytes;
use futures_util::future::BoxFuture;
use http::{HeaderValue, Request, Response};
use ledgerhook_model::Timestamp;
use sha2::{Digest, Sha256};

use crate::{Clock, Transport, TransportError};

/// Signs each request for one service, and passes it on.
pub(crate) struct Signer {
    credentials: Credentials,
    region: String,
    service: &'static str,
    /// A day, and its key.
    key: Mutex<(String, Vec<u8>)>,
    clock: Clock,
    transport: Arc<dyn Transport>,
}

impl Signer {
    pub(crate) fn new(aws: &crate::Aws, service: &'static str) -> Self {
        let (credentials, region, transport) = (aws.credentials.clone(), aws.region.clone(), aws.transport.clone());
        Self { credentials, region, service, key: Mutex::default(), clock: Clock::system(), transport }
    }

    fn sign(&self, request: &mut Request<Bytes>, now: Timestamp) -> Result<(), http::Error> {
        let Self { credentials, region, service, .. } = self;
        let mut time: String = now.to_string().chars().take(19).filter(|c| !matches!(c, '-' | ':')).collect();
        time.push('Z');
        let day = time.get(..8).unwrap_or_default();
        let host = HeaderValue::from_str(request.uri().authority().map_or("", |authority| authority.as_str()))?;
        let headers = request.headers_mut();
        // It says again what `user-agent` says.
        headers.remove("x-amz-user-agent");
        headers.insert("host", host);
        headers.insert("x-amz-date", HeaderValue::from_str(&time)?);
        if let Some(token) = credentials.session_token() {
            headers.insert("x-amz-security-token", HeaderValue::from_str(token)?);
        }

        let is_signed = |name: &str| {
            matches!(name, "content-type" | "host") || name.starts_with("x-amz") && name != "x-amzn-trace-id"
        };
        let mut signed: Vec<_> = request
            .headers()
            .iter()
            .map(|(name, value)| (name.as_str(), value))
            .filter(|(name, _)| is_signed(name))
            .collect();
        signed.sort_unstable_by_key(|(name, _)| *name);
        let names = signed.iter().map(|(name, _)| *name).collect::<Vec<_>>().join(";");
        let mut canonical = Sha256::new();
        ["POST\n", request.uri().path(), "\n\n"].iter().for_each(|part| canonical.update(part));
        for (name, value) in signed {
            [name.as_bytes(), b":", value.as_bytes(), b"\n"].iter().for_each(|part| canonical.update(part));
        }
        ["\n", &names, "\n", &hex::encode(Sha256::digest(request.body()))]
            .iter()
            .for_each(|part| canonical.update(part));

        let scope = [day, region, service, "aws4_request"].join("/");
        let statement = ["AWS4-HMAC-SHA256", &time, &scope, &hex::encode(canonical.finalize())].join("\n");
        let mut key = self.key.lock().unwrap_or_else(PoisonError::into_inner);
        if key.0 != day {
            let at = SystemTime::UNIX_EPOCH + Duration::from_secs(now.seconds());
            *key = (
                day.to_owned(),
                generate_signing_key(credentials.secret_access_key(), at, region, service).as_ref().to_vec(),
            );
        }
        let signature = calculate_signature(&key.1, statement.as_bytes());
        let value = [
            "AWS4-HMAC-SHA256 Credential=",
            credentials.access_key_id(),
            "/",
            &scope,
            ", SignedHeaders=",
            &names,
            ", Signature=",
            &signature,
        ];
        request.headers_mut().insert("authorization", value.concat().try_into()?);
        Ok(())
    }
}

impl Transport for Signer {
    fn send(&self, mut request: Request<Bytes>) -> BoxFuture<'_, Result<Response<Bytes>, TransportError>> {
        match self.sign(&mut request, self.clock.now()) {
            Ok(()) => self.transport.send(request),
            Err(error) => Box::pin(std::future::ready(Err(TransportError(format!(
                "cannot sign with these credentials: {error}"
            ))))),
        }
    }
}

#[cfg(test)]
mod tests {
    use aws_sigv4::{
        http_request::{SignableBody, SignableRequest, SigningSettings, sign},
        sign::v4::SigningParams,
    };

    use super::*;
    use crate::{Aws, Https, Vars};

    #[test]
    fn signatures_are_those_of_the_sdk_on_either_side_of_midnight() {
        let headers = [
            ("content-type", "application/x-amz-json-1.0"),
            ("x-amz-target", "AmazonSQS.SendMessage"),
            ("x-amzn-query-mode", "true"),
            ("x-amzn-trace-id", "Root=1"),
        ];
        let body = r#"{"MessageBody":"Ọlá"}"#;
        for (url, token) in
            [("https://sqs.eu-west-1.amazonaws.com/", Some("session/token+1=")), ("http://127.0.0.1:4566/prefix", None)]
        {
            let credentials = Credentials::new("AKIDEXAMPLE", "secret/key", token.map(str::to_owned), None, "test");
            let transport = Arc::new(Https::new(&Vars::default()).unwrap());
            let signer = Signer::new(
                &Aws { region: "eu-west-1".into(), credentials: credentials.clone(), transport, vars: Vars::default() },
                "sqs",
            );
            for seconds in [1_772_495_998, 1_772_495_999, 1_772_496_000] {
                let request =
                    headers.iter().fold(Request::post(url), |request, (name, value)| request.header(*name, *value));
                let mut request = request.body(Bytes::from(body)).unwrap();
                signer.sign(&mut request, Timestamp::from_millis(seconds * 1000 + 999)).unwrap();

                let identity = credentials.clone().into();
                let params = SigningParams::builder()
                    .identity(&identity)
                    .region("eu-west-1")
                    .name("sqs")
                    .settings(SigningSettings::default());
                let params = params.time(SystemTime::UNIX_EPOCH + Duration::from_secs(seconds)).build().unwrap().into();
                let signable =
                    SignableRequest::new("POST", url, headers.into_iter(), SignableBody::Bytes(body.as_bytes()))
                        .unwrap();
                let expected = sign(signable, &params).unwrap().into_parts().0;
                assert_eq!(expected.headers().count(), 2 + usize::from(token.is_some()));
                for (name, value) in expected.headers() {
                    assert_eq!(request.headers()[name], value, "{name}");
                }
            }
        }
    }
}
