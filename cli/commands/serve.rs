use std::{io::Write, net::SocketAddr, path::PathBuf};

use anyhow::{Result, bail};
use ledgerhook_platform::{Clock, Log, Vars};

use crate::{
    local::{Options, Stack},
    stack::data,
    terminal::{Finding, remark},
};

#[derive(clap::Args)]
#[command(after_help = "Secrets come from the providers' variables, such as PAYSTACK_WEBHOOK_SECRET. \
For any that is not set, a random one is made and kept in the data folder, where `ledgerhook send` finds it.")]
pub(crate) struct Args {
    /// The folder that keeps the tables and secrets
    #[arg(long, value_name = "DIR", env = "LEDGERHOOK_DATA", default_value = data::DEFAULT)]
    data: PathBuf,
    /// The port for the providers' webhooks. It is the only one that is safe to tunnel
    #[arg(long, value_name = "PORT", default_value_t = 3000)]
    webhook_port: u16,
    /// The port for the API and the console
    #[arg(long, value_name = "PORT", default_value_t = 3001)]
    admin_port: u16,
    /// Use the DynamoDB and SQS at this address instead of the embedded ones
    #[arg(long, value_name = "URL")]
    endpoint: Option<String>,
    /// Offer the embedded DynamoDB and SQS to other programs, with no authentication, such as at 127.0.0.1:3002
    #[arg(long, value_name = "ADDRESS", conflicts_with = "endpoint")]
    aws_listen: Option<SocketAddr>,
    /// Run no consumer, sweeper or notifier, so that another program can, such as `sam local invoke`
    #[arg(long)]
    no_workers: bool,
    /// Let `ledgerhook clock` and POST /clock move the time on. The data folder remembers how far
    #[arg(long, conflicts_with = "no_workers")]
    test_clock: bool,
}

pub(crate) async fn run(args: Args) -> Result<Finding> {
    let Args { data, webhook_port, admin_port, endpoint, aws_listen, no_workers, test_clock } = args;
    let log = Log::new(Clock::system(), |line| drop(std::io::stdout().write_all(line.as_bytes())));
    let folder = data.display().to_string();
    let options = Options {
        data,
        webhook_port,
        admin_port,
        endpoint,
        aws_listen,
        has_workers: !no_workers,
        vars: Vars::from_env(),
        log,
    };
    let mut stack = Stack::start_with(options, test_clock).await?;
    let addresses = &stack.addresses;
    remark!(
        "Webhooks  {}/webhook-<provider>\nAPI       {1}/v1\nConsole   {1}/\nData      {folder}",
        addresses.webhooks,
        addresses.admin
    );
    let clock = &stack.platform.clock;
    if test_clock || !clock.lead().is_zero() {
        remark!("Clock     {}", clock.now());
    }
    tokio::select! {
        // Whatever was acknowledged is in the table, so there is nothing to finish first.
        _ = tokio::signal::ctrl_c() => Ok(Finding::Fine),
        () = stack.broken() => bail!("a part of the stack stopped: start it again, and it goes on where it was"),
    }
}
