//! The trial balance, and what it says in an operator's words.

use std::{collections::BTreeMap, time::Duration};

use anyhow::Result;
use axum::{response::Response, routing::get};
use ledgerhook_api::views::BooksView;
use ledgerhook_model::base::{AccountKind, Asset, Calendar, Money};
use serde::Serialize;
use serde_json::json;

use super::{Routes, periods, totals::largest_first, visit::Visit};
use crate::{desk::balances, stack};

pub(super) fn routes() -> Routes {
    Routes::new().route("/books", get(show)).route("/balances.csv", get(download_balances))
}

async fn show(visit: Visit) -> Response {
    let found = async {
        let books = visit.client().books(visit.params.as_at("at", &visit.today)?).await?;
        let until = books.at.plus(Duration::from_millis(1));
        let is_days_end = visit.params.get("at").is_some_and(|at| Calendar::is_date(at.trim()));
        Ok(
            json!({ "until": until, "is_days_end": is_days_end, "at": books.at, "entries": books.entries, "positions": positions(&books)? }),
        )
    };
    visit.filtered("books.html", json!({ "months": periods::months(&visit.today) }), found.await)
}

async fn download_balances(visit: Visit) -> Response {
    let at = visit.params.as_at("at", &visit.today);
    let name = format!("balances-{}", visit.params.get("at").unwrap_or("now"));
    let write = |client, mut sink| async move {
        balances::write_all(&client, at?.map(|at| at.plus(Duration::from_millis(1))), &mut sink).await
    };
    visit.download(&name, write).await
}

/// One asset's books. Each figure has the sign that a person expects of it.
#[derive(Serialize)]
pub(super) struct Position {
    owed: Money,
    available: Money,
    locked: Money,
    revenue: Money,
    /// What each provider should hold.
    providers: BTreeMap<String, Money>,
    /// What each provider kept.
    fees: BTreeMap<String, Money>,
    /// The liabilities, income and equity that the business has opened, by account.
    own_claims: BTreeMap<String, Money>,
    /// Its banks and expenses.
    own_cover: BTreeMap<String, Money>,
    /// Credits less debits.
    adjusted: Money,
    /// What is owed, the revenue, and `own_claims`.
    claims: Money,
    /// What providers hold or kept, `own_cover`, and the adjustments. It equals `claims`.
    cover: Money,
}

impl Position {
    fn empty(asset: &Asset) -> Self {
        let [owed, available, locked, revenue, adjusted, claims, cover] = std::array::from_fn(|_| asset.zero());
        let (providers, fees, own_claims, own_cover) = Default::default();
        Self { owed, available, locked, revenue, providers, fees, own_claims, own_cover, adjusted, claims, cover }
    }

    fn add(&mut self, account: AccountKind, owner: String, balance: &Money) -> Result<()> {
        let zero = balance.asset().zero();
        let negated = balance.negated();
        let (amount, sums) = match account {
            AccountKind::Available => (balance, vec![&mut self.available, &mut self.owed, &mut self.claims]),
            AccountKind::Locked => (balance, vec![&mut self.locked, &mut self.owed, &mut self.claims]),
            AccountKind::Revenue => (balance, vec![&mut self.revenue, &mut self.claims]),
            AccountKind::Provider => (&negated, vec![self.providers.entry(owner).or_insert(zero), &mut self.cover]),
            AccountKind::Fees => (&negated, vec![self.fees.entry(owner).or_insert(zero), &mut self.cover]),
            AccountKind::Adjustments => (&negated, vec![&mut self.adjusted, &mut self.cover]),
            AccountKind::Bank | AccountKind::Expense => {
                (&negated, vec![self.own_cover.entry(format!("{account}:{owner}")).or_insert(zero), &mut self.cover])
            }
            AccountKind::Liability | AccountKind::Income | AccountKind::Equity => {
                (balance, vec![self.own_claims.entry(format!("{account}:{owner}")).or_insert(zero), &mut self.claims])
            }
        };
        for sum in sums {
            *sum = sum.plus(amount)?;
        }
        Ok(())
    }
}

/// The asset with the largest figure owed comes first.
pub(super) fn positions(books: &BooksView) -> Result<Vec<Position>> {
    let mut positions = BTreeMap::new();
    for row in &books.accounts {
        let balance = stack::money(&row.asset, &row.balance)?;
        let position = positions.entry(balance.asset().clone()).or_insert_with_key(Position::empty);
        position.add(row.account, row.owner.clone().unwrap_or_default(), &balance)?;
    }
    let mut positions = Vec::from_iter(positions.into_values());
    positions.sort_by_key(|position| largest_first(&position.owed));
    Ok(positions)
}
