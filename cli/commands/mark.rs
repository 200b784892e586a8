use anyhow::Result;
use ledgerhook_api::bodies::{Amount, MarkBody};
use ledgerhook_model::{
    base::Money,
    events::EventState,
    facts::{MarkKind, MarkStatus, ReasonCode},
};
use serde::Deserialize;

use super::{decision::Decision, ruling::Ruling};
use crate::terminal::{Finding, one_of, say};

#[derive(clap::Args)]
#[command(after_help = "It first shows what the mark would do, and goes on only if you agree or gave --yes.

Example:
  ledgerhook mark deposit pay-1 succeeded --note 'On the statement of 2 March'")]
pub(crate) struct Args {
    #[arg(value_parser = one_of::<MarkKind>(MarkKind::NAMES))]
    kind: MarkKind,
    /// Its id
    id: String,
    /// How it ended
    #[arg(value_parser = one_of::<MarkStatus>(MarkStatus::NAMES))]
    status: MarkStatus,
    /// What arrived or was paid, in the payment's asset [default: a deposit's amount, or a withdrawal's net]
    #[arg(long)]
    amount: Option<String>,
    /// What the provider charged you for it
    #[arg(long, value_name = "AMOUNT")]
    provider_fee: Option<String>,
    #[command(flatten)]
    decision: Decision,
}

pub(crate) async fn run(args: Args) -> Result<Finding> {
    let client = args.decision.on.client().await?;
    let record = client.record(args.kind.name().parse()?, &args.id).await?;
    let asset = Money::deserialize(&record.json["amount"])?.asset().code().to_owned();
    let in_asset = |value: &Option<String>| value.clone().map(|value| Amount { asset: asset.clone(), value });
    let call = async |is_preview| {
        let (amount, provider_fee) = (in_asset(&args.amount), in_asset(&args.provider_fee));
        let note = args.decision.noted();
        let body = MarkBody { status: args.status, amount, provider_fee, note, preview: Some(is_preview) };
        client.mark(args.kind, &args.id, &body).await
    };
    let ruling = Ruling { decision: &args.decision, call };
    let Some(preview) = ruling.preview().await? else { return Ok(Finding::Fine) };
    let action = format!("mark the {} as {}", args.kind, args.status);
    let Some(event) = ruling.carry_out(&preview, &action).await? else { return Ok(Finding::Fine) };
    let is_dismissed = event.reason_code == Some(ReasonCode::Dismissed);
    match event.state {
        _ if is_dismissed => {
            say!("\nThis mark was dismissed before. To make it again: ledgerhook replay {}", event.id)?
        }
        EventState::Held => say!("\nThe mark is held. If it is right: ledgerhook accept {} --note …", event.id)?,
        EventState::Applied => say!("\nMarked.")?,
        _ => say!("\nThe mark moved nothing.")?,
    }
    Ok(Finding::fine_if(event.state != EventState::Held && !is_dismissed))
}
