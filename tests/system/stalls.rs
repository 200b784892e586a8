//! `serve`'s ports, when their callers stall.

use std::sync::Arc;

use futures_util::FutureExt;
use ledgerhook_model::base::Provider::Paystack;
use tokio::{io::AsyncWriteExt, net::TcpStream};

use crate::rig::*;

const HEAD: &str = "POST /webhook-paystack HTTP/1.1\r\nhost: localhost\r\ncontent-length: 2000000\r\n\r\n";

/// Opens so many connections and sends the start of a request on each. All but `kept` must be closed unanswered.
async fn stall(count: usize, start: &[u8], kept: usize) {
    let rig = Rig::serve(Arc::new(tempfile::tempdir().unwrap()), &key_vars()).await;
    let mut streams = Vec::new();
    for _ in 0..count {
        let mut stream = TcpStream::connect(rig.addresses.webhooks.trim_start_matches("http://")).await.unwrap();
        // It may be closed already.
        let _ = stream.write_all(start).await;
        streams.push(stream);
    }
    assert_eq!(rig.event(Paystack, &charge("pay-1", 100)).await["state"], "unmatched");
    let is_closed = |stream: &&TcpStream| matches!(stream.peek(&mut [0]).now_or_never(), Some(Ok(0) | Err(_)));
    let is_enough = async || (streams.iter().filter(is_closed).count() >= count - kept).then_some(());
    eventually("the oldest are closed", is_enough).await;
}

#[tokio::test]
async fn stalled_connections_make_room_for_a_webhook() {
    stall(300, format!("{HEAD}{{").as_bytes(), 256).await;
}

#[tokio::test]
async fn stalled_bodies_hold_no_more_than_32_mib() {
    stall(60, format!("{HEAD}{}", " ".repeat(1 << 20)).as_bytes(), 32).await;
}
