//! DynamoDB and SQS on a loopback port, with DynamoDB as far away as AWS's is.

use std::{
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
    time::Duration,
};

use anyhow::Result;
use axum::{extract::Request, middleware::Next, serve::ListenerExt};
use ledgerhook::local::Embedded;
use tokio::{net::TcpListener, task::JoinHandle, time::sleep};

/// Each way. A call's own work comes on top.
const TRAVEL: Duration = Duration::from_millis(5);

pub(crate) struct SlowAws {
    pub(crate) url: String,
    calls: Arc<AtomicU64>,
    server: JoinHandle<()>,
}

impl Drop for SlowAws {
    fn drop(&mut self) {
        self.server.abort();
    }
}

impl SlowAws {
    pub(crate) async fn start() -> Result<Self> {
        let calls = Arc::new(AtomicU64::new(0));
        let counted = calls.clone();
        let travel = move |request: Request, next: Next| {
            let target = request.headers().get("x-amz-target");
            let is_far = target.is_some_and(|target| target.as_bytes().starts_with(b"DynamoDB"));
            counted.fetch_add(is_far.into(), Ordering::Relaxed);
            async move {
                let way = if is_far { TRAVEL } else { Duration::ZERO };
                sleep(way).await;
                let response = next.run(request).await;
                sleep(way).await;
                response
            }
        };
        let router = Embedded::open(None)?.router().layer(axum::middleware::from_fn(travel));
        let listener = TcpListener::bind("127.0.0.1:0").await?;
        let url = format!("http://{}", listener.local_addr()?);
        let listener = listener.tap_io(|stream| drop(stream.set_nodelay(true)));
        Ok(Self { url, calls, server: tokio::spawn(async { drop(axum::serve(listener, router).await) }) })
    }

    /// Of DynamoDB, so far.
    pub(crate) fn calls(&self) -> u64 {
        self.calls.load(Ordering::Relaxed)
    }
}
