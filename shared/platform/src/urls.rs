//! Variables that hold a web address. One can hold a password, so no error quotes it.

use base64::{Engine, engine::general_purpose::STANDARD};
use http::{HeaderValue, Uri};
use percent_encoding::percent_decode_str;

use crate::{SettingError, Vars};

/// An address, with its `user:password@` taken out of it.
pub struct Destination {
    pub url: String,
    /// Basic authentication, if the address had a user.
    pub authorization: Option<HeaderValue>,
}

impl Vars {
    /// The `http` or `https` address of an API, as it was given.
    pub fn url(&self, name: &str) -> Result<Option<&str>, SettingError> {
        if self.destination(name)?.is_some_and(|destination| destination.authorization.is_some()) {
            return Err(SettingError::new(name, "cannot have a user or a password, since the API's own key is sent"));
        }
        Ok(self.get(name))
    }

    /// An `http` or `https` address, which may have a user and a password.
    pub fn destination(&self, name: &str) -> Result<Option<Destination>, SettingError> {
        let (Some(given), Some(url)) = (self.get(name), self.parse::<Uri>(name)?) else { return Ok(None) };
        let (Some("http" | "https"), Some(authority)) = (url.scheme_str(), url.authority()) else {
            return Err(SettingError::new(name, "must start with https:// or http://"));
        };
        // A bare `/`, `?` or `#` ends the host, so the start of such a password reads as a port.
        let has_port = !authority.as_str().trim_end_matches(':').ends_with(authority.host());
        if has_port && authority.port().is_none() {
            return Err(SettingError::new(name, "has no valid port. In a password, write / ? # as %2F %3F %23"));
        }
        let login = authority.as_str().rsplit_once('@').map(|(login, _)| login);
        Ok(Some(Destination {
            url: login.map_or_else(|| given.to_owned(), |login| given.replacen(&format!("{login}@"), "", 1)),
            authorization: login.filter(|login| !login.is_empty()).and_then(basic),
        }))
    }
}

fn basic(login: &str) -> Option<HeaderValue> {
    let (user, password) = login.split_once(':').unwrap_or((login, ""));
    let pair: Vec<u8> = percent_decode_str(&format!("{user}:{password}")).collect();
    let mut header = HeaderValue::try_from(format!("Basic {}", STANDARD.encode(pair))).ok()?;
    header.set_sensitive(true);
    Some(header)
}
