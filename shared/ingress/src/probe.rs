//! The event with which `doctor` tries a receiver. No provider has its type, so the rules ignore it.

use ledgerhook_model::{EventId, Provider};

use crate::receiver::id_by_bytes;

const START: &str = r#"{"ledgerhook":"probe","#;
const TYPE: &str = "ledgerhook.probe";

pub struct Probe(String);

impl Probe {
    /// Each is a new event.
    pub fn fresh() -> Self {
        let nonce = fastrand::u128(..);
        Self(format!(r#"{START}"event":"{TYPE}","event_type":"{TYPE}","type":"{TYPE}","nonce":"{nonce:x}"}}"#))
    }

    pub fn body(&self) -> &[u8] {
        self.0.as_bytes()
    }

    /// The id under which this provider's receiver stores it.
    pub fn event_id(&self, provider: Provider) -> EventId {
        id_by_bytes(provider, self.body())
    }
}

/// Anyone can send one. That only keeps their own request from raising an alarm.
pub(crate) fn is_probe(body: &[u8]) -> bool {
    body.starts_with(START.as_bytes())
}
