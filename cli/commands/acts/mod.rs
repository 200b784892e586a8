//! The commands that do one thing to one record. Each shows what it would do, and asks.

mod escrows;
mod payments;
mod users;

use std::io;

use anyhow::Result;
use clap::Subcommand;
use ledgerhook_model::kinds::Kind;

use super::decision::Decision;
use crate::{
    desk::{self, Act, Plan},
    terminal::{self, Finding, cells, consent, plain, say},
};

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Cancel a pending deposit or withdrawal, or an escrow
    Cancel(payments::CancelArgs),
    /// Register a refund or a chargeback of a deposit, and reserve its money
    Refund(payments::RefundArgs),
    /// Move what is left of a deposit to the user whose it really is
    Reassign(payments::ReassignArgs),
    /// Stop an escrow's timers, and keep its money where it is
    Pause(escrows::Args),
    /// End an escrow's pause
    Resume(escrows::Args),
    /// Divide what remains of an escrow between its seller and its buyer
    Resolve(escrows::ResolveArgs),
    /// Pay what remains of an escrow to its seller
    Release(escrows::ReleaseArgs),
    /// Set or remove a user's customer id at a provider
    Link(users::LinkArgs),
    /// Set or remove a user's phone number
    Phone(users::PhoneArgs),
    /// Set a user's KYC check by hand
    Check(users::CheckArgs),
}

struct Order {
    kind: Kind,
    id: String,
    act: Act,
    /// Completes "This will …".
    words: String,
    decision: Decision,
}

impl Command {
    pub(crate) async fn run(self) -> Result<Finding> {
        let order = match self {
            Self::Cancel(args) => args.into(),
            Self::Refund(args) => args.into(),
            Self::Reassign(args) => args.into(),
            Self::Pause(args) => args.order("pause", Act::Pause),
            Self::Resume(args) => args.order("resume", Act::Resume),
            Self::Resolve(args) => args.into(),
            Self::Release(args) => args.into(),
            Self::Link(args) => args.into(),
            Self::Phone(args) => args.into(),
            Self::Check(args) => args.into(),
        };
        carry_out(order).await.map(|()| Finding::Fine)
    }
}

async fn carry_out(Order { kind, id, act, words, decision }: Order) -> Result<()> {
    let Decision { note, yes, on } = decision;
    let client = on.client().await?;
    let shown = client.record(kind, &id).await?;
    let plan = Plan::of(&client, kind, &shown, &act, &note).await?;
    if on.json && yes {
        return Ok(terminal::json(&plan.carry_out(&client, &note).await?)?);
    }
    if on.json {
        return Ok(terminal::json(&plan)?);
    }
    show(&plan)?;
    if !yes {
        if !consent::is_given(&plain(&words))? {
            return Ok(());
        }
        let record = client.record(kind, &id).await?;
        desk::ensure_unchanged(&shown.json, &record.json, act.rests_on())?;
        Plan::of(&client, kind, &record, &act, &note).await?.ensure_is(&plan.seal)?;
    }
    plan.carry_out(&client, &note).await?;
    say!("\nDone.")?;
    if let Act::Refund { id, is_chargeback: false, .. } = &act {
        say!("The refund is {}. Ask the provider for it while it is pending, and only once.", plain(id))?;
    }
    Ok(())
}

pub(super) fn show(plan: &Plan) -> io::Result<()> {
    terminal::table(&plan.changes, "No money moves.", |change| {
        let sign = if change.by.is_positive() { "+" } else { "" };
        let by = format!("{sign}{}", change.by);
        cells!["whose" => change.owner, "account" => change.account, "change" => by, "afterwards" => change.after]
    })?;
    if !plan.effects.is_empty() {
        say!("")?;
    }
    plan.effects.iter().try_for_each(|effect| say!("{}", plain(effect)))
}
