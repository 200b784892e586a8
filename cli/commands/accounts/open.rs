use anyhow::Result;
use ledgerhook_api::bodies::OwnAccountBody;
use ledgerhook_model::{base::Account, ledger::OwnAccount};

use crate::{
    commands::decision::Decision,
    stack::{Verbatim, path},
    terminal::{Finding, bad_input, say},
};

#[derive(clap::Args)]
#[command(after_help = "Example:
  ledgerhook accounts open bank:gtb --description 'GTBank, 0123456789' --note 'Paystack settles here'")]
pub(crate) struct Args {
    /// Its kind and its name, such as bank:gtb or liability:vat. An account is never closed or renamed
    account: Account,
    /// What it is for
    #[arg(long)]
    description: Option<String>,
    #[command(flatten)]
    decision: Decision,
}

pub(super) async fn run(Args { account, description, decision }: Args) -> Result<Finding> {
    if !account.is_opened() {
        return Err(bad_input(format_args!("{account} is built in, and need not be opened")));
    }
    let on = &decision.on;
    let (client, id) = (on.client().await?, account.to_string());
    let body = OwnAccountBody { description, note: decision.noted() };
    let is_repeat = client.find::<OwnAccount>(&path(&["accounts", &id])).await?.is_some();
    if !is_repeat && !decision.is_agreed(&format!("open the account {id}"))? {
        return on.print(&body, || Ok(()));
    }
    let opened: Verbatim<OwnAccount> = client.put(&["accounts", &id], &body).await?;
    on.print(
        &opened,
        || if is_repeat { say!("Nothing was changed: {id} is open already.") } else { say!("Opened {id}.") },
    )
}
