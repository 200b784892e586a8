//! The one HTTP client: HTTP/1.1 over rustls, with roots that are compiled in and need no parsing.
//!
//! It keeps its own connections, and a request drives the one that it uses. hyper-util's pool
//! needs a task for each and a timer, which cost CPU and stand still while Lambda has the
//! process frozen.

use std::{
    pin::pin,
    sync::{Arc, Mutex, PoisonError},
    time::{Duration, SystemTime},
};

use bytes::Bytes;
use futures_util::{
    FutureExt,
    future::{BoxFuture, Either, select},
};
use http::{
    Request, Response, Uri,
    header::{Entry, HOST},
};
use http_body_util::{BodyExt, Full, Limited};
use hyper::client::conn::http1;
use hyper_rustls::{HttpsConnector, HttpsConnectorBuilder};
use hyper_util::client::legacy::connect::HttpConnector;
use rustls::pki_types::{CertificateDer, pem::PemObject};
use tower::Service;

use crate::{SettingError, Transport, TransportError, Vars, chain};

/// Above DynamoDB's largest answer.
const ANSWER_LIMIT: usize = 20 << 20;
/// Servers drop idle connections, and a frozen process does not notice.
const IDLE_LIMIT: Duration = Duration::from_secs(50);

type Dialer = HttpsConnector<HttpConnector>;
type Failure = Box<dyn std::error::Error + Send + Sync>;

pub struct Https {
    dialer: Dialer,
    #[expect(clippy::vec_box, reason = "a link is kilobytes large, and moves in and out on every request")]
    idle: Mutex<Vec<Box<Link>>>,
}

struct Link {
    origin: Uri,
    used: SystemTime,
    sender: http1::SendRequest<Full<Bytes>>,
    connection: http1::Connection<<Dialer as Service<Uri>>::Response, Full<Bytes>>,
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
        Ok(Self { dialer, idle: Mutex::default() })
    }

    async fn open(&self, url: &Uri) -> Result<Box<Link>, Failure> {
        let (sender, connection) = http1::handshake(self.dialer.clone().call(url.clone()).await?).await?;
        Ok(Box::new(Link { origin: url.clone(), used: SystemTime::now(), sender, connection }))
    }

    /// The connection that was used last, if the server has not closed it.
    fn reuse(&self, url: &Uri) -> Option<Box<Link>> {
        let mut idle = self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        idle.retain(|link| link.used.elapsed().is_ok_and(|idle| idle < IDLE_LIMIT));
        loop {
            let index = idle
                .iter()
                .rposition(|link| (link.origin.scheme(), link.origin.authority()) == (url.scheme(), url.authority()))?;
            let mut link = idle.remove(index);
            if (&mut link.connection).now_or_never().is_none() && link.sender.is_ready() {
                return Some(link);
            }
        }
    }

    fn keep(&self, mut link: Box<Link>) {
        link.used = SystemTime::now();
        self.idle.lock().unwrap_or_else(PoisonError::into_inner).push(link);
    }

    async fn exchange(&self, mut request: Request<Bytes>) -> Result<Response<Bytes>, Failure> {
        let url = std::mem::take(request.uri_mut());
        *request.uri_mut() = url.path_and_query().cloned().map(Uri::from).unwrap_or_default();
        if let Entry::Vacant(host) = request.headers_mut().entry(HOST) {
            host.insert(url.authority().ok_or("the address has no host")?.as_str().try_into()?);
        }
        let mut link = match self.reuse(&url) {
            Some(link) => link,
            None => self.open(&url).await?,
        };
        let sent = link.sender.send_request(request.map(Full::new));
        let answer = pin!(async {
            let (head, body) = sent.await?.into_parts();
            Ok(Response::from_parts(head, Limited::new(body, ANSWER_LIMIT).collect().await?.to_bytes()))
        });
        match select(&mut link.connection, answer).await {
            Either::Right((answer, _)) => answer.inspect(|_| self.keep(link)),
            // The server closed the connection, perhaps just after a whole answer.
            Either::Left((closed, answer)) => {
                drop(link);
                answer.await.map_err(|error| closed.err().map_or(error, Into::into))
            }
        }
    }
}

impl Transport for Https {
    fn send(&self, request: Request<Bytes>) -> BoxFuture<'_, Result<Response<Bytes>, TransportError>> {
        Box::pin(async move { self.exchange(request).await.map_err(|error| TransportError(chain(&*error))) })
    }

    /// Lambda gives a function a whole core during init, and a fraction of one after it. So the
    /// handshake is done now, with no request, and the connection kept for the first.
    fn prepare(&self, url: &str) -> BoxFuture<'_, ()> {
        let url = url.parse::<Uri>();
        Box::pin(async move {
            if let Ok(url) = url
                && let Ok(link) = self.open(&url).await
            {
                self.keep(link);
            }
        })
    }
}
