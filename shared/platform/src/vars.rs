use std::{collections::BTreeMap, fmt, str::FromStr, sync::Arc};

/// Environment variables, read once. It holds secrets, so it has no `Debug`.
#[derive(Clone, Default)]
pub struct Vars(Arc<BTreeMap<String, String>>);

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{variable} {problem}")]
pub struct SettingError {
    variable: String,
    problem: String,
    is_outage: bool,
}

impl SettingError {
    pub fn new(variable: &str, problem: impl fmt::Display) -> Self {
        Self { variable: variable.to_owned(), problem: problem.to_string(), is_outage: false }
    }

    pub(crate) fn of_outage(self, is_outage: bool) -> Self {
        Self { is_outage, ..self }
    }

    /// Nothing is wrong with the setting: AWS could not be asked for it.
    pub fn is_outage(&self) -> bool {
        self.is_outage
    }
}

impl Vars {
    pub fn from_env() -> Self {
        let pairs =
            std::env::vars_os().filter_map(|(name, value)| Some((name.into_string().ok()?, value.into_string().ok()?)));
        Self(Arc::new(pairs.collect()))
    }

    pub fn with(mut self, name: &str, value: impl Into<String>) -> Self {
        Arc::make_mut(&mut self.0).insert(name.to_owned(), value.into());
        self
    }

    /// A blank variable counts as unset, which is how a template leaves an option out.
    pub fn get(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(|value| value.trim()).filter(|value| !value.is_empty())
    }

    pub fn require(&self, name: &str) -> Result<&str, SettingError> {
        self.get(name).ok_or_else(|| SettingError::new(name, "is not set"))
    }

    pub fn parse<T: FromStr<Err: fmt::Display>>(&self, name: &str) -> Result<Option<T>, SettingError> {
        self.get(name)
            .map(|value| value.parse().map_err(|error| SettingError::new(name, format_args!("is wrong: {error}"))))
            .transpose()
    }

    /// Whether it is set, even if to nothing.
    pub fn is_declared(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    /// Whether a secret is given, directly or as a parameter.
    pub fn has_secret(&self, name: &str) -> bool {
        self.get(name).or(self.get(&format!("{name}_PARAMETER"))).is_some()
    }
}
