//! One connection. A request reaches the router only once all of it has arrived.

use std::{convert::Infallible, net::SocketAddr, time::Duration};

use axum::{
    Router,
    body::Body,
    extract::ConnectInfo,
    response::{IntoResponse, Response},
};
use http::{Request, StatusCode};
use http_body_util::BodyExt;
use hyper::{
    body::{Body as _, Incoming},
    server::conn::http1,
    service::service_fn,
};
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::{net::TcpStream, time::timeout};
use tower::ServiceExt;

use super::waiting::Ticket;

/// For a request's head, which also ends an idle connection, and again for its body.
const PATIENCE: Duration = Duration::from_secs(20);
/// It bounds a request's head too.
const BUFFER: usize = 96 << 10;
/// API Gateway's own limit. Up to here a body is read to its end, so that its sender sees the refusal.
const READ_LIMIT: usize = 10 << 20;

pub(super) async fn serve(stream: TcpStream, peer: SocketAddr, router: Router, ticket: Ticket, body_limit: usize) {
    let _ = stream.set_nodelay(true);
    let service = service_fn(|mut request: Request<Incoming>| {
        request.extensions_mut().insert(ConnectInfo(peer));
        answer(request, router.clone(), &ticket, body_limit)
    });
    let connection = http1::Builder::new()
        .timer(TokioTimer::new())
        .header_read_timeout(PATIENCE)
        .max_buf_size(BUFFER)
        .serve_connection(TokioIo::new(stream), service);
    tokio::select! {
        biased;
        () = ticket.closed() => {}
        _ = connection => {}
    }
}

async fn answer(
    request: Request<Incoming>,
    router: Router,
    ticket: &Ticket,
    body_limit: usize,
) -> Result<Response, Infallible> {
    let (head, incoming) = request.into_parts();
    let response = match timeout(PATIENCE, read(incoming, ticket, body_limit)).await {
        Ok(Ok(body)) if ticket.stop_waiting() => router.oneshot(Request::from_parts(head, Body::from(body))).await?,
        Ok(Err(_)) => StatusCode::BAD_REQUEST.into_response(),
        Ok(Ok(_)) | Err(_) => StatusCode::REQUEST_TIMEOUT.into_response(),
    };
    ticket.wait();
    Ok(response)
}

async fn read(mut incoming: Incoming, ticket: &Ticket, limit: usize) -> hyper::Result<Vec<u8>> {
    let (mut body, mut length) = (Vec::new(), 0);
    while length <= READ_LIMIT.max(limit)
        && let Some(frame) = incoming.frame().await
    {
        let data = frame?.into_data().unwrap_or_default();
        length += data.len();
        if body.len() <= limit {
            body.extend_from_slice(&data);
        }
        if !incoming.is_end_stream() {
            ticket.hold(body.len());
        }
    }
    Ok(body)
}
