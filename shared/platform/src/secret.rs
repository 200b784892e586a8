//! A secret from a variable, or from the SSM parameter that `<VARIABLE>_PARAMETER` names.

use std::{sync::Arc, time::Duration};

use ledgerhook_model::Timestamp;
use secrecy::{ExposeSecret, SecretString};
use tokio::sync::Mutex;

use crate::{ParameterError, Platform, SettingError};

const REFRESH: Duration = Duration::from_secs(300);
/// After a failed refresh. SSM allows an account 40 reads a second, so it must not be asked on every call.
const RETRY: Duration = Duration::from_secs(30);
const READ_LIMIT: Duration = Duration::from_secs(1);

type Parsed<T> = Result<Arc<T>, SettingError>;
type Parse<T> = Box<dyn Fn(&str) -> Result<T, String> + Send + Sync>;

pub struct Secret<T> {
    platform: Platform,
    variable: &'static str,
    parse: Parse<T>,
    /// The value, and until when it may be used without asking again.
    cached: Mutex<Option<(Parsed<T>, Timestamp)>>,
}

impl Secret<SecretString> {
    /// A token that is sent as it is.
    pub fn token(platform: &Platform, variable: &'static str) -> Self {
        Self::new(platform, variable, |text| {
            Some(text.trim()).filter(|text| !text.is_empty()).map(Into::into).ok_or_else(|| "is blank".to_owned())
        })
    }
}

impl<T> Secret<T> {
    pub fn new(
        platform: &Platform,
        variable: &'static str,
        parse: impl Fn(&str) -> Result<T, String> + Send + Sync + 'static,
    ) -> Self {
        Self { platform: platform.clone(), variable, parse: Box::new(parse), cached: Mutex::default() }
    }

    pub async fn get(&self) -> Parsed<T> {
        let Platform { vars, clock, log, aws, .. } = &self.platform;
        let mut cached = self.cached.lock().await;
        let now = clock.now();
        if let Some((value, _)) = cached.as_ref().filter(|(_, until)| now < *until) {
            return value.clone();
        }
        let parse =
            |text| (self.parse)(text).map(Arc::new).map_err(|problem| SettingError::new(self.variable, problem));
        let fresh = match (vars.get(self.variable), vars.get(&format!("{}_PARAMETER", self.variable))) {
            (Some(text), _) => (parse(text), Timestamp::from_millis(u64::MAX)),
            (None, None) => return Err(SettingError::new(self.variable, "is not set")),
            (None, Some(name)) => match &aws.parameter(name, READ_LIMIT).await {
                Ok(text) => {
                    let value = (self.parse)(text.expose_secret()).map(Arc::new);
                    let life = if value.is_ok() { REFRESH } else { RETRY };
                    (
                        value.map_err(|problem| SettingError::new(self.variable, format_args!("in {name} {problem}"))),
                        now.plus(life),
                    )
                }
                Err(cause) => {
                    let error = SettingError::new(self.variable, format_args!("cannot be read from {name}: {cause}"));
                    // Deleting the parameter withdraws the secret. Any other failure may pass.
                    let last = cached.take().filter(|_| *cause != ParameterError::Missing);
                    let Some((last @ Ok(_), _)) = last else { return Err(error) };
                    log.warn("keeping the last good secret").with("cause", error).write();
                    (last, now.plus(RETRY))
                }
            },
        };
        cached.insert(fresh).0.clone()
    }
}
