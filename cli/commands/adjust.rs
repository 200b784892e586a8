use anyhow::Result;
use ledgerhook_api::bodies::{AdjustmentBody, Amount, Note};
use ledgerhook_model::{
    adjustments::{Adjustment, Direction},
    base::{Decimal, Money, digest},
    kinds::Kind,
};

use super::{acts, user};
use crate::{
    desk::{self, Act, Plan},
    sheet::amount::{self, DecimalMark},
    stack::{self, Client, Operate, Verbatim, path},
    terminal::{self, Finding, one_of, plain, remark, say},
};

#[derive(clap::Args)]
#[command(after_help = "Example:
  ledgerhook adjust ada credit 5000.00 NGN --note 'Paid in at the branch, slip 114'")]
pub(crate) struct Args {
    /// The user
    user: String,
    /// A credit adds to the user's wallet, and a debit takes from it
    #[arg(value_parser = one_of::<Direction>(Direction::NAMES))]
    direction: Direction,
    /// In major units, such as 5000.00
    amount: String,
    /// Such as NGN
    asset: String,
    /// Why. It is kept with the adjustment
    #[arg(long)]
    note: String,
    /// The adjustment's id [default: made from the user, amount and note, so that a repeat books nothing]
    #[arg(long)]
    id: Option<String>,
    /// Let a debit take the wallet below zero
    #[arg(long)]
    overdraw: bool,
    /// Only show what it would do
    #[arg(long)]
    preview: bool,
    #[command(flatten)]
    on: Operate,
}

impl Args {
    fn derived_id(&self) -> String {
        // An amount that is no number is refused by the API.
        let amount = Decimal::parse(&self.amount, 0).unwrap_or_default().to_string();
        let asset = self.asset.to_uppercase();
        format!("adjust-{}", digest(&[&self.user, self.direction.name(), &amount, &asset, self.note.trim()]))
    }
}

/// It never asks, so that a script can call it.
pub(crate) async fn run(mut args: Args) -> Result<Finding> {
    let client = args.on.client().await?;
    // An amount that is none is left to the API, which says why.
    let assets = client.assets().await?;
    let read = |asset| amount::read(&args.amount, &asset, &assets, Some(DecimalMark::Point)).ok();
    let amount = assets.find(&args.asset).ok().and_then(read);
    if let Some(amount) = &amount {
        // Nobody is asked, so a comma that could be a decimal mark stays an error.
        if args.amount.contains(',') && args.amount.contains('.') {
            args.amount = amount.value();
        }
        warn_of_lookalikes(&client, &args.user, amount).await?;
    }
    let id = args.id.clone().unwrap_or_else(|| args.derived_id());
    if args.preview {
        let Args { user, direction, amount, asset, overdraw, note, on, .. } = args;
        let act = Act::Adjust { id, direction, amount, asset, overdraw };
        let plan = Plan::of(&client, Kind::User, &client.record(Kind::User, &user).await?, &act, &note).await?;
        return on.print(&plan, || acts::show(&plan).and_then(|()| say!("\nNothing was changed.")));
    }
    let body = AdjustmentBody {
        user: stack::user_id(&args.user)?,
        amount: Amount { asset: args.asset, value: args.amount },
        direction: args.direction,
        note: Note(args.note),
        overdraw: Some(args.overdraw),
        if_available: None,
    };
    let is_repeat = client.find::<Adjustment>(&path(&["adjustments", &id])).await?.is_some();
    let adjustment: Verbatim<Adjustment> = client.put(&["adjustments", &id], &body).await?;
    if args.on.json {
        terminal::json(&adjustment)?;
        return Ok(Finding::Fine);
    }
    let what = plain(&format!("{} of {} for {}, as {id}", args.direction, adjustment.amount, args.user));
    if is_repeat {
        let at = adjustment.created_at;
        say!("Nothing was changed: the {what}, was booked at {at}. For a second one, give a new --id.\n")?;
    } else {
        say!("Booked a {what}.\n")?;
    }
    user::wallets(&client.user(&args.user).await?.wallets)?;
    Ok(Finding::Fine)
}

async fn warn_of_lookalikes(client: &Client, user: &str, amount: &Money) -> Result<()> {
    for one in desk::lookalikes(client, user, amount).await? {
        let (kind, id, remedy) = (one.kind, plain(&one.id), one.remedy);
        remark!(
            "warning: the {} {kind} {id} is for {amount} too. If this is that payment, it will count twice: \
             use `ledgerhook {remedy}` instead.",
            one.status
        );
    }
    Ok(())
}
