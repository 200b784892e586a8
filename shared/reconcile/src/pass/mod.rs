//! A pass over the payments, and what one process keeps while it works on it.

mod open_claims;
mod payments;
mod steps;

use std::{
    collections::BTreeMap,
    sync::{Mutex, MutexGuard, PoisonError},
};

use ledgerhook_model::{
    base::{ForeignId, Provider},
    rulebook::Rulebook,
};
use ledgerhook_platform::Clock;
use tokio::sync::OnceCell;

pub use self::steps::Pass;
use crate::{
    Difference, Error, Holding, Ledger, Paystack, SettlesTo,
    clawbacks::Listed,
    ledger::{self, Settings},
    own_money::{self, OwnMoney},
};

type Found = Result<Vec<Difference>, Error>;

/// One process's work on a pass. It keeps what it has read of Paystack, so it is not for the next one.
pub struct Reconciler<'a, L> {
    ledger: &'a L,
    paystack: Option<Paystack>,
    /// The other providers' APIs are not called, so age is the only sign of a lost webhook.
    /// [`Provider::UNNAMED`] stands for all that have no receiver.
    others: Vec<Provider>,
    clock: Clock,
    listed: OnceCell<Listed>,
    settings: OnceCell<Settings>,
    rules: OnceCell<Rulebook>,
    /// It replaces the stack's own setting.
    settles_to: Option<SettlesTo>,
    warnings: Mutex<Vec<String>>,
    /// The payments that have been compared, and whether they differed.
    compared: Mutex<BTreeMap<ForeignId, bool>>,
    on_payment: Box<dyn Fn() + 'a>,
}

impl<'a, L: Ledger> Reconciler<'a, L> {
    pub fn new(ledger: &'a L, paystack: Option<Paystack>, others: Vec<Provider>, clock: Clock) -> Self {
        Self {
            ledger,
            paystack,
            others,
            clock,
            listed: OnceCell::new(),
            settings: OnceCell::new(),
            rules: OnceCell::new(),
            settles_to: None,
            warnings: Mutex::default(),
            compared: Mutex::default(),
            on_payment: Box::new(|| {}),
        }
    }

    pub fn settling_to(self, settles_to: Option<SettlesTo>) -> Self {
        Self { settles_to, ..self }
    }

    /// What has gone wrong since this was last asked, without making any difference untrue.
    pub fn take_warnings(&self) -> Vec<String> {
        std::mem::take(&mut self.warnings.lock().unwrap_or_else(PoisonError::into_inner))
    }

    /// What Paystack holds now, beside the books' figure. `None` unless it is known where Paystack settles to.
    pub async fn holdings(&self) -> Result<Option<Vec<Holding>>, Error> {
        let Some(own) = self.own_money().await? else { return Ok(None) };
        own_money::holdings(self.ledger, own.paystack, own.now).await.map(Some)
    }

    /// `on_payment` is called for each payment that is compared.
    pub fn with_progress(self, on_payment: impl Fn() + 'a) -> Self {
        Self { on_payment: Box::new(on_payment), ..self }
    }

    async fn own_money(&self) -> Result<Option<OwnMoney<'_, L>>, Error> {
        let Some(paystack) = &self.paystack else { return Ok(None) };
        let wrong = |problem| Error::Ledger(format!("the stack's PAYSTACK_SETTLES_TO is wrong: {problem}"));
        let settles_to = match &self.settles_to {
            None => self.settings().await?.paystack_settles_to.as_deref().map(str::parse).transpose().map_err(wrong)?,
            given => given.clone(),
        };
        Ok(settles_to.map(|settles_to| OwnMoney { ledger: self.ledger, paystack, settles_to, now: self.clock.now() }))
    }

    async fn settings(&self) -> Result<&Settings, Error> {
        self.settings.get_or_try_init(|| ledger::settings(self.ledger)).await
    }

    async fn listed(&self, paystack: &Paystack) -> Result<&Listed, Error> {
        self.listed.get_or_try_init(|| Listed::read(paystack, self.clock.now())).await
    }

    async fn rules(&self) -> Result<&Rulebook, Error> {
        self.rules.get_or_try_init(async || Ok(self.settings().await?.rules())).await
    }

    fn compared(&self) -> MutexGuard<'_, BTreeMap<ForeignId, bool>> {
        self.compared.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// False if the payment has had its turn.
    fn take_turn(&self, reference: &ForeignId) -> bool {
        let mut compared = self.compared();
        let is_new = !compared.contains_key(reference);
        if is_new {
            compared.insert(reference.clone(), false);
            (self.on_payment)();
        }
        is_new
    }
}
