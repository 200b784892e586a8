use std::path::Path;

use anyhow::{Context, Result};
use base64::{Engine, engine::general_purpose::STANDARD};
use ledgerhook_model::base::Provider;
use ledgerhook_platform::Clock;
use ledgerhook_providers::{Headers, dialect};
use serde_json::{Value, json};

use crate::{
    fixtures,
    stack::{EVENT_HEADER, Place, REPEAT_HEADER, post},
    terminal::{self, Finding, bad_input, one_of, plain, remark, say, text},
};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  ledgerhook send paystack charge.success --set data.reference=order-7 --set data.amount=250000
  ledgerhook send compose my-event.json --print | sam local invoke ComposeFunction --event -")]
pub(crate) struct Args {
    #[arg(value_parser = one_of::<Provider>(Provider::NAMES))]
    provider: Provider,
    /// An example's name, or a file with the body. Leave it out to list the examples
    #[arg(value_name = "EVENT-OR-FILE")]
    event: Option<String>,
    /// Change a field of the body, such as data.reference=order-7
    #[arg(long, value_name = "FIELD=VALUE")]
    set: Vec<String>,
    /// Where to post it: a route, or the address that the routes are under [default: the stack's]
    #[arg(long)]
    url: Option<String>,
    /// Send nothing, and print it as an API Gateway event for `sam local invoke`
    #[arg(long, conflicts_with_all = ["url", "json"])]
    print: bool,
    /// Allow it on a live stack, where it moves real balances
    #[arg(long)]
    live: bool,
    /// Print JSON, for programs
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    place: Place,
}

pub(crate) async fn run(args: Args) -> Result<Finding> {
    let provider = args.provider;
    let body = match &args.event {
        None => {
            fixtures::all(provider).try_for_each(|(name, _)| say!("{name}"))?;
            return Ok(Finding::Fine);
        }
        Some(file) if Path::new(file).exists() && !Path::new(file).is_dir() => {
            std::fs::read(file).with_context(|| format!("cannot read {file}"))?
        }
        Some(name) => fixtures::body(provider, name)?,
    };
    let warnings = fixtures::new_fields(&body, &args.set);
    let body = fixtures::edited(body, &args.set)?;
    warnings.iter().for_each(|warning| remark!("warning: {warning}"));
    let target = args.place.target().await?;
    if target.is_live() && !args.live {
        return Err(bad_input(format_args!(
            "{} is live, and would take this as real: add --live if you mean that",
            target.name()
        )));
    }
    let route = dialect(provider).route();
    let headers = target.sign(provider, &body).await?;
    if args.print {
        terminal::json(&gateway_event(&route, &headers, body))?;
        return Ok(Finding::Fine);
    }

    let base = target.webhook_base(args.url.as_deref())?;
    let url = if base.contains("/webhook-") { base } else { format!("{base}{route}") };
    let response = post(&**target.web(), &url, &headers, body).await?;
    let status = response.status();
    let answer = String::from_utf8_lossy(response.body());
    let id = response.headers().get(EVENT_HEADER).and_then(|id| id.to_str().ok());
    let is_repeat = id.map(|_| response.headers().contains_key(REPEAT_HEADER));
    // With --url the admin port is not known.
    let event = match id {
        Some(id) if args.url.is_none() => Some(target.client().await?.settled_event(id).await?),
        _ => None,
    };
    let state = event.as_ref().map(|event| event.state);
    let reason = event.as_ref().map(|event| &event.reason);
    if args.json {
        terminal::json(&json!({
            "status": status.as_u16(), "answer": answer, "event": id, "repeat": is_repeat, "state": state, "reason": reason,
        }))?;
    } else {
        say!("{} {}", status.as_u16(), plain(&answer))?;
        if let Some(id) = id {
            say!("{}", plain(format!("{id}  {}  {}", text(&state), text(&reason)).trim_end()))?;
        }
        if is_repeat == Some(true) {
            say!("This is a repeat of that event, and changed nothing.")?;
        }
    }
    if status == http::StatusCode::UNAUTHORIZED {
        remark!(
            "The receiver's key is not the one that signed this. Give both the same {}; its log names the cause.",
            dialect(provider).secret_variable
        );
    }
    Ok(Finding::fine_if(status.is_success()))
}

/// The request as an HTTP API hands it to a function.
fn gateway_event(route: &str, headers: &Headers, body: Vec<u8>) -> Value {
    let mut all = json!({ "content-type": "application/json", "host": "localhost" });
    headers.iter().for_each(|(name, value)| all[name] = value.as_str().into());
    let (body, is_encoded) =
        String::from_utf8(body).map_or_else(|error| (STANDARD.encode(error.into_bytes()), true), |text| (text, false));
    json!({
        "version": "2.0",
        "routeKey": format!("POST {route}"),
        "rawPath": route,
        "rawQueryString": "",
        "headers": all,
        "requestContext": {
            "routeKey": format!("POST {route}"),
            "stage": "$default",
            "requestId": "local",
            "timeEpoch": Clock::system().now().millis(),
            "http": { "method": "POST", "path": route, "protocol": "HTTP/1.1", "sourceIp": "127.0.0.1", "userAgent": "ledgerhook" },
        },
        "body": body,
        "isBase64Encoded": is_encoded,
    })
}
