//! What is not AWS: Compose's API, WhatsApp, and the application's webhook.

use std::{
    collections::BTreeMap,
    sync::{Arc, Mutex},
};

use bytes::Bytes;
use futures_util::future::BoxFuture;
use http::{Request, Response};
use ledgerhook_platform::{Transport, TransportError};
use serde_json::{Value, json};

use crate::{aws::answer, chaos::Chaos};

pub(crate) struct Outside {
    pub(crate) chaos: Arc<Chaos>,
    /// Compose's records, by transaction id.
    pub(crate) deposits: Mutex<BTreeMap<String, Value>>,
    /// What the application took, by notification id.
    pub(crate) app: Mutex<BTreeMap<String, Value>>,
    pub(crate) whatsapp: Mutex<Vec<Value>>,
}

impl Transport for Outside {
    fn send(&self, request: Request<Bytes>) -> BoxFuture<'_, Result<Response<Bytes>, TransportError>> {
        Box::pin(async move {
            tokio::time::sleep(self.chaos.millis(5..=80)).await;
            let host = request.uri().host().unwrap();
            if self.chaos.strikes(if host == "compose.test" { "provider's API down" } else { "channel down" }) {
                return match self.chaos.number(0..=3) {
                    0 => std::future::pending().await,
                    1 => Err(TransportError("connection reset".to_owned())),
                    _ => Ok(answer(503, &json!({ "error": { "code": 131_016 } }))),
                };
            }
            let body: Value = serde_json::from_slice(request.body()).unwrap_or_default();
            match host {
                "compose.test" => {
                    return Ok(answer(
                        200,
                        &self.deposits.lock().unwrap()[request.uri().path().rsplit('/').next().unwrap()],
                    ));
                }
                "whatsapp.test" => self.whatsapp.lock().unwrap().push(body),
                _ => {
                    let earlier = self
                        .app
                        .lock()
                        .unwrap()
                        .insert(request.headers()["webhook-id"].to_str().unwrap().to_owned(), body.clone());
                    assert!(earlier.is_none_or(|earlier| earlier == body), "one id stands for two notifications");
                }
            }
            Ok(answer(200, &json!({})))
        })
    }
}
