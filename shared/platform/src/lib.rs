//! What a function takes from its surroundings: variables, a clock, a log, the network and AWS.
//!
//! All of it arrives in one [`Platform`], so the local stack and the simulation run the deployed
//! code by handing it another.

mod aws;
mod clock;
mod guessable;
mod https;
mod log;
mod phone;
mod rulebook;
mod secret;
mod transport;
mod urls;
mod vars;

use std::{process::ExitCode, sync::Arc};

pub use aws::{Aws, ParameterError, sdk_http_client};
pub use clock::Clock;
pub use guessable::{Guessable, guessable};
pub use https::Https;
pub use log::{Line, Log};
pub use phone::Phones;
pub use secret::Secret;
pub use transport::{Transport, TransportError, chain, path_segment};
pub use urls::Destination;
pub use vars::{SettingError, Vars};

#[derive(Clone)]
pub struct Platform {
    pub vars: Vars,
    pub clock: Clock,
    pub log: Log,
    pub aws: Aws,
    /// Everything that is not AWS: providers' APIs, WhatsApp and the application.
    pub web: Arc<dyn Transport>,
}

impl Platform {
    fn on_lambda(vars: Vars, log: Log) -> Result<Self, SettingError> {
        let https = Https::new(&vars)?;
        let web = Arc::new(https.with_own_pool());
        let aws = Aws::from_vars(&vars, Arc::new(https))?;
        Ok(Self { vars, clock: Clock::system(), log, aws, web })
    }
}

/// The `main` of a Lambda function. A setting that is wrong ends it with one line that says which.
pub fn lambda_main(
    run: impl AsyncFnOnce(Platform) -> Result<(), Box<dyn std::error::Error + Send + Sync>>,
) -> ExitCode {
    let vars = Vars::from_env();
    let log = Log::stdout(vars.get("METRICS_NAMESPACE").unwrap_or("ledgerhook"));
    let start = async { run(Platform::on_lambda(vars, log.clone())?).await };
    // One invocation runs at a time, on a fraction of a core, so more threads would only cost.
    let runtime = tokio::runtime::Builder::new_current_thread().enable_io().enable_time().build();
    match runtime.map_err(Into::into).and_then(|runtime| runtime.block_on(start)) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            log.error("cannot run").with("cause", error).write();
            ExitCode::FAILURE
        }
    }
}
