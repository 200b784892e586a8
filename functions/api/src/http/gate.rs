//! Nothing in a request is ignored. [`admit`] stands before every route, and refuses whatever the
//! route does not declare in the OpenAPI document.

use std::{collections::BTreeMap, fmt, sync::Arc};

use axum::{
    extract::{MatchedPath, Request, State},
    http::Method,
    middleware::Next,
    response::Response,
};
use ledgerhook_model::base::{Refusal, quoted};
use ledgerhook_platform::Log;
use serde::{
    Deserializer,
    de::{MapAccess, Visitor},
};
use serde_json::value::RawValue;

use super::{
    call::{Call, Witness, deed},
    error::ApiError,
    request::{BODY_LIMIT, By, Note, Path, too_large},
};

/// What an operation declares.
#[derive(Default)]
pub(crate) struct Takes {
    pub(crate) parameters: Vec<String>,
    /// `None` if it takes no body.
    pub(crate) fields: Option<Vec<String>>,
    /// It changes a record, and so takes a note for the action log, also where its body has no such field.
    pub(crate) note: bool,
}

pub(crate) struct Gate {
    /// By method, in lower case, and path.
    pub(crate) operations: BTreeMap<(String, String), Takes>,
    pub(crate) log: Log,
}

pub(crate) async fn admit(
    State(gate): State<Arc<Gate>>,
    route: MatchedPath,
    By(by): By,
    Path(variables): Path<Vec<(String, String)>>,
    request: Request,
    next: Next,
) -> Result<Response, ApiError> {
    let method =
        if request.method() == Method::HEAD { "get".to_owned() } else { request.method().as_str().to_lowercase() };
    // The router answers a method that the route does not have.
    let Some(takes) = gate.operations.get(&(method, route.as_str().to_owned())) else {
        return Ok(next.run(request).await);
    };
    for (_, id) in variables.iter().filter(|(_, id)| id.contains(['/', '?'])) {
        gate.log.warn("API Gateway cannot carry an id with / or ?").with("id", quoted(id)).write();
    }
    takes.check_query(request.uri().query().unwrap_or_default())?;

    let (head, body) = request.into_parts();
    // Any other call may write without running a rule.
    if head.extensions.get::<Witness>().is_some() && !takes.note {
        return Err(Refusal::invalid("path", "must be that of a call which changes a record").into());
    }
    let bytes = axum::body::to_bytes(body, BODY_LIMIT).await.map_err(|_| too_large())?;
    // Under a user, the path has the user's id and then the record's own.
    let ids = (head.method == Method::PUT).then(|| variables.iter().map(|(_, id)| id.as_str()).collect::<Vec<_>>());
    let (body, note) = takes.check_body(&ledgerhook_model::base::decode(&bytes), ids.as_deref())?;
    let deed = note.zip(variables.first()).map(|(Note(note), (_, id))| deed(&head.method, route.as_str(), id, note));
    let way = head.extensions.get().cloned().unwrap_or_default();
    let call = Call { by, way, deed, witness: head.extensions.get().cloned(), is_always_logged: false };
    Ok(call.serve(next.run(Request::from_parts(head, body.into()))).await)
}

impl Takes {
    /// Lets through what presigned addresses, cache busters and blank form fields add.
    fn check_query(&self, query: &str) -> Result<(), Refusal> {
        for (name, value) in form_urlencoded::parse(query.as_bytes()) {
            let is_harmless = value.is_empty() || name == "_" || name.to_lowercase().starts_with("x-amz-");
            if !is_harmless && !self.parameters.iter().any(|known| *known == name) {
                return Err(unknown("parameter", &name, &self.parameters));
            }
        }
        Ok(())
    }

    /// Returns the body for the handler, and its note. That of a `PUT` may repeat one of the path's `ids`, which is taken out.
    fn check_body(&self, body: &str, ids: Option<&[&str]>) -> Result<(String, Option<Note>), Refusal> {
        let members = match (members_of(body), &self.fields) {
            (Ok(members), _) => members,
            (Err(_), None) if !matches!(body.trim(), "" | "null") => {
                let problem = if self.note { "must be a JSON object, or left out" } else { "this call takes none" };
                return Err(Refusal::invalid("body", problem));
            }
            // The handler can name the field that is broken.
            (Err(_), _) => return Ok((body.to_owned(), None)),
        };
        let fields = self.fields.as_deref().unwrap_or_default();
        let mut kept = Vec::new();
        let mut note = None;
        for (name, value) in members {
            let is_note = self.note && name == "note";
            if is_note && note.replace(read_note(value)?).is_some() {
                return Err(Refusal::invalid("note", "is given twice"));
            }
            match ids.filter(|_| name == "id") {
                Some(ids) => check_repeated_id(value, ids)?,
                None if fields.contains(&name) => kept.push(format!("\"{name}\":{value}")),
                None if is_note => {}
                None => return Err(unknown("field", &name, &self.all_fields())),
            }
        }
        Ok((format!("{{{}}}", kept.join(",")), note.flatten()))
    }

    fn all_fields(&self) -> Vec<String> {
        let mut fields = self.fields.clone().unwrap_or_default();
        if self.note && !fields.iter().any(|field| field == "note") {
            fields.push("note".to_owned());
        }
        fields
    }
}

fn read_note(value: &RawValue) -> Result<Option<Note>, Refusal> {
    let text: Option<String> =
        serde_json::from_str(value.get()).map_err(|_| Refusal::invalid("note", "must be a string"))?;
    text.map(Note::try_from).transpose().map_err(|problem| Refusal::invalid("note", problem))
}

fn check_repeated_id(value: &RawValue, ids: &[&str]) -> Result<(), Refusal> {
    let id: Option<String> =
        serde_json::from_str(value.get()).map_err(|_| Refusal::invalid("id", "must be a string"))?;
    let Some(other) = id.filter(|id| !ids.contains(&id.as_str())) else { return Ok(()) };
    let in_path = quoted(ids.first().unwrap_or(&""));
    Err(Refusal::invalid("id", format_args!("is {} in the body, but {in_path} in the path", quoted(&other))))
}

fn unknown(what: &str, name: &str, known: &[String]) -> Refusal {
    let known = if known.is_empty() { "none".to_owned() } else { known.join(", ") };
    let name: String = name.escape_debug().take(100).collect();
    Refusal::invalid(&name, format_args!("unknown {what}: this call takes {known}"))
}

/// An object's members as they were written, so that one given twice is still refused.
pub(super) fn members_of(object: &str) -> serde_json::Result<Vec<(String, &RawValue)>> {
    let mut parser = serde_json::Deserializer::from_str(object);
    let members = parser.deserialize_map(Members)?;
    parser.end()?;
    Ok(members)
}

struct Members;

impl<'a> Visitor<'a> for Members {
    type Value = Vec<(String, &'a RawValue)>;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'a>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        std::iter::from_fn(|| map.next_entry().transpose()).collect()
    }
}
