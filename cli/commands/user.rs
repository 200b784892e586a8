use anyhow::Result;
use serde_json::{Value, json};

use crate::{
    client::{Client, path},
    failure::Finding,
    output::{self, items, plain, progress, say, table, text},
    target::Operate,
};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The user
    id: String,
    /// Write the whole statement as CSV, oldest first
    #[arg(long, conflicts_with = "json")]
    csv: bool,
    /// The most entries and escrows to show
    #[arg(long, default_value_t = 15)]
    limit: usize,
    #[command(flatten)]
    on: Operate,
}

pub(crate) async fn run(args: Args) -> Result<Finding> {
    let client = args.on.client().await?;
    if args.csv {
        return export(&client, &args.id).await.map(|()| Finding::Fine);
    }
    let mut user = client.get(&path(&["users", &args.id])).await?;
    for (field, part) in [("virtual_accounts", "virtual-accounts"), ("escrows", "escrows"), ("statement", "statement")]
    {
        user[field] = json!(client.list(&path(&["users", &args.id, part]), args.limit).await?.0);
    }
    if args.on.json {
        output::json(&user)?
    } else {
        show(&user)?
    }
    Ok(Finding::Fine)
}

fn show(user: &Value) -> std::io::Result<()> {
    say!("{}: {}, tier {}", plain(&text(&user["id"])), text(&user["status"]), user["tier"])?;
    let next = &user["next_tier"];
    if !next.is_null() {
        let parts = [("", "all_of"), ("one of ", "any_of")]
            .map(|(words, field)| (!items(&next[field]).is_empty()).then(|| format!("{words}{}", text(&next[field]))));
        say!("Tier {} needs {}", next["tier"], parts.into_iter().flatten().collect::<Vec<_>>().join(", and "))?;
    }
    let checks: Vec<_> = user["checks"].as_object().into_iter().flat_map(|checks| checks.values().cloned()).collect();
    let section =
        |columns: &[(&str, &str)], rows: &[Value], if_empty| say!("").and_then(|()| table(columns, rows, if_empty));
    section(
        &[("asset", "/asset"), ("available", "/available"), ("locked", "/locked")],
        items(&user["wallets"]),
        "No money.",
    )?;
    section(
        &[("check", "/id"), ("status", "/status"), ("by", "/provider"), ("labels", "/labels")],
        &checks,
        "No checks.",
    )?;
    let columns =
        [("virtual account", "/provider"), ("status", "/status"), ("number", "/account_number"), ("funds", "/escrow")];
    section(&columns, items(&user["virtual_accounts"]), "No virtual accounts.")?;
    let columns = [
        ("escrow", "/id"),
        ("status", "/status"),
        ("amount", "/amount"),
        ("buyer", "/buyer"),
        ("seller", "/seller"),
        ("payout", "/payout"),
    ];
    section(&columns, items(&user["escrows"]), "No escrows.")?;
    let columns = [
        ("time", "/at"),
        ("entry", "/cause/type"),
        ("for", "/cause/id"),
        ("asset", "/balance/asset"),
        ("change", "/change/available"),
        ("available", "/balance/available"),
        ("locked", "/balance/locked"),
    ];
    section(&columns, items(&user["statement"]), "No entries.")
}

/// Streams the statement a page at a time.
async fn export(client: &Client, id: &str) -> Result<()> {
    const TEXTS: [(&str, &str); 6] = [
        ("sequence", "/sequence"),
        ("time", "/at"),
        ("type", "/cause/type"),
        ("cause", "/cause/id"),
        ("event", "/cause/event"),
        ("asset", "/balance/asset"),
    ];
    const NUMBERS: [(&str, &str); 4] = [
        ("available_change", "/change/available"),
        ("locked_change", "/change/locked"),
        ("available", "/balance/available"),
        ("locked", "/balance/locked"),
    ];
    client.get(&path(&["users", id])).await?;
    let bar = progress("Exporting entries", None);
    let mut pages = client.pages(&format!("{}?oldest_first=true", path(&["users", id, "statement"])));
    let mut rows = vec![TEXTS.iter().chain(&NUMBERS).map(|(heading, _)| (*heading).to_owned()).collect::<Vec<_>>()];
    while let Some(page) = pages.next(usize::MAX).await? {
        rows.extend(page.iter().map(|entry| {
            let field = |(_, pointer): (&str, &str)| entry.pointer(pointer).map(text).unwrap_or_default();
            TEXTS.map(field).map(|cell| inert(&cell)).into_iter().chain(NUMBERS.map(field)).collect()
        }));
        let mut csv = csv::Writer::from_writer(Vec::new());
        rows.drain(..).try_for_each(|row| csv.write_record(row))?;
        std::io::Write::write_all(&mut std::io::stdout(), &csv.into_inner()?)?;
        bar.inc(page.len() as u64);
    }
    Ok(())
}

/// Keeps a spreadsheet from running a cell as a formula, also where it splits cells at `;`.
fn inert(cell: &str) -> String {
    let defuse = |part: &str| {
        if part.trim_start_matches([' ', '"']).starts_with(['=', '+', '-', '@']) {
            format!("'{part}")
        } else {
            part.to_owned()
        }
    };
    plain(cell).split(';').map(defuse).collect::<Vec<_>>().join(";")
}
