use std::path::PathBuf;

use anyhow::{Result, anyhow};
use ledgerhook_model::base::Provider;
use ledgerhook_platform::Clock;
use ledgerhook_providers::{Delivery, Rejection, dialect, paystack_advice};
use secrecy::ExposeSecret;
use serde_json::json;

use crate::{
    stack::Place,
    terminal::{self, Finding, When, bad_input, one_of, say, time},
};

#[derive(clap::Args)]
#[command(after_help = "Copy the body and the headers from the provider's delivery log. Nothing is stored or sent.

Example:
  ledgerhook verify paystack body.json -H 'paystack-signature: t=1772442000,v1=whk_1:3f1c...' --at 2026-03-02T09:00 --stack shop")]
pub(crate) struct Args {
    #[arg(value_parser = one_of::<Provider>(Provider::NAMES))]
    provider: Provider,
    /// A file with the exact bytes of the body
    body: PathBuf,
    /// A header of the request
    #[arg(short = 'H', long, value_name = "NAME: VALUE")]
    header: Vec<String>,
    /// When the request arrived [default: now]
    #[arg(long, value_name = "TIME", value_parser = time)]
    at: Option<When>,
    /// Print JSON, for programs
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    place: Place,
}

pub(crate) async fn run(args: Args) -> Result<Finding> {
    let dialect = dialect(args.provider);
    let body = std::fs::read(&args.body)
        .map_err(|error| bad_input(format_args!("cannot read {}: {error}", args.body.display())))?;
    let headers = args
        .header
        .iter()
        .map(|header| header.split_once(':').map(|(name, value)| (name.trim().to_owned(), value.to_owned())));
    let headers: Vec<_> =
        headers.collect::<Option<_>>().ok_or_else(|| bad_input("write each header as -H 'name: value'"))?;
    let secret = args.place.target().await?.secret(dialect.secret_variable).await?;
    let keys = dialect.keys(secret.expose_secret()).map_err(|error| anyhow!("{} {error}", dialect.secret_variable))?;
    let now = Clock::system().now();
    let at = args.at.map_or(now, |at| at.seen_from(now));
    let check = |body| dialect.verify(&keys, &Delivery { headers: &headers, body }, at).err();

    let rejection = check(&body);
    let other_scheme = paystack_advice(secret.expose_secret(), &Delivery { headers: &headers, body: &body })
        .filter(|_| args.provider == Provider::Paystack);
    let advice = rejection.map(|rejection| match rejection {
        Rejection::WrongKey if check(body.trim_ascii_end()) != Some(rejection) => {
            "It matches without the line break at the end of the file, which an editor may have added.".to_owned()
        }
        Rejection::WrongKey | Rejection::Missing(_) if let Some(advice) = other_scheme => advice.to_owned(),
        Rejection::WrongKey => format!(
            "Compare {} with the provider's dashboard. Test and live have different keys.",
            dialect.secret_variable
        ),
        Rejection::OutsideWindow(_) => "For a request from a log, give the time of its arrival with --at.".to_owned(),
        Rejection::Missing(_) | Rejection::Malformed(_) => {
            "Check that the provider has this receiver's own URL, and that no proxy drops the header.".to_owned()
        }
        Rejection::Sha1 => "The secret can stay as it is.".to_owned(),
    });
    match rejection {
        _ if args.json => terminal::json(
            &json!({ "ok": rejection.is_none(), "code": rejection.map(Rejection::code), "cause": rejection.map(|why| why.to_string()), "advice": advice }),
        )?,
        Some(why) => say!("{}: {why}. {}", why.code(), advice.unwrap_or_default())?,
        None => say!("The signature is good.")?,
    }
    Ok(Finding::fine_if(rejection.is_none()))
}
