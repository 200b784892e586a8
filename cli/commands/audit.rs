use anyhow::Result;
use ledgerhook_store::Store;
use serde_json::Value;

use crate::{
    failure::Finding,
    output::{self, items, plain, progress, say, text},
    target::{Operate, Target},
};

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    on: Operate,
}

pub(crate) async fn run(args: Args) -> Result<Finding> {
    let bar = progress("Auditing users", None);
    let audit = match args.on.target().await? {
        Target::Deployed { platform, .. } => {
            serde_json::to_value(Store::new(&platform)?.audit(|so_far| bar.set_position(so_far.users)).await?)?
        }
        local => local.client().await?.get("/v1/audit").await?,
    };
    bar.finish_and_clear();
    if args.on.json {
        output::json(&audit)?
    } else {
        report(&audit)?
    }
    Ok(Finding::fine_if(audit["ok"] == true))
}

pub(super) fn report(audit: &Value) -> std::io::Result<()> {
    items(&audit["problems"]).iter().try_for_each(|problem| say!("{}", plain(&text(problem))))?;
    let verdict = if audit["ok"] == true {
        "Audit clean".to_owned()
    } else {
        format!("Audit FAILED, problems: {}", audit["problem_count"])
    };
    say!("{verdict} (users: {}, entries: {})", audit["users"], audit["entries"])
}
