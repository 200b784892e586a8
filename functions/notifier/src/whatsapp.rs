//! Template messages through the WhatsApp Cloud API.

use std::sync::Arc;

use ledgerhook_model::tx::{Attempt, Notification};
use ledgerhook_platform::{Phones, Platform, Secret, SettingError, Transport, path_segment};
use secrecy::{ExposeSecret, SecretString};
use serde_json::{Value, json};

use crate::SEND_LIMIT;

const TOKEN: &str = "WHATSAPP_TOKEN";
const PHONE_ID: &str = "WHATSAPP_PHONE_ID";
/// Outages and rate limits.
const PASSING_CODES: [u64; 10] = [1, 2, 4, 80_007, 130_429, 131_000, 131_016, 131_056, 131_057, 133_004];
const UNREADABLE_PHONE: &str =
    "the user's phone is not a number of any country: give it with its country code, or set PHONE_REGION";

pub(crate) struct WhatsApp {
    url: String,
    token: Secret<SecretString>,
    phones: Phones,
    language: String,
    invitation: String,
    shortfall: String,
    web: Arc<dyn Transport>,
}

impl WhatsApp {
    pub(crate) fn new(platform: &Platform) -> Result<Option<Self>, SettingError> {
        let vars = &platform.vars;
        let phone_id = match (vars.get(PHONE_ID), vars.has_secret(TOKEN)) {
            (Some(phone_id), true) => phone_id,
            (Some(_), false) => return Err(SettingError::new(TOKEN, "is not set, and WHATSAPP_PHONE_ID needs it")),
            (None, _) => return Ok(None),
        };
        let api = vars.url("WHATSAPP_API_URL")?.unwrap_or("https://graph.facebook.com/v23.0").trim_end_matches('/');
        let or = |name, default| vars.get(name).unwrap_or(default).to_owned();
        Ok(Some(Self {
            url: format!("{api}/{}/messages", path_segment(phone_id)),
            token: Secret::token(platform, TOKEN),
            phones: Phones::new(vars)?,
            language: or("WHATSAPP_LANGUAGE", "en"),
            invitation: or("WHATSAPP_INVITATION_TEMPLATE", "escrow_invited"),
            shortfall: or("WHATSAPP_SHORTFALL_TEMPLATE", "escrow_shortfall"),
            web: platform.web.clone(),
        }))
    }

    pub(crate) async fn send(&self, notification: &Notification, phone: &str) -> Result<Attempt, SettingError> {
        let Some(phone) = self.phones.e164(phone) else {
            return Ok(Attempt::Refused(UNREADABLE_PHONE.to_owned()));
        };
        let token = self.token.get().await?;
        Ok(self.post(&self.message(notification, &phone), &token).await)
    }

    async fn post(&self, message: &Value, token: &SecretString) -> Attempt {
        let request = (http::Request::post(&self.url).header("content-type", "application/json"))
            .header("authorization", format!("Bearer {}", token.expose_secret()))
            .body(message.to_string().into());
        let response = match self.web.send_within(SEND_LIMIT, request).await {
            Ok(response) if response.status().is_success() => return Attempt::Sent,
            Ok(response) => response,
            Err(error) => return Attempt::Retry(error.0),
        };
        // The error's text can hold the phone number, so only its code is kept.
        let answer: Value = serde_json::from_slice(response.body()).unwrap_or_default();
        match answer["error"]["code"].as_u64() {
            None => Attempt::Retry(format!("WhatsApp answered {}", response.status())),
            Some(code) if PASSING_CODES.contains(&code) => Attempt::Retry(format!("WhatsApp error {code}")),
            Some(code @ (0 | 190)) => Attempt::Refused(format!("WhatsApp error {code}: renew WHATSAPP_TOKEN")),
            Some(code @ 132_000..=132_016) => {
                Attempt::Refused(format!("WhatsApp error {code}: check the template's name, language and approval"))
            }
            Some(code) => Attempt::Refused(format!("WhatsApp error {code}")),
        }
    }

    /// Both templates take an amount and then the escrow's id.
    fn message(&self, notification: &Notification, phone: &str) -> Value {
        let data = &notification.data;
        let (template, money) = match notification.kind.as_str() {
            "escrow.shortfall" => (&self.shortfall, &data["missing"]),
            _ => (&self.invitation, &data["amount"]),
        };
        // A parameter may hold no line break, tab or long run of spaces.
        let parameter = |values: &[&Value]| {
            let words: Vec<_> =
                values.iter().filter_map(|value| value.as_str()).flat_map(str::split_whitespace).collect();
            json!({ "type": "text", "text": words.join(" ") })
        };
        let parameters = [parameter(&[&money["asset"], &money["value"]]), parameter(&[&data["id"]])];
        json!({
            "messaging_product": "whatsapp",
            // Without its `+`, Meta may put the business's own country code in front.
            "to": phone,
            "type": "template",
            "template": { "name": template, "language": { "code": self.language }, "components": [{ "type": "body", "parameters": parameters }] },
        })
    }
}
