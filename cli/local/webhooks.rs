//! The webhook port, which stands in for API Gateway.

use std::{net::SocketAddr, sync::Arc};

use anyhow::Result;
use axum::{
    Router,
    extract::{ConnectInfo, DefaultBodyLimit, State},
    http::{StatusCode, request::Parts},
    response::{IntoResponse, Response},
    routing::post,
};
use bytes::Bytes;
use ledgerhook_ingress::{Answer, Receipt, Receiver};
use ledgerhook_model::base::Provider;
use ledgerhook_platform::{Platform, SettingError};
use ledgerhook_providers::{Delivery, dialect};

use crate::stack::{EVENT_HEADER, REPEAT_HEADER};

pub(super) fn router(platform: &Platform) -> Result<Router, SettingError> {
    Provider::ALL.iter().map(|provider| dialect(*provider)).try_fold(Router::new(), |router, dialect| {
        // The port bounds the body, and the receiver refuses one that is too long.
        let handler =
            post(receive).layer(DefaultBodyLimit::disable()).with_state(Arc::new(Receiver::new(dialect, platform)?));
        Ok(router.route(&format!("/{{stage}}{}", dialect.route()), handler.clone()).route(&dialect.route(), handler))
    })
}

async fn receive(State(receiver): State<Arc<Receiver>>, head: Parts, body: Bytes) -> Response {
    let headers: Vec<_> = head
        .headers
        .iter()
        .map(|(name, value)| (name.to_string(), String::from_utf8_lossy(value.as_bytes()).into_owned()))
        .collect();
    let source = head.extensions.get::<ConnectInfo<SocketAddr>>().map(|peer| peer.ip());
    let Receipt { answer, is_repeat } = receiver.receipt(Delivery { headers: &headers, body: &body }, source).await;
    let event = if let Answer::Received(id) = &answer { Some([(EVENT_HEADER, id.to_string())]) } else { None };
    let status = StatusCode::from_u16(answer.status()).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
    let repeat = is_repeat.then_some([(REPEAT_HEADER, "true")]);
    (status, event, repeat, [("content-type", "application/json")], answer.body()).into_response()
}
