//! What an event says, with the provider's spelling taken off.

use crate::{
    Decimal, ForeignId, Id, Stamp, Timestamp,
    records::{CheckStatus, ResourceKind},
};

#[derive(Clone, Debug, PartialEq)]
pub enum Fact {
    /// Nothing to do, and why.
    Nothing(String),
    /// A part that needs a person, and why. The event is held, and its other facts still count.
    Unclear(String),
    Resource(ResourceReport),
    Paid(Payment),
    DepositFailed(ForeignId),
    Transfer(ForeignId, TransferEnd),
    /// A transaction that is a deposit or a withdrawal, whichever has its reference. `None` if it failed.
    Transaction(ForeignId, Option<Sides>),
    Clawback(Clawback),
    Account(AccountReport),
    Verdict(Verdict),
    /// Every pass that the provider gave this user up to then is void.
    Revocation(Subject, Option<Timestamp>),
    /// A deactivation voids the provider's earlier passes too, but only until an activation.
    Activation {
        subject: Subject,
        active: bool,
        at: Option<Timestamp>,
    },
    Standing {
        subject: Subject,
        enabled: bool,
        at: Option<Timestamp>,
    },
}

/// An amount as a provider states it, before the asset table has been asked.
#[derive(Clone, Debug, PartialEq)]
pub struct Quote {
    /// In upper case.
    pub asset: Option<String>,
    pub value: Decimal,
}

#[derive(Clone, Debug, PartialEq)]
pub struct ResourceReport {
    pub kind: ResourceKind,
    pub id: ForeignId,
    pub status: String,
    pub stamp: Stamp,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Payment {
    pub reference: ForeignId,
    pub arrived: Arrived,
    /// What the provider kept of it, in the same asset.
    pub fee: Decimal,
    /// Who is paid if no deposit is registered. Without either, the payment waits for one.
    pub account_number: Option<ForeignId>,
    pub customer: Option<ForeignId>,
}

impl Payment {
    /// A payment that only a registered deposit can claim.
    pub fn new(reference: ForeignId, arrived: Arrived) -> Self {
        Self { reference, arrived, fee: Decimal::default(), account_number: None, customer: None }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Arrived {
    Stated(Quote),
    /// Smallest units of the registered deposit's asset.
    Minor(Decimal),
    /// The provider says that all of the registered amount arrived.
    InFull,
    /// The event does not say. The provider's API would.
    Unstated,
}

#[derive(Clone, Debug, PartialEq)]
pub enum TransferEnd {
    Paid(Option<Quote>),
    Failed,
    Reversed,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Sides {
    pub source: Option<Quote>,
    pub destination: Option<Quote>,
}

/// A refund or a lost dispute.
#[derive(Clone, Debug, PartialEq)]
pub struct Clawback {
    /// The reference of the charge.
    pub reference: ForeignId,
    pub is_dispute: bool,
    /// Tells it from the charge's other refunds or disputes.
    pub id: String,
    pub amount: Quote,
}

#[derive(Clone, Debug, PartialEq)]
pub struct AccountReport {
    pub subject: Subject,
    pub open: bool,
    pub account: Option<ForeignId>,
    pub number: Option<ForeignId>,
    pub bank: Option<String>,
    pub at: Option<Timestamp>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Verdict {
    pub subject: Subject,
    pub on: Examined,
    pub status: CheckStatus,
    pub labels: Vec<String>,
    pub at: Option<Timestamp>,
    pub sequence: Option<u64>,
}

impl Verdict {
    pub fn new(subject: Subject, check: &'static str, status: CheckStatus, at: Option<Timestamp>) -> Self {
        Self { subject, on: Examined::Check(check), status, labels: Vec::new(), at, sequence: None }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Examined {
    Check(&'static str),
    /// A number that was looked up in a register, and whether the record was compared with the
    /// person, where the provider says.
    Lookup {
        check: &'static str,
        compared: Option<bool>,
    },
    /// A level, which the policy maps to checks.
    Level(Option<String>),
}

/// The ways to find whom an event is about. The first that is known counts.
pub type Subject = Vec<Who>;

#[derive(Clone, Debug, PartialEq)]
pub enum Who {
    User(Id),
    Customer(ForeignId),
    Verification(ForeignId),
    AccountNumber(ForeignId),
}

impl Fact {
    /// The reference of the payment that this is about.
    pub fn reference(&self) -> Option<&ForeignId> {
        match self {
            Self::Paid(Payment { reference, .. })
            | Self::Clawback(Clawback { reference, .. })
            | Self::DepositFailed(reference)
            | Self::Transfer(reference, _)
            | Self::Transaction(reference, _) => Some(reference),
            _ => None,
        }
    }

    /// What an operator would search for to find this.
    pub fn about(&self) -> Option<&str> {
        match self {
            Self::Resource(report) => Some(report.id.as_str()),
            Self::Account(AccountReport { subject, .. })
            | Self::Verdict(Verdict { subject, .. })
            | Self::Revocation(subject, _)
            | Self::Activation { subject, .. }
            | Self::Standing { subject, .. } => subject.first().map(|who| match who {
                Who::User(id) => id.as_str(),
                Who::Customer(id) | Who::Verification(id) | Who::AccountNumber(id) => id.as_str(),
            }),
            _ => self.reference().map(ForeignId::as_str),
        }
    }

    /// The money in this fact, however it was spelled. Stored events hold a digest of it, so
    /// a change here would make every later repeat look like a contradiction.
    pub fn money(&self) -> Option<String> {
        let text = |quote: &Quote| format!("{} {}", quote.value, quote.asset.as_deref().unwrap_or_default());
        let maybe = |quote: &Option<Quote>| quote.as_ref().map(text).unwrap_or_default();
        let what = match self {
            Self::Paid(payment) => match &payment.arrived {
                Arrived::Stated(quote) => format!("in {}", text(quote)),
                Arrived::Minor(count) => format!("in {count}"),
                Arrived::InFull | Arrived::Unstated => "in".to_owned(),
            },
            Self::Transfer(_, TransferEnd::Paid(quote)) => format!("out {}", maybe(quote)),
            Self::Transaction(_, Some(sides)) => format!("{} to {}", maybe(&sides.source), maybe(&sides.destination)),
            Self::Clawback(clawback) => format!("back {}", text(&clawback.amount)),
            _ => "failed".to_owned(),
        };
        self.reference().map(|reference| format!("{what}|{reference}"))
    }
}
