//! One thing that was checked.

use std::fmt::Display;

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Level {
    Ok,
    Warning,
    Fault,
}

impl Level {
    pub(crate) fn label(self) -> &'static str {
        match self {
            Self::Ok => "ok",
            Self::Warning => "warning",
            Self::Fault => "FAULT",
        }
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Check {
    pub(crate) level: Level,
    pub(crate) name: String,
    pub(crate) detail: String,
    /// How to mend it.
    pub(crate) advice: Option<String>,
}

impl Check {
    pub(super) fn ok(name: impl Display, detail: impl Display) -> Self {
        Self { level: Level::Ok, name: name.to_string(), detail: detail.to_string(), advice: None }
    }

    pub(super) fn warning(name: impl Display, detail: impl Display, advice: impl Display) -> Self {
        Self { level: Level::Warning, advice: Some(advice.to_string()), ..Self::ok(name, detail) }
    }

    pub(super) fn fault(name: impl Display, detail: impl Display, advice: impl Display) -> Self {
        Self { level: Level::Fault, ..Self::warning(name, detail, advice) }
    }

    /// That the person may not look says nothing about the stack.
    pub(super) fn skipped(name: impl Display, cause: impl Display, action: &str) -> Self {
        Self::warning(name, format_args!("not checked: {cause}"), format_args!("This check needs {action}."))
    }
}
