//! What a person can do to a record, and the call that does it.

use anyhow::Result;
use ledgerhook_api::bodies::{
    AdjustmentBody, Amount, CheckBody, MarkBody, Note, ReassignBody, RefundBody, ResolveBody, UserPatch,
};
use ledgerhook_model::{
    adjustments::Direction,
    base::{Asset, Assets, ForeignId, Money},
    deposits::Deposit,
    facts::{CheckStatus, MarkStatus},
    kinds::Kind,
    tx::WalletView,
};
use serde::Deserialize;
use serde_json::{Value, json};

use super::call::{Call, Method};
use crate::{
    sheet::amount::{self, DecimalMark},
    stack::{self, AnyRecord, user_id},
    terminal::bad_input,
};

/// Amounts are as they were typed, in the record's asset.
#[derive(Clone)]
pub(crate) enum Act {
    Mark {
        status: MarkStatus,
        amount: Option<String>,
        provider_fee: Option<String>,
    },
    Cancel,
    /// Without an amount, all that is left of the deposit.
    Refund {
        id: String,
        amount: Option<String>,
        is_chargeback: bool,
    },
    Reassign {
        user: String,
    },
    Pause,
    Resume,
    Release {
        fee: Option<String>,
        overdraw: bool,
    },
    /// Where one side is left out, it gets the rest.
    Resolve {
        to_seller: Option<String>,
        to_buyer: Option<String>,
        fee: Option<String>,
        overdraw: bool,
    },
    /// Without a customer, it removes the link.
    Link {
        provider: String,
        customer: Option<String>,
    },
    Phone(Option<String>),
    Check {
        check: String,
        status: CheckStatus,
    },
    Adjust {
        id: String,
        direction: Direction,
        amount: String,
        asset: String,
        overdraw: bool,
    },
    /// Credits what the user owes by now. Without an asset, that is their first debt.
    WriteOff {
        id: String,
        asset: Option<String>,
    },
}

/// Reads figures as the console writes them.
struct Figures<'a> {
    assets: &'a Assets,
    asset: Asset,
}

impl Figures<'_> {
    fn money(&self, field: &str, text: &str) -> Result<Money> {
        let money = amount::read(text.trim(), &self.asset, self.assets, Some(DecimalMark::Point));
        money.map_err(|problem| bad_input(format_args!("{field}: {problem}")))
    }

    fn given(&self, field: &str, text: &Option<String>) -> Result<Option<Money>> {
        text.as_deref().map(|text| self.money(field, text)).transpose()
    }

    fn amount(&self, field: &str, text: &Option<String>) -> Result<Option<Amount>> {
        Ok(self.given(field, text)?.as_ref().map(Amount::from))
    }
}

impl Act {
    /// The fields of the record that it rests on. With none, it rests on all.
    pub(crate) fn rests_on(&self) -> &'static [&'static str] {
        match self {
            Self::Link { .. } => &["links"],
            Self::Phone(_) => &["phone"],
            Self::Check { .. } => &["checks"],
            Self::Adjust { .. } | Self::WriteOff { .. } => &["wallets"],
            _ => &[],
        }
    }

    pub(super) fn call(&self, kind: Kind, record: &AnyRecord, assets: &Assets) -> Result<Call> {
        let (list, id) = (kind.description().path, record.id.as_str());
        let post = |verb, body: Value| Call::new(Method::Post, &[list, id, verb], body);
        let patch = |body: UserPatch| Call::new(Method::Patch, &[list, id], body);
        let figures = || -> Result<Figures> {
            Ok(Figures { assets, asset: Money::deserialize(&record.json["amount"])?.asset().clone() })
        };
        Ok(match self {
            Self::Mark { status, amount, provider_fee } => {
                let amount = figures()?.amount("amount", amount)?;
                let provider_fee = figures()?.amount("provider_fee", provider_fee)?;
                post("mark", json!(MarkBody { status: *status, amount, provider_fee, note: None, preview: None }))
            }
            Self::Cancel => post("cancel", json!({})),
            Self::Pause => post("pause", json!({})),
            Self::Resume => post("resume", json!({})),
            Self::Reassign { user } => post("reassign", json!(ReassignBody { user: user_id(user)? })),
            Self::Release { fee, overdraw } => {
                post("release", json!({ "fee": figures()?.amount("fee", fee)?, "overdraw": overdraw }))
            }
            Self::Resolve { to_seller, to_buyer, fee, overdraw } => {
                let figures = figures()?;
                let given = (figures.given("to_seller", to_seller)?, figures.given("to_buyer", to_buyer)?);
                let (to_seller, to_buyer) = sides(&Money::deserialize(&record.json["remaining"])?, given)?;
                let (to_seller, to_buyer) = (Some((&to_seller).into()), Some((&to_buyer).into()));
                let fee = figures.amount("fee", fee)?;
                post("resolve", json!(ResolveBody { to_seller, to_buyer, fee, overdraw: Some(*overdraw), note: None }))
            }
            Self::Refund { id, amount, is_chargeback } => {
                let deposit = Deposit::deserialize(&record.json)?;
                let amount = figures()?.given("amount", amount)?.map_or_else(|| left_of(&deposit), Ok)?;
                let (amount, chargeback) = (Amount::from(&amount), Some(*is_chargeback));
                Call::new(
                    Method::Put,
                    &["refunds", id],
                    RefundBody { deposit: deposit.id, amount, chargeback, note: None },
                )
            }
            Self::Link { provider, customer } => {
                let customer = customer.as_deref().map(ForeignId::new).transpose();
                let customer = customer.map_err(|error| bad_input(format_args!("customer: {error}")))?;
                patch(UserPatch { links: Some([(provider.clone(), customer)].into()), phone: None })
            }
            Self::Phone(phone) => patch(UserPatch { phone: Some(phone.clone()), links: None }),
            Self::Check { check, status } => {
                Call::new(Method::Put, &[list, id, "checks", check], CheckBody { status: *status, provider: None })
            }
            Self::Adjust { id, direction, amount, asset, overdraw } => {
                let asset = assets.find(asset).map_err(|error| bad_input(format_args!("asset: {error}")))?;
                let amount = Figures { assets, asset }.money("amount", amount)?;
                adjustment(id, record, *direction, &amount, *overdraw)?
            }
            Self::WriteOff { id, asset } => {
                let is_meant = |one: &Money| asset.as_ref().is_none_or(|code| code == one.asset().code());
                let debt = available(record)?.into_iter().find(|one| one.is_negative() && is_meant(one));
                let none = || bad_input(format_args!("{} has no such debt any more", record.id));
                adjustment(id, record, Direction::Credit, &debt.ok_or_else(none)?.negated(), false)?
            }
        })
    }
}

/// What each of a user's wallets has available.
fn available(user: &AnyRecord) -> Result<Vec<Money>> {
    let wallets = Vec::<WalletView>::deserialize(&user.json["wallets"])?;
    wallets.iter().map(|wallet| stack::money(&wallet.asset, &wallet.available)).collect()
}

/// The ledger books it only on the balance that `user` shows.
fn adjustment(id: &str, user: &AnyRecord, direction: Direction, amount: &Money, overdraw: bool) -> Result<Call> {
    let shown = available(user)?.into_iter().find(|one| one.asset().code() == amount.asset().code());
    let body = AdjustmentBody {
        user: user.id.clone(),
        amount: amount.into(),
        direction,
        note: Note(String::new()),
        overdraw: Some(overdraw),
        if_available: Some((&shown.unwrap_or_else(|| amount.asset().zero())).into()),
    };
    Ok(Call::new(Method::Put, &["adjustments", id], body))
}

fn left_of(deposit: &Deposit) -> Result<Money> {
    let received = deposit.received.as_ref().unwrap_or(&deposit.amount);
    Ok(deposit.refunded.iter().try_fold(received.clone(), |left, gone| left.minus(gone))?)
}

/// What the seller and the buyer get.
fn sides(remaining: &Money, given: (Option<Money>, Option<Money>)) -> Result<(Money, Money)> {
    let rest = |part: &Money| match remaining.minus(part)? {
        rest if rest.is_negative() => Err(bad_input(format_args!("only {remaining} remains in the escrow"))),
        rest => Ok(rest),
    };
    match given {
        (Some(to_seller), Some(to_buyer)) => Ok((to_seller, to_buyer)),
        (Some(to_seller), None) => rest(&to_seller).map(|to_buyer| (to_seller, to_buyer)),
        (None, Some(to_buyer)) => Ok((rest(&to_buyer)?, to_buyer)),
        (None, None) => Err(bad_input("say what the seller gets, or what the buyer gets")),
    }
}
