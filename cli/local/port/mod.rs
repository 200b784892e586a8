//! A port that keeps answering, in bounded memory, however many of its callers stall.

mod connection;
mod waiting;

use std::{
    net::{Ipv4Addr, SocketAddr},
    sync::Arc,
    time::Duration,
};

use anyhow::{Result, anyhow};
use axum::Router;
use tokio::{net::TcpListener, task::JoinSet, time::sleep};

use self::waiting::Waiting;

const LOOK_AGAIN: Duration = Duration::from_millis(50);

#[derive(Clone, Copy)]
pub(crate) struct Limits {
    connections: usize,
    /// A longer body reaches the router cut off somewhere beyond this length.
    body: usize,
}

/// The two ports that are always open fit in the usual 1,024 file descriptors together.
impl Limits {
    pub(super) const WEBHOOKS: Self = Self { connections: 256, body: ledgerhook_ingress::BODY_LIMIT };
    pub(crate) const ADMIN: Self = Self { connections: 640, body: 2 << 20 };
    pub(super) const AWS: Self = Self { connections: 640, body: super::embedded::BODY_LIMIT };
}

/// Returns the listener and its URL. `flag` is the one that would choose another port.
pub(crate) async fn loopback(port: u16, flag: &str) -> Result<(TcpListener, String)> {
    bind((Ipv4Addr::LOCALHOST, port).into(), flag).await
}

pub(super) async fn bind(address: SocketAddr, flag: &str) -> Result<(TcpListener, String)> {
    let listener = TcpListener::bind(address).await.map_err(|error| match error.kind() {
        std::io::ErrorKind::AddrInUse => {
            anyhow!("port {} is in use: stop what listens there, or choose another with {flag}", address.port())
        }
        _ => anyhow!("cannot listen on {address} ({error}): choose another with {flag}"),
    })?;
    let url = format!("http://{}", listener.local_addr()?);
    Ok((listener, url))
}

/// It retries a failed accept, so it never ends.
pub(crate) async fn serve(listener: TcpListener, router: Router, limits: Limits) {
    let waiting = Arc::new(Waiting::default());
    let mut connections = JoinSet::new();
    loop {
        match listener.accept().await {
            Ok((stream, peer)) => {
                connections.spawn(connection::serve(stream, peer, router.clone(), waiting.admit(), limits.body));
            }
            // Most likely the process has no file descriptor left.
            Err(_) => make_room(&waiting, &mut connections).await,
        }
        while connections.try_join_next().is_some() {}
        while connections.len() > limits.connections {
            make_room(&waiting, &mut connections).await;
        }
    }
}

/// If every connection has a call under way, new ones stay in the system's backlog until one ends.
async fn make_room(waiting: &Waiting, connections: &mut JoinSet<()>) {
    waiting.close_longest();
    tokio::select! {
        Some(_) = connections.join_next() => {}
        () = sleep(LOOK_AGAIN) => {}
    }
}
