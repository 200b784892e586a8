//! What the columns mean, and the checks on one row.

use anyhow::Result;
use ledgerhook_api::views::Settings;
use ledgerhook_model::base::{Assets, ForeignId, Id, Money, Provider, quoted};
use ledgerhook_platform::{Phones, Vars};

use crate::{
    sheet::amount::{self, DecimalMark},
    stack::Client,
    terminal::{plain, text},
};

pub(super) const USER: &str = "user";
const FIELDS: [&str; 4] = [USER, "phone", "asset", "balance"];

pub(super) struct Row {
    pub(super) user: Id,
    /// As the stack would store it.
    pub(super) phone: Option<String>,
    /// Negative for a debt.
    pub(super) balance: Option<Money>,
    /// It names an asset, so a balance may have been lost.
    pub(super) lacks_balance: bool,
    pub(super) links: Vec<(Provider, ForeignId)>,
}

/// The names of the columns, in the file's order. One without a heading has an empty name.
pub(super) struct Columns(Vec<String>);

impl Columns {
    pub(super) fn new(header: &[String]) -> Result<Self, String> {
        let known: Vec<_> = FIELDS.into_iter().chain(Provider::ALL.iter().map(|provider| provider.name())).collect();
        let mut names = Vec::new();
        for heading in header {
            let name = heading.to_lowercase().replace(['_', ' '], "-");
            if !name.is_empty() && !known.contains(&name.as_str()) {
                return Err(format!(
                    "the column {} is none of {}: rename or remove it",
                    quoted(heading),
                    known.join(", ")
                ));
            }
            if !name.is_empty() && names.contains(&name) {
                return Err(format!("there are two columns {}", quoted(&name)));
            }
            names.push(name);
        }
        Ok(Self(names))
    }

    /// The first cell under that name that is not empty.
    fn cell<'a>(&self, cells: &'a [String], name: &str) -> Option<&'a str> {
        self.0
            .iter()
            .zip(cells)
            .find(|(column, cell)| *column == name && !cell.is_empty())
            .map(|(_, cell)| cell.as_str())
    }
}

/// Reads a row as the stack will.
pub(super) struct Reader {
    assets: Assets,
    pub(super) phones: Phones,
    mark: Option<DecimalMark>,
}

impl Reader {
    pub(super) async fn new(client: &Client, mark: Option<DecimalMark>) -> Result<Self> {
        let settings: Settings = client.get("/v1/settings").await?;
        let assets = Assets::with_extra(&text(&settings.extra_assets)).map_err(anyhow::Error::msg)?;
        let phones = Phones::new(&Vars::default().with("PHONE_REGION", text(&settings.phone_region)))?;
        Ok(Self { assets, phones, mark })
    }

    pub(super) fn read(&self, columns: &Columns, cells: &[String]) -> Result<Row, String> {
        let cell = |name: &str| columns.cell(cells, name);
        if let Some(stray) = cell("") {
            return Err(format!("{} is in a column that has no heading", quoted(stray)));
        }
        let user = user(cell(USER).ok_or("the user is missing")?)?;
        let phone = cell("phone").map(|typed| self.phone(typed)).transpose()?;
        let asset = cell("asset").map(|code| self.assets.find(code)).transpose().map_err(|error| error.to_string())?;
        let balance = match (cell("balance"), asset) {
            (Some(text), Some(asset)) => Some(
                amount::read(text, &asset, &self.assets, self.mark)
                    .map_err(|problem| fault("balance", text, problem))?,
            ),
            (Some(text), None) => {
                return Err(fault("balance", text, "has no asset: give one, such as NGN, in the column asset"));
            }
            (None, _) => None,
        };
        let linked = Provider::ALL.iter().filter_map(|&provider| Some((provider, cell(provider.name())?)));
        let links =
            linked.map(|(provider, text)| Ok((provider, customer(provider, text)?))).collect::<Result<_, String>>()?;
        Ok(Row { user, phone, lacks_balance: balance.is_none() && cell("asset").is_some(), balance, links })
    }

    fn phone(&self, typed: &str) -> Result<String, String> {
        let number = ledgerhook_api::phone_number(intact("phone", typed)?);
        Ok(self.phones.normalized(number.map_err(|_| fault("phone", typed, "is not a number such as +2348012345678"))?))
    }
}

fn fault(column: &str, text: &str, problem: impl std::fmt::Display) -> String {
    format!("the {column} {} {problem}", quoted(text))
}

fn user(text: &str) -> Result<Id, String> {
    let sums = ["total", "totals", "subtotal", "grand total", "sum"];
    if sums.contains(&text.trim_end_matches(':').to_lowercase().as_str()) {
        return Err(fault(USER, text, "looks like a row of totals: remove it"));
    }
    if text.contains(['/', '?']) {
        return Err(fault(USER, text, "has a / or a ?, which API Gateway cannot carry in an id"));
    }
    Id::new(intact(USER, text)?).map_err(|error| fault(USER, text, error))
}

fn customer(provider: Provider, text: &str) -> Result<ForeignId, String> {
    let column = format!("{provider} customer");
    ForeignId::new(intact(&column, text)?).map_err(|error| fault(&column, text, error))
}

/// Refuses what a spreadsheet or a database wrote in place of the value.
fn intact<'a>(column: &str, text: &'a str) -> Result<&'a str, String> {
    if amount::is_rounded(text) {
        return Err(fault(column, text, "was rounded by a spreadsheet: format the column as text, and fill it again"));
    }
    if text.contains(char::is_control) {
        return Err(fault(column, text, "holds a control character"));
    }
    if plain(text) != text {
        return Err(fault(column, text, "holds a character that cannot be seen: type it again"));
    }
    let blanks = ["NULL", "\\N", "N/A", "NAN", "-", "#N/A", "#REF!", "#VALUE!", "#NAME?"];
    if blanks.contains(&text.to_uppercase().as_str()) {
        return Err(fault(column, text, "stands for a missing value: fill the cell, or leave it empty"));
    }
    Ok(text)
}
