//! What every route works with.

use std::sync::{Arc, Mutex, PoisonError};

use axum::extract::State;
use futures_util::FutureExt;
use ledgerhook_model::{
    base::{EventId, Id, Money, Provider, Refusal, quoted},
    events::Event,
    ledger::{Described, Terms},
    rulebook::Rulebook,
    tx::{Halt, Key, Record, Tx},
    users::User,
};
use ledgerhook_platform::{Clock, Log, Phones};
use ledgerhook_store::{Order, Page, Paging, RecordFilter, Runner, Store, StoreError, Way};
use utoipa_axum::router::OpenApiRouter;

use crate::http::{Amount, ApiError, Call, PaymentQuery, Period, StatusQuery, UserQuery};

pub(crate) struct Api {
    pub(crate) store: Store,
    pub(crate) rules: Rulebook,
    pub(crate) phones: Phones,
    pub(crate) clock: Clock,
    pub(crate) log: Log,
}

pub(crate) type Shared = State<Arc<Api>>;
pub(crate) type Routes = OpenApiRouter<Arc<Api>>;

impl Api {
    pub(crate) async fn run<T: Send>(&self, rule: impl Fn(&mut Tx) -> Result<T, Halt> + Sync) -> Result<T, ApiError> {
        let answer = Mutex::new(None);
        let keep = |value| *answer.lock().unwrap_or_else(PoisonError::into_inner) = Some(value);
        self.run_any(&|tx| rule(tx).map(keep)).boxed().await?;
        let answer = answer.into_inner().unwrap_or_else(PoisonError::into_inner);
        Ok(answer.ok_or_else(|| StoreError::Damaged("a rule gave no answer".to_owned()))?)
    }

    /// Not generic, so that the store's loop is compiled once, and not for each route.
    async fn run_any(&self, rule: &(dyn Fn(&mut Tx) -> Result<(), Halt> + Sync)) -> Result<(), ApiError> {
        let call = Call::current();
        let rule = |tx: &mut Tx| {
            rule(tx.by(call.by.as_deref()))?;
            if tx.has_changes() || call.is_always_logged {
                let effects = tx.effects().to_vec();
                call.conclude(tx, &effects)?;
            }
            Ok(())
        };
        Ok(self.runner(&call, true).run(rule).await?)
    }

    /// The same for a rule that also changes an event. Unless `commits`, it only works out what would happen.
    pub(crate) async fn run_on_event(
        &self,
        id: &EventId,
        commits: bool,
        rule: impl Fn(&mut Tx, &mut Event) -> Result<(), Halt>,
    ) -> Result<Event, ApiError> {
        let call = Call::current();
        let rule = |tx: &mut Tx, event: &mut Event| {
            let before = event.clone();
            rule(tx.by(call.by.as_deref()), event)?;
            let gained = event.effects.get(before.effects.len()..).unwrap_or_default();
            if *event == before { Ok(()) } else { call.conclude(tx, gained) }
        };
        Ok(self.runner(&call, commits).run_on_event(id, rule).await?)
    }

    /// The same for a rule that makes a mark's event.
    pub(crate) async fn run_mark(
        &self,
        commits: bool,
        rule: impl Fn(&mut Tx) -> Result<Event, Halt>,
    ) -> Result<Event, ApiError> {
        let call = Call::current();
        let rule = |tx: &mut Tx| {
            let event = rule(tx.by(call.by.as_deref()))?;
            call.conclude(tx, &event.effects).map(|()| event)
        };
        Ok(self.runner(&call, commits).run_mark(rule).await?)
    }

    fn runner(&self, call: &Call, commits: bool) -> Runner<'_> {
        self.store.runner(&self.rules, if commits { call.way.clone() } else { Way::Rehearsed })
    }

    pub(crate) async fn find<R: Record>(&self, key: Key<R>, id: &(impl ToString + Sync)) -> Result<R, ApiError> {
        Ok(self.store.get(key).await?.ok_or_else(|| Refusal::not_found(R::KIND, id.to_string()))?)
    }

    /// A fee of zero is none.
    pub(crate) fn fee(&self, field: &str, fee: Option<Amount>) -> Result<Option<Money>, Refusal> {
        let assets = &self.rules.assets;
        let is_zero = |fee: &Amount| assets.exact_or_zero(&fee.asset, &fee.value).is_ok_and(|fee| fee.is_zero());
        fee.filter(|fee| !is_zero(fee)).map(|fee| fee.money(field, assets)).transpose()
    }

    /// Refuses a name that no payment of this stack can have.
    pub(crate) async fn provider(&self, name: &str) -> Result<Provider, ApiError> {
        if let Ok(provider) = name.parse() {
            return Ok(provider);
        }
        let known = self.store.providers().await?;
        let names = Vec::from_iter(known.iter().map(Provider::name)).join(", ");
        let unknown = || Refusal::invalid("provider", format_args!("{} is not one of {names}", quoted(name)));
        Ok(known.iter().copied().find(|one| one.name() == name).ok_or_else(unknown)?)
    }

    pub(crate) async fn payment_filter<R: Described>(
        &self,
        query: PaymentQuery,
        period: Period,
    ) -> Result<RecordFilter, ApiError> {
        let mut providers = match query.provider {
            Some(provider) => vec![self.provider(provider.name()).await?],
            None => self.store.providers().await?,
        };
        providers.retain(|provider| R::DESCRIPTION.providers.is_some_and(|has_any| has_any(*provider)));
        Ok(RecordFilter { providers: Some(providers), user: query.user, ..period.filter() })
    }

    /// For a kind that an earlier format did not file under its users.
    pub(crate) async fn user_filter(
        &self,
        UserQuery { user }: UserQuery,
        period: Period,
    ) -> Result<RecordFilter, ApiError> {
        if user.is_some() {
            self.store.ensure_filed_by_user().await?;
        }
        Ok(RecordFilter { user, ..period.filter() })
    }

    pub(crate) fn terms(&self, fee: Option<Amount>, overdraw: Option<bool>) -> Result<Terms, Refusal> {
        let fee = self.fee("fee", fee)?;
        Ok(Terms { fee, overdraw: overdraw == Some(true) })
    }

    /// A page of a user's own records. An unknown user is an error, and not an empty list.
    pub(crate) async fn of_user<R: Record>(&self, id: &Id, order: Order, paging: &Paging) -> Result<Page<R>, ApiError> {
        self.find(User::key_of(id), id).await?;
        Ok(self.store.within(&User::partition(id), order, paging).await?)
    }

    /// The records of a kind, newest first.
    pub(crate) async fn list<R: Described>(
        &self,
        status: StatusQuery,
        filter: RecordFilter,
        paging: &Paging,
    ) -> Result<Page<R>, ApiError> {
        self.list_those(status, filter, paging, |_| true).await
    }

    pub(crate) async fn list_those<R: Described>(
        &self,
        status: StatusQuery,
        filter: RecordFilter,
        paging: &Paging,
        is_wanted: impl Fn(&R) -> bool,
    ) -> Result<Page<R>, ApiError> {
        let statuses = R::DESCRIPTION.statuses;
        let filter = RecordFilter { status: status.among(statuses)?, ..filter };
        Ok(self
            .store
            .list_those(&Vec::from_iter(statuses.iter().map(ToString::to_string)), &filter, paging, is_wanted)
            .await?)
    }
}
