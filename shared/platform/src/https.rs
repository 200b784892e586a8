//! The one HTTP client: HTTP/1.1 over rustls, with roots that are compiled in and need no parsing.
//!
//! hyper-util keeps the connections. What is added here is for a process that Lambda freezes:
//! connections opened during init, and a fresh pool once those in the old one may be dead.

use std::{
    sync::{Arc, Mutex, MutexGuard, PoisonError},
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
    rt::TokioExecutor,
};
use rustls::pki_types::{CertificateDer, pem::PemObject};
use tower::Service;

use crate::{SettingError, Transport, TransportError, Vars, chain};

/// Above DynamoDB's largest answer.
const ANSWER_LIMIT: usize = 20 << 20;
/// Servers drop idle connections, and a frozen process does not notice.
const IDLE_LIMIT: Duration = Duration::from_secs(50);
/// A function has 1,024 file descriptors.
const IDLE_PER_HOST: usize = 64;

type Dialer = HttpsConnector<HttpConnector>;
type Stream = <Dialer as Service<Uri>>::Response;
type Failure = Box<dyn std::error::Error + Send + Sync>;

pub struct Https {
    dialer: Dialer,
    pool: Mutex<Option<Pool>>,
}

struct Pool {
    client: Arc<Client<Connector, Full<Bytes>>>,
    connector: Connector,
    /// By the wall clock, since the pool's own may stand still while the process is frozen.
    used: SystemTime,
}

/// Gives the pool a connection that was opened ahead, if there is one, and dials otherwise.
#[derive(Clone)]
struct Connector {
    dialer: Dialer,
    opened: Arc<Mutex<Vec<(Uri, Stream)>>>,
}

/// Discards the pool when dropped, which a request does if it fails or its caller stops waiting.
/// Connections die together, and a retry must not go through them one by one.
struct Unanswered<'a>(&'a Https);

impl Drop for Unanswered<'_> {
    fn drop(&mut self) {
        *lock(&self.0.pool) = None;
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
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
        Ok(Self { dialer, pool: Mutex::default() })
    }

    /// A client with the same trust, whose failures cost this one no connection.
    pub(crate) fn with_own_pool(&self) -> Self {
        Self { dialer: self.dialer.clone(), pool: Mutex::default() }
    }

    fn pooled<T>(&self, part: impl FnOnce(&Pool) -> T) -> T {
        let (mut pool, now) = (lock(&self.pool), SystemTime::now());
        pool.take_if(|pool| !now.duration_since(pool.used).is_ok_and(|idle| idle < IDLE_LIMIT));
        let pool = pool.get_or_insert_with(|| {
            let connector = Connector { dialer: self.dialer.clone(), opened: Arc::default() };
            let client = Client::builder(TokioExecutor::new())
                .pool_idle_timeout(IDLE_LIMIT)
                .pool_max_idle_per_host(IDLE_PER_HOST)
                .build(connector.clone());
            Pool { client: Arc::new(client), connector, used: now }
        });
        pool.used = now;
        part(pool)
    }

    async fn exchange(&self, request: Request<Bytes>) -> Result<Response<Bytes>, Failure> {
        let unanswered = Unanswered(self);
        let client = self.pooled(|pool| pool.client.clone());
        let (head, body) = client.request(request.map(Full::new)).await?.into_parts();
        let body = Limited::new(body, ANSWER_LIMIT).collect().await?.to_bytes();
        std::mem::forget(unanswered);
        Ok(Response::from_parts(head, body))
    }
}

impl Service<Uri> for Connector {
    type Response = Stream;
    type Error = Failure;
    type Future = BoxFuture<'static, Result<Stream, Failure>>;

    fn poll_ready(&mut self, context: &mut Context<'_>) -> Poll<Result<(), Failure>> {
        self.dialer.poll_ready(context)
    }

    fn call(&mut self, url: Uri) -> Self::Future {
        let is_for_url = |(to, _): &mut (Uri, _)| (to.scheme(), to.authority()) == (url.scheme(), url.authority());
        let opened = lock(&self.opened).extract_if(.., is_for_url).next();
        match opened {
            Some((_, stream)) => Box::pin(std::future::ready(Ok(stream))),
            None => self.dialer.call(url),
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
                && let Ok(stream) = self.dialer.clone().call(url.clone()).await
            {
                self.pooled(|pool| lock(&pool.connector.opened).push((url, stream)));
            }
        })
    }
}
