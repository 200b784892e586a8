//! The web console. It is rendered here from the API's answers, and has no script and no outside asset.

mod chart;
mod filters;
mod pages;

use std::sync::Arc;

use anyhow::Result;
use axum::{
    Router,
    http::StatusCode,
    response::{Html, IntoResponse, Response},
    routing::{get, post},
};
use minijinja::{Environment, value::Serde};
use serde_json::{Value, json};

use crate::{client::Client, failure::BadInput};

/// The templates escape all that they print, because their names end in `.html`.
const TEMPLATES: [(&str, &str); 8] = [
    ("layout.html", include_str!("templates/layout.html")),
    ("parts.html", include_str!("templates/parts.html")),
    ("overview.html", include_str!("templates/overview.html")),
    ("events.html", include_str!("templates/events.html")),
    ("event.html", include_str!("templates/event.html")),
    ("users.html", include_str!("templates/users.html")),
    ("user.html", include_str!("templates/user.html")),
    ("error.html", include_str!("templates/error.html")),
];

const HEADERS: [(&str, &str); 4] = [
    (
        "content-security-policy",
        "default-src 'none'; style-src 'self'; img-src 'self'; form-action 'self'; frame-ancestors 'none'; base-uri 'none'",
    ),
    ("x-content-type-options", "nosniff"),
    ("referrer-policy", "same-origin"),
    ("cache-control", "no-store"),
];

struct Console {
    client: Client,
    templates: Environment<'static>,
}

pub(crate) fn router(client: Client, stack: &str) -> Result<Router> {
    let mut templates = Environment::new();
    filters::add_to(&mut templates);
    templates.add_global("stack", stack.to_owned());
    TEMPLATES.iter().try_for_each(|(name, source)| templates.add_template(name, source))?;
    let asset = |kind, content: &'static str| get(move || async move { ([("content-type", kind)], content) });
    Ok(Router::new()
        .route("/", get(pages::overview))
        .route("/search", get(pages::search))
        .route("/events", get(pages::events))
        .route("/events/{id}", get(pages::event))
        .route("/events/{id}/replay", post(pages::replay))
        .route("/events/{id}/dismiss", post(pages::dismiss))
        .route("/notifications/{id}/resend", post(pages::resend))
        .route("/users", get(pages::users))
        .route("/users/{id}", get(pages::user))
        .route("/console.css", asset("text/css; charset=utf-8", include_str!("console.css")))
        .route("/logo.svg", asset("image/svg+xml", include_str!("logo.svg")))
        .with_state(Arc::new(Console { client, templates })))
}

impl Console {
    fn page(&self, template: &str, context: Result<Value>) -> Response {
        match context {
            Ok(context) => self.render(StatusCode::OK, template, &context),
            Err(error) => self.error(&error),
        }
    }

    fn error(&self, error: &anyhow::Error) -> Response {
        let status = if error.is::<BadInput>() { StatusCode::NOT_FOUND } else { StatusCode::BAD_GATEWAY };
        self.render(status, "error.html", &json!({ "message": format!("{error:#}") }))
    }

    fn render(&self, status: StatusCode, template: &str, context: &Value) -> Response {
        match self.templates.get_template(template).and_then(|template| template.render(Serde(context))) {
            Ok(html) => (status, HEADERS, Html(html)).into_response(),
            Err(error) => (StatusCode::INTERNAL_SERVER_ERROR, error.to_string()).into_response(),
        }
    }
}
