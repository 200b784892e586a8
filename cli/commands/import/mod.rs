//! `import`: users and opening balances from another system.

mod check;
mod plan;
mod row;
mod write;

use std::path::PathBuf;

use anyhow::Result;
use serde_json::json;

use self::{check::Findings, plan::Plan, row::Reader};
use crate::{
    sheet::{Format, HEADER_WITHIN, Sheet},
    stack::Operate,
    terminal::{self, Finding, bad_input, consent, plain, remark, say},
};

#[derive(clap::Args)]
#[command(after_help = "It checks the whole file, shows the totals, and goes on only if you agree or gave --yes. \
Running it again changes nothing, or finishes a run that was cut off.

Example of a file:
  user,phone,asset,balance,paystack
  ada,+2348031234567,NGN,1250.50,CUS_ada
  ada,,USDC,40,")]
pub(crate) struct Args {
    /// A CSV file with the column user, and any of phone, asset, balance and a provider's name
    file: PathBuf,
    /// Import it without asking
    #[arg(long, short)]
    yes: bool,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    on: Operate,
}

pub(crate) async fn run(args: Args) -> Result<Finding> {
    let is_header = |cells: &[String]| cells.iter().any(|cell| cell.eq_ignore_ascii_case(row::USER));
    let Some(sheet) = Sheet::open(&args.file, args.format.encoding, is_header)? else {
        return Err(bad_input(format_args!(
            "{} has no header: one of its first {HEADER_WITHIN} lines must name the columns, such as \
             user,phone,asset,balance,paystack",
            args.file.display()
        )));
    };
    let client = args.on.client().await?;
    let plan = Plan::new()?;
    let mut findings = Findings::default();
    findings.check_file(sheet, &Reader::new(&client, args.format.decimal_mark).await?, &plan)?;
    refuse_faults(&args, &findings)?;
    if plan.users()? == 0 {
        return Err(bad_input(format_args!("{} has no rows under its header", args.file.display())));
    }
    findings.check_stack(&client, &plan).await?;
    refuse_faults(&args, &findings)?;

    let count = plan.task_count()?;
    if args.on.json {
        let summary = json!({
            "users": plan.users()?, "new_users": plan.new_users()?, "users_to_write": count,
            "new_links": plan.new_links()?, "totals": plan.totals()?, "warnings": findings.warnings(),
            "imported": args.yes,
        });
        if args.yes {
            write::all(&client, &plan).await?;
        }
        terminal::json(&summary)?;
        return Ok(Finding::Fine);
    }
    say!("Users: {} (new: {}). New links: {}.\n", plan.users()?, plan.new_users()?, plan.new_links()?)?;
    terminal::table(&plan.totals()?, "No balances.", plan::Total::cells)?;
    findings.warnings().iter().for_each(|warning| remark!("warning: {warning}"));
    let users = if count == 1 { "1 user".to_owned() } else { format!("{count} users") };
    if count == 0 {
        say!("\nAll of it is in the ledger already. Nothing was changed.")?;
    } else if args.yes || consent::is_given(&format!("import {users}"))? {
        write::all(&client, &plan).await?;
        say!("\nImported {users}.")?;
    }
    Ok(Finding::Fine)
}

fn refuse_faults(args: &Args, findings: &Findings) -> Result<()> {
    for (line, fault) in &findings.faults {
        remark!("line {line}: {}", plain(fault));
    }
    let faults = match findings.fault_count {
        0 => return Ok(()),
        1 => "a fault".to_owned(),
        count if count > findings.faults.len() as u64 => format!("{count} faults, of which these are the first"),
        count => format!("{count} faults"),
    };
    Err(bad_input(format_args!("{} has {faults}. Nothing was changed", args.file.display())))
}
