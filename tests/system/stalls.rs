//! `serve`'s ports, when their callers stall.

use std::sync::Arc;

use futures_util::FutureExt;
use ledgerhook_model::base::Provider::Paystack;
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
};

use crate::rig::*;

/// Opens so many connections, sends the start of a request on each, and counts those that stay open.
async fn survivors(count: usize, start: &[u8]) -> usize {
    let rig = Rig::serve(Arc::new(tempfile::tempdir().unwrap()), &key_vars()).await;
    let mut streams = Vec::new();
    for _ in 0..count {
        let mut stream = TcpStream::connect(rig.addresses.webhooks.trim_start_matches("http://")).await.unwrap();
        // It may be closed already.
        let _ = stream.write_all(start).await;
        streams.push(stream);
    }
    assert_eq!(rig.event(Paystack, &charge("pay-1", 100)).await["state"], "unmatched");
    streams.retain_mut(|stream| stream.read(&mut [0]).now_or_never().is_none());
    streams.len()
}

#[tokio::test]
async fn stalled_connections_make_room_for_a_webhook() {
    assert!(survivors(300, b"POST /webhook-paystack HTTP/1.1\r\n").await <= 256);
}

#[tokio::test]
async fn stalled_bodies_hold_no_more_than_32_mib() {
    let head = b"POST /webhook-paystack HTTP/1.1\r\nhost: localhost\r\ncontent-length: 2000000\r\n\r\n";
    assert!(survivors(60, &[head.as_slice(), &vec![b' '; 1 << 20]].concat()).await <= 32);
}
