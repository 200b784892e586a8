use std::{error::Error, time::Duration};

use bytes::Bytes;
use futures_util::future::BoxFuture;
use http::{Request, Response};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

/// Carries one HTTP request, and never follows a redirect.
pub trait Transport: Send + Sync {
    fn send(&self, request: Request<Bytes>) -> BoxFuture<'_, Result<Response<Bytes>, TransportError>>;

    /// Gets ready for a first request to this address.
    fn prepare(&self, _url: &str) -> BoxFuture<'_, ()> {
        Box::pin(async {})
    }

    /// Its calls never leave the process, so they need no signature.
    fn is_in_process(&self) -> bool {
        false
    }
}

/// No answer came. The request may still have had its effect.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{0}")]
pub struct TransportError(pub String);

impl dyn Transport {
    /// Takes the request as its builder gives it, since a token from outside may not fit a header.
    pub async fn send_within(
        &self,
        limit: Duration,
        request: http::Result<Request<Bytes>>,
    ) -> Result<Response<Bytes>, TransportError> {
        let request = request.map_err(|error| TransportError(format!("cannot make the request: {error}")))?;
        let late = |_| TransportError(format!("no answer in {} ms", limit.as_millis()));
        tokio::time::timeout(limit, self.send(request)).await.map_err(late)?
    }
}

/// An error and its causes, on one line.
pub fn chain(error: &dyn Error) -> String {
    let mut texts: Vec<_> =
        std::iter::successors(Some(error), |error| (*error).source()).map(ToString::to_string).collect();
    texts.dedup();
    texts.join(": ")
}

/// Text from outside as one segment of a URL's path.
pub fn path_segment(text: &str) -> String {
    const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_');
    utf8_percent_encode(text, ESCAPED).to_string()
}
