//! The application's own webhook, signed to the Standard Webhooks specification.

use std::sync::Arc;

use ledgerhook_model::{
    base::Timestamp,
    tx::{Attempt, Notification},
};
use ledgerhook_platform::{Destination, Platform, Secret, SettingError, Transport};
use ledgerhook_providers::{Keys, standard_webhooks};
use serde_json::json;

use crate::SEND_LIMIT;

const SECRET: &str = "APP_WEBHOOK_SECRET";

pub(crate) struct App {
    destination: Destination,
    keys: Secret<Keys>,
    web: Arc<dyn Transport>,
}

impl App {
    pub(crate) fn new(platform: &Platform) -> Result<Option<Self>, SettingError> {
        let Some(destination) = platform.vars.destination("APP_WEBHOOK_URL")? else { return Ok(None) };
        if !platform.vars.has_secret(SECRET) {
            return Err(SettingError::new(SECRET, "is not set, and APP_WEBHOOK_URL needs it"));
        }
        let parse = |list: &str| standard_webhooks::keys(list).map_err(|error| error.to_string());
        if let Some(Err(problem)) = platform.vars.get(SECRET).map(parse) {
            return Err(SettingError::new(SECRET, problem));
        }
        Ok(Some(Self { destination, keys: Secret::new(platform, SECRET, parse), web: platform.web.clone() }))
    }

    pub(crate) async fn send(&self, notification: &Notification, now: Timestamp) -> Result<Attempt, SettingError> {
        let keys = self.keys.get().await?;
        let Notification { id, kind, user, data, event, created_at, version, wallet, other_wallets, .. } = notification;
        let mut body = json!({
            "id": id, "type": kind, "timestamp": created_at, "user": user, "event": event, "version": version,
            "wallet": wallet, "data": data,
        });
        if !other_wallets.is_empty() {
            body["other_wallets"] = json!(other_wallets);
        }
        let body = body.to_string();
        let Destination { url, authorization } = &self.destination;
        let request =
            http::Request::post(url).header("content-type", "application/json").header("user-agent", "ledgerhook");
        let request = authorization.iter().fold(request, |request, login| request.header("authorization", login));
        let headers = standard_webhooks::sign("webhook", &keys, id, body.as_bytes(), now);
        let request = headers.into_iter().fold(request, |request, (name, value)| request.header(name, value));
        let response = self.web.send_within(SEND_LIMIT, request.body(body.into())).await;
        Ok(match response.map(|response| response.status()) {
            Ok(status) if status.is_success() => Attempt::Sent,
            // The specification's way to say "stop".
            Ok(http::StatusCode::GONE) => Attempt::Refused("the application answered 410 Gone".to_owned()),
            Ok(status) => Attempt::Retry(format!("the application answered {status}")),
            Err(error) => Attempt::Retry(error.0),
        })
    }
}
