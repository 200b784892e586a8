//! The whole system in one process: the deployed handlers, over an embedded DynamoDB and SQS.

mod checkup;
pub(crate) mod clock;
mod embedded;
pub(crate) mod guard;
pub(crate) mod port;
mod schema;
mod tables;
mod webhooks;
mod workers;

use std::{net::SocketAddr, path::PathBuf, sync::Arc};

use anyhow::{Context, Result};
use aws_credential_types::{Credentials, provider::SharedCredentialsProvider};
use axum::{Json, routing::get};
use ledgerhook_platform::{Aws, Clock, Https, Log, Platform, Transport, Vars};
use tokio::task::JoinSet;

use self::port::Limits;
use crate::{
    console,
    stack::{Client, Health, data},
};

pub use self::{embedded::Embedded, schema::provision};
pub use crate::stack::data::Addresses;

pub struct Options {
    pub data: PathBuf,
    /// 0 takes any free port.
    pub webhook_port: u16,
    pub admin_port: u16,
    /// A DynamoDB and SQS to use instead of the embedded ones.
    pub endpoint: Option<String>,
    /// Where to offer the embedded ones to other programs.
    pub aws_listen: Option<SocketAddr>,
    /// False leaves the queues to other programs.
    pub has_workers: bool,
    pub vars: Vars,
    pub log: Log,
}

/// A running stack. Dropping it stops it.
pub struct Stack {
    pub addresses: Addresses,
    pub platform: Platform,
    tasks: JoinSet<()>,
    _folder: Arc<data::Folder>,
}

/// AWS as an emulator takes it.
pub fn dummy_aws(vars: Vars, transport: Arc<dyn Transport>) -> Aws {
    let or = |name, default| vars.get(name).unwrap_or(default);
    let token = vars.get("AWS_SESSION_TOKEN").map(str::to_owned);
    let credentials =
        Credentials::new(or("AWS_ACCESS_KEY_ID", "local"), or("AWS_SECRET_ACCESS_KEY", "local"), token, None, "local");
    let credentials = SharedCredentialsProvider::new(credentials);
    Aws { region: or("AWS_REGION", "us-east-1").to_owned(), credentials, transport, vars }
}

impl Stack {
    pub async fn start(options: Options) -> Result<Self> {
        Self::start_with(options, false).await
    }

    /// With `has_test_clock`, the admin port can move the time on.
    pub(crate) async fn start_with(options: Options, has_test_clock: bool) -> Result<Self> {
        let folder = Arc::new(data::Folder::open(&options.data)?);
        let (webhook_listener, webhooks) = port::loopback(options.webhook_port, "--webhook-port").await?;
        let (admin_listener, admin) = port::loopback(options.admin_port, "--admin-port").await?;
        let mut addresses = Addresses { webhooks, admin, aws: options.endpoint.clone() };
        let mut tasks = JoinSet::new();

        let web: Arc<dyn Transport> = Arc::new(Https::new(&options.vars)?);
        let aws = match &options.endpoint {
            Some(url) => {
                let services = ["DYNAMODB", "SQS", "SSM"].iter();
                dummy_aws(
                    services
                        .fold(options.vars.clone(), |vars, name| vars.with(&format!("AWS_ENDPOINT_URL_{name}"), url)),
                    web.clone(),
                )
            }
            None => {
                let embedded = Embedded::open(Some(&folder.database()?))?;
                if let Some(address) = options.aws_listen {
                    let (listener, url) = port::bind(address, "--aws-listen").await?;
                    tasks.spawn(port::serve(listener, embedded.clone().router(), Limits::AWS));
                    addresses.aws = Some(url);
                }
                dummy_aws(Vars::default(), Arc::new(embedded))
            }
        };
        let vars = folder.with_secrets(options.vars)?;
        let mode = vars.get("MODE").unwrap_or("test").to_owned();
        let vars = provision(&aws, vars.with("MODE", mode)).await.context("cannot set up the tables and queues")?;
        let platform = Platform { vars, clock: Clock::system(), log: options.log, aws, web };

        // With or without the test clock, or new entries would stand before the old ones.
        platform.clock.set_lead(folder.clock_lead()?);

        let receivers = webhooks::router(&platform)?;
        let api = ledgerhook_api::router(&platform).await?;
        let (swept, last_sweep) = tokio::sync::watch::channel(None);
        if options.has_workers {
            workers::start(&platform, addresses.aws.is_none(), &mut tasks, swept).await?;
        }
        let health = Health { status: "ok".to_owned(), webhook_url: addresses.webhooks.clone() };
        let pages = console::router(Client::in_process(api.clone()), "local")?;
        let checkup = checkup::router(&platform, &options.data, &addresses.webhooks, last_sweep)?;
        let clock = if has_test_clock { clock::router(&platform, &folder)? } else { clock::absent() };
        let admin = api.merge(pages).merge(checkup).merge(clock).route("/health", get(|| async { Json(health) }));
        folder.publish(&addresses)?;
        tasks.spawn(port::serve(webhook_listener, receivers, Limits::WEBHOOKS));
        tasks.spawn(port::serve(admin_listener, guard::local_only(admin), Limits::ADMIN));
        Ok(Self { addresses, platform, tasks, _folder: folder })
    }

    /// Returns only if a part of the stack has stopped, which none should.
    pub(crate) async fn broken(&mut self) {
        self.tasks.join_next().await;
    }
}
