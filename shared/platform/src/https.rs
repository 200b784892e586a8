//! The one HTTP client: HTTP/1.1 over rustls, with roots that are compiled in and need no parsing.

use std::{
    sync::{Arc, Mutex, PoisonError},
    task::{Context, Poll},
    time::{Duration, SystemTime},
};

use bytes::Bytes;
use futures_util::future::BoxFuture;
use http::{Request, Response, Uri};
use http_body_util::{BodyExt, Full, Limited};
use hyper_rustls::{HttpsConnector, HttpsConnectorBuilder};
use hyper_util::{
    client::legacy::{Client, connect::HttpConnector},
    rt::{TokioExecutor, TokioTimer},
};
use rustls::pki_types::{CertificateDer, pem::PemObject};
use tower::Service;

use crate::{SettingError, Transport, TransportError, Vars, chain};

/// Above DynamoDB's largest answer.
const ANSWER_LIMIT: usize = 20 << 20;
/// Servers drop idle connections, and a frozen process does not notice.
const IDLE_LIMIT: Duration = Duration::from_secs(50);

type Dialer = HttpsConnector<HttpConnector>;
type Stream = <Dialer as Service<Uri>>::Response;

pub struct Https {
    client: Client<Connector, Full<Bytes>>,
    connector: Connector,
}

impl Https {
    /// Trusts Mozilla's roots, and those in `AWS_CA_BUNDLE`.
    pub fn new(vars: &Vars) -> Result<Self, SettingError> {
        let unusable =
            |error: &dyn std::error::Error| SettingError::new("AWS_CA_BUNDLE", format_args!("cannot be used: {error}"));
        let mut roots = rustls::RootCertStore { roots: webpki_roots::TLS_SERVER_ROOTS.to_vec() };
        if let Some(path) = vars.get("AWS_CA_BUNDLE") {
            let certificates = CertificateDer::pem_file_iter(path).and_then(Iterator::collect::<Result<Vec<_>, _>>);
            roots.add_parsable_certificates(certificates.map_err(|error| unusable(&error))?);
        }
        #[allow(deprecated, reason = "ring has no post-quantum key exchange, but is far smaller and quicker to start")]
        let tls = rustls::ClientConfig::builder_with_provider(Arc::new(rustls::crypto::ring::default_provider()))
            .with_safe_default_protocol_versions()
            .map_err(|error| unusable(&error))?
            .with_root_certificates(roots)
            .with_no_client_auth();
        let mut tcp = HttpConnector::new();
        tcp.enforce_http(false);
        tcp.set_nodelay(true);
        let dialer =
            HttpsConnectorBuilder::new().with_tls_config(tls).https_or_http().enable_http1().wrap_connector(tcp);
        let connector = Connector { dialer, opened: Arc::default() };
        let client = Client::builder(TokioExecutor::new())
            .pool_timer(TokioTimer::new())
            .pool_idle_timeout(IDLE_LIMIT)
            .build(connector.clone());
        Ok(Self { client, connector })
    }
}

impl Transport for Https {
    fn send(&self, request: Request<Bytes>) -> BoxFuture<'_, Result<Response<Bytes>, TransportError>> {
        Box::pin(async move {
            let response =
                self.client.request(request.map(Full::new)).await.map_err(|error| TransportError(chain(&error)))?;
            let (head, body) = response.into_parts();
            let body =
                Limited::new(body, ANSWER_LIMIT).collect().await.map_err(|error| TransportError(chain(&*error)))?;
            Ok(Response::from_parts(head, body.to_bytes()))
        })
    }

    /// Lambda gives a function a whole core during init, and a fraction of one after it. So the
    /// handshake is done now, with no request, and the connection kept for the first.
    fn prepare(&self, url: &str) -> BoxFuture<'_, ()> {
        let url = url.parse::<Uri>();
        Box::pin(async move {
            let Ok(url) = url else { return };
            if let Ok(stream) = self.connector.dialer.clone().call(url.clone()).await {
                self.connector.opened.lock().unwrap_or_else(PoisonError::into_inner).push((
                    url,
                    SystemTime::now(),
                    stream,
                ));
            }
        })
    }
}

/// Hands out a connection that was opened ahead, or opens one.
#[derive(Clone)]
struct Connector {
    dialer: Dialer,
    opened: Arc<Mutex<Vec<(Uri, SystemTime, Stream)>>>,
}

impl Service<Uri> for Connector {
    type Response = Stream;
    type Error = <Dialer as Service<Uri>>::Error;
    type Future = BoxFuture<'static, Result<Stream, Self::Error>>;

    fn poll_ready(&mut self, context: &mut Context<'_>) -> Poll<Result<(), Self::Error>> {
        self.dialer.poll_ready(context)
    }

    fn call(&mut self, url: Uri) -> Self::Future {
        let mut opened = self.opened.lock().unwrap_or_else(PoisonError::into_inner);
        opened.retain(|(_, at, _)| at.elapsed().is_ok_and(|idle| idle < IDLE_LIMIT));
        match opened.iter().position(|(open, ..)| (open.scheme(), open.authority()) == (url.scheme(), url.authority()))
        {
            Some(index) => Box::pin(std::future::ready(Ok(opened.swap_remove(index).2))),
            None => self.dialer.call(url),
        }
    }
}
