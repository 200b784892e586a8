//! The web console. It is rendered here from the API's answers, and has no script and no outside asset.

mod accounts;
mod acts;
mod balance_checks;
mod books;
mod chart;
mod chart_of_accounts;
mod effects;
mod events;
mod fields;
mod filters;
mod forms;
mod indent;
mod lists;
mod movements;
mod notifications;
mod offers;
mod overview;
mod periods;
mod records;
mod search;
mod statements;
mod story;
mod summary;
mod totals;
mod users;
mod visit;

use std::sync::Arc;

use anyhow::Result;
use axum::{Router, routing::get};
use include_dir::{Dir, include_dir};
use minijinja::{Environment, UndefinedBehavior};

use crate::stack::Client;

/// The templates escape all that they print, because their names end in `.html`.
static TEMPLATES: Dir = include_dir!("$CARGO_MANIFEST_DIR/cli/console/templates");

struct Console {
    client: Client,
    templates: Environment<'static>,
    forms: forms::Forms,
}

type Routes = Router<Arc<Console>>;

pub(crate) fn router(client: Client, stack: &str) -> Result<Router> {
    let mut templates = Environment::new();
    templates.set_undefined_behavior(UndefinedBehavior::Chainable);
    filters::add_to(&mut templates);
    templates.add_global("stack", stack.to_owned());
    for file in TEMPLATES.files() {
        let name = file.path().to_str().unwrap_or_default();
        templates.add_template(name, file.contents_utf8().unwrap_or_default())?;
    }
    let asset = |kind, content: &'static str| get(move || async move { ([("content-type", kind)], content) });
    let assets = Router::new()
        .route("/console.css", asset("text/css; charset=utf-8", include_str!("console.css")))
        .route("/logo.svg", asset("image/svg+xml", include_str!("logo.svg")));
    let pages = [
        overview::routes(),
        search::routes(),
        lists::routes(),
        events::routes(),
        records::routes(),
        users::routes(),
        acts::routes(),
        statements::routes(),
        summary::routes(),
        notifications::routes(),
        books::routes(),
        accounts::routes(),
        movements::routes(),
        balance_checks::routes(),
    ];
    let console = Console { client, templates, forms: forms::Forms::new()? };
    Ok(pages.into_iter().fold(assets, Router::merge).with_state(Arc::new(console)))
}
