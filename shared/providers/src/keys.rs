use ed25519_dalek::VerifyingKey;
use secrecy::{ExposeSecret, SecretSlice};

/// The bytes of one key. It is never blank, and prints as redacted.
#[derive(Debug)]
pub struct Key {
    bytes: SecretSlice<u8>,
    /// The curve point of a public key, which is too costly to work out for each request.
    point: Option<Box<VerifyingKey>>,
}

/// At least one key. There are several during a rotation.
#[derive(Debug)]
pub struct Keys {
    usable: Vec<Key>,
    unusable: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum KeyError {
    #[error("holds no key")]
    Blank,
    #[error("is not {0}")]
    Malformed(&'static str),
}

impl Key {
    pub(crate) fn new(bytes: Vec<u8>) -> Result<Self, KeyError> {
        if bytes.is_empty() { Err(KeyError::Blank) } else { Ok(Self { bytes: bytes.into(), point: None }) }
    }

    pub(crate) fn ed25519(key: VerifyingKey) -> Self {
        Self { bytes: key.to_bytes().to_vec().into(), point: Some(key.into()) }
    }

    pub(crate) fn as_ed25519(&self) -> Option<&VerifyingKey> {
        self.point.as_deref()
    }

    /// A key that is used as it is written.
    pub(crate) fn text(text: &str) -> Result<Self, KeyError> {
        Self::new(text.as_bytes().to_vec())
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        self.bytes.expose_secret()
    }
}

/// A pasted key brings space, a newline or a byte-order mark along.
pub(crate) fn entries(list: &str) -> impl Iterator<Item = &str> {
    list.split(',')
        .map(|entry| entry.trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}'))
        .filter(|entry| !entry.is_empty())
}

impl Keys {
    /// A mistyped new key does not switch the old one off.
    pub(crate) fn parse(list: &str, key: fn(&str) -> Result<Key, KeyError>) -> Result<Self, KeyError> {
        let (mut usable, mut errors) = (Vec::new(), Vec::new());
        for entry in entries(list) {
            match key(entry) {
                Ok(key) => usable.push(key),
                Err(error) => errors.push(error),
            }
        }
        if usable.is_empty() {
            return Err(errors.pop().unwrap_or(KeyError::Blank));
        }
        Ok(Self { usable, unusable: errors.len() })
    }

    /// How many entries could not be read as keys.
    pub fn unusable(&self) -> usize {
        self.unusable
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &Key> {
        self.usable.iter()
    }
}
