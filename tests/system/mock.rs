//! A loopback server that keeps what it is sent, and answers as it is told.

use std::sync::{Arc, Mutex};

use axum::{
    Router,
    extract::DefaultBodyLimit,
    response::{IntoResponse, Response},
};
use bytes::Bytes;
use http::{HeaderMap, StatusCode, Uri};
use serde_json::Value;
use tokio::task::JoinSet;

#[derive(Clone)]
pub(crate) struct Seen {
    pub(crate) uri: String,
    pub(crate) headers: HeaderMap,
    pub(crate) body: Bytes,
}

impl Seen {
    pub(crate) fn json(&self) -> Value {
        serde_json::from_slice(&self.body).unwrap()
    }
}

pub(crate) struct Mock {
    pub(crate) url: String,
    seen: Arc<Mutex<Vec<Seen>>>,
    _server: JoinSet<()>,
}

pub(crate) fn reply(status: u16, body: &Value) -> Option<Response> {
    Some((StatusCode::from_u16(status).unwrap(), axum::Json(body)).into_response())
}

impl Mock {
    /// `answer` gets the request, and how many came before it. Where it gives `None`, the request hangs.
    pub(crate) async fn start(answer: impl Fn(&Seen, usize) -> Option<Response> + Send + Sync + 'static) -> Self {
        let (seen, answer) = (Arc::new(Mutex::new(Vec::new())), Arc::new(answer));
        let kept = seen.clone();
        let handler = move |uri: Uri, headers, body| async move {
            let request = Seen { uri: uri.to_string(), headers, body };
            let count = kept.lock().map(|mut kept| (kept.len(), kept.push(request.clone())).0).unwrap();
            match answer(&request, count) {
                Some(response) => response,
                None => std::future::pending().await,
            }
        };
        Self { seen, ..Self::of(Router::new().fallback(handler).layer(DefaultBodyLimit::disable())).await }
    }

    pub(crate) async fn of(router: Router) -> Self {
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let (url, mut server) = (format!("http://{}", listener.local_addr().unwrap()), JoinSet::new());
        server.spawn(async { axum::serve(listener, router).await.unwrap() });
        Self { url, seen: Arc::default(), _server: server }
    }

    pub(crate) fn seen(&self) -> Vec<Seen> {
        self.seen.lock().unwrap().clone()
    }
}

/// An address that refuses connections, for as long as the socket is kept.
pub(crate) fn refusing() -> (String, tokio::net::TcpSocket) {
    let socket = tokio::net::TcpSocket::new_v4().unwrap();
    socket.bind(([127, 0, 0, 1], 0).into()).unwrap();
    (format!("http://{}", socket.local_addr().unwrap()), socket)
}
