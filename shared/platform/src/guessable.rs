//! Keys that a stranger could guess, or look up.

/// Anyone who captures one signed request can try shorter keys offline.
const FEWEST_BYTES: usize = 16;
/// Those in events/gateway/keys.json, and the one in the documentation of Svix and Standard Webhooks.
const PUBLIC_EXAMPLES: [&str; 4] = [
    "example-key-for-local-use-only",
    "ZXhhbXBsZS1rZXktZm9yLWxvY2FsLXVzZS1vbmx5",
    "2qnOhpC4FxPZTHBIHfboBH0S72zuQblTq56j7wwL1r0",
    "MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw",
];
/// These hold base64, in which four characters are three bytes.
const IN_BASE64: [&str; 2] = ["APP_WEBHOOK_SECRET", "COMPOSE_WEBHOOK_SECRET"];
/// What a provider puts before every key.
const PREFIXES: [&str; 3] = ["whsec_", "sk_live_", "sk_test_"];

#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum Guessable {
    #[error("it is shorter than {FEWEST_BYTES} bytes")]
    Short,
    #[error("it is a published example")]
    PublicExample,
}

/// Why one of the keys in a secret variable's value is guessable, if one is.
pub fn guessable(variable: &str, keys: &str) -> Option<Guessable> {
    let keys = keys.split(',').map(|key| key.trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}'));
    keys.filter(|key| !key.is_empty()).find_map(|key| {
        let key = PREFIXES.iter().find_map(|prefix| key.strip_prefix(prefix)).unwrap_or(key);
        let unpadded = key.trim_end_matches('=');
        let bytes = if IN_BASE64.contains(&variable) { unpadded.len() * 3 / 4 } else { key.len() };
        match PUBLIC_EXAMPLES.contains(&unpadded) {
            true => Some(Guessable::PublicExample),
            false => (bytes < FEWEST_BYTES).then_some(Guessable::Short),
        }
    })
}
