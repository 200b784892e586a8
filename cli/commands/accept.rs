use anyhow::Result;
use ledgerhook_api::bodies::AcceptBody;
use ledgerhook_model::{base::Account, events::EventState};

use super::{decision::Decision, ruling::Ruling};
use crate::{
    stack::user_id,
    terminal::{Finding, say},
};

#[derive(clap::Args)]
#[command(after_help = "It first shows what accepting would do, and goes on only if you agree or gave --yes.")]
pub(crate) struct Args {
    /// The held or unmatched event
    id: String,
    /// Whose a payment for nobody is
    #[arg(long)]
    user: Option<String>,
    /// Where a payment, transfer, reversal or refund of the business's own belongs, such as bank:gtb
    #[arg(long, conflicts_with = "user")]
    account: Option<Account>,
    /// That user's opening balance leaves this payment out
    #[arg(long, requires = "user")]
    despite_opening_balance: bool,
    #[command(flatten)]
    decision: Decision,
}

pub(crate) async fn run(args: Args) -> Result<Finding> {
    let client = args.decision.on.client().await?;
    let body = AcceptBody {
        note: args.decision.noted(),
        user: args.user.as_deref().map(user_id).transpose()?,
        account: args.account,
        despite_opening_balance: args.despite_opening_balance.then_some(true),
        preview: None,
    };
    let call = async |preview| client.accept(&args.id, &AcceptBody { preview: Some(preview), ..body.clone() }).await;
    let ruling = Ruling { decision: &args.decision, call };
    let Some(preview) = ruling.preview().await? else { return Ok(Finding::Fine) };
    if preview.state == EventState::Applied {
        say!("\nIt was accepted before. Nothing was changed.")?;
    } else if ruling.carry_out(&preview, "accept the event").await?.is_some() {
        say!("\nAccepted, with these effects.")?;
    }
    Ok(Finding::Fine)
}
