use anyhow::Result;
use ledgerhook_api::views::EventView;
use serde_json::json;

use crate::{
    console,
    local::{
        guard,
        port::{self, Limits},
    },
    stack::Operate,
    terminal::{self, Finding, remark},
};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The loopback port to serve it on
    #[arg(long, default_value_t = 3003)]
    port: u16,
    #[command(flatten)]
    on: Operate,
}

pub(crate) async fn run(args: Args) -> Result<Finding> {
    let target = args.on.target().await?;
    let client = target.client().await?;
    client.list::<EventView>("/v1/events?state=held", 1).await?;
    let (listener, url) = port::loopback(args.port, "--port").await?;
    if args.on.json {
        terminal::json(&json!({ "url": url }))?;
    } else {
        remark!("The console for {} is at {url}/", target.name());
    }
    tokio::select! {
        _ = tokio::signal::ctrl_c() => {}
        () = port::serve(listener, guard::local_only(console::router(client, target.name())?), Limits::ADMIN) => {}
    }
    Ok(Finding::Fine)
}
