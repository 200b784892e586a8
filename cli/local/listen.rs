//! Ports.

use std::net::{Ipv4Addr, SocketAddr};

use anyhow::{Result, anyhow};
use axum::{Router, serve::ListenerExt};
use tokio::net::TcpListener;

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
pub(crate) async fn serve(listener: TcpListener, router: Router) {
    let listener = listener.tap_io(|stream| drop(stream.set_nodelay(true)));
    let _ = axum::serve(listener, router.into_make_service_with_connect_info::<SocketAddr>()).await;
}
