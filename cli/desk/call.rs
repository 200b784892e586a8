//! A call that changes something, kept so that it can be previewed first.

use anyhow::Result;
use ledgerhook_api::{bodies::PreviewBody, views::Preview};
use serde::Serialize;
use serde_json::{Value, json};

use crate::{
    stack::{Client, path},
    terminal::text,
};

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "UPPERCASE")]
pub(super) enum Method {
    Put,
    Patch,
    Post,
}

pub(super) struct Call {
    method: Method,
    segments: Vec<String>,
    /// Without the note.
    body: Value,
}

impl Call {
    pub(super) fn new(method: Method, segments: &[&str], body: impl Serialize) -> Self {
        Self { method, segments: segments.iter().map(ToString::to_string).collect(), body: json!(body) }
    }

    pub(super) async fn preview(&self, client: &Client, note: &str) -> Result<Preview> {
        let body = PreviewBody { method: text(&self.method), path: path(&self.parts()), body: Some(self.noted(note)) };
        client.post("/v1/previews", &body).await
    }

    pub(super) async fn make(&self, client: &Client, note: &str) -> Result<Value> {
        let (parts, body) = (self.parts(), self.noted(note));
        match self.method {
            Method::Put => client.put(&parts, &body).await,
            Method::Patch => client.patch(&path(&parts), &body).await,
            Method::Post => client.post(&path(&parts), &body).await,
        }
    }

    fn parts(&self) -> Vec<&str> {
        self.segments.iter().map(String::as_str).collect()
    }

    fn noted(&self, note: &str) -> Value {
        let mut body = self.body.clone();
        body["note"] = json!(note);
        body
    }
}
