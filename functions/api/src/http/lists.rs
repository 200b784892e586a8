//! The parameters that lists share.

use axum::{extract::FromRequestParts, http::request::Parts};
use ledgerhook_model::base::{Id, Provider, Refusal, Timestamp, UnknownName};
use ledgerhook_store::{Paging, RecordFilter};
use serde::{Deserialize, Serialize};
use utoipa::IntoParams;

use super::{
    error::ApiError,
    request::{Query, word},
};

const PAGE_LIMIT: usize = 1000;

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct PageQuery {
    /// The most items on the page.
    #[param(minimum = 1, maximum = 1000, default = 50)]
    pub limit: Option<usize>,
    /// The `next` of the page before.
    pub cursor: Option<String>,
}

/// The `limit` and `cursor` of a list.
pub(crate) struct Paged(pub(crate) Paging);

impl<S: Sync> FromRequestParts<S> for Paged {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, ApiError> {
        let Query(PageQuery { limit, cursor }) = Query::from_request_parts(parts, state).await?;
        Ok(Self::checked(limit.unwrap_or(50), cursor)?)
    }
}

impl Paged {
    pub(crate) fn checked(limit: usize, cursor: Option<String>) -> Result<Self, Refusal> {
        if !(1..=PAGE_LIMIT).contains(&limit) {
            return Err(Refusal::invalid("limit", "must be from 1 to 1,000"));
        }
        Ok(Self(Paging { limit, cursor: cursor.map(|cursor| cursor.parse()).transpose()? }))
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct StatusQuery {
    /// Only records with this status.
    pub status: Option<String>,
}

impl StatusQuery {
    pub(crate) fn among(self, known: &'static [&'static str]) -> Result<Option<String>, Refusal> {
        match self.status {
            Some(given) if !known.contains(&given.as_str()) => {
                Err(Refusal::invalid("status", UnknownName { given, known }))
            }
            status => Ok(status),
        }
    }

    pub(crate) fn parse<S: std::str::FromStr<Err = UnknownName>>(&self) -> Result<Option<S>, Refusal> {
        self.status.as_deref().map(|status| word("status", status)).transpose()
    }
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Period {
    /// Only from this time on. A plain date is its midnight in UTC.
    pub since: Option<Timestamp>,
    /// Only before this time.
    pub until: Option<Timestamp>,
}

impl Period {
    pub(crate) fn bounds(self) -> (Option<Timestamp>, Option<Timestamp>) {
        (self.since, self.until)
    }

    pub(crate) fn filter(self) -> RecordFilter {
        RecordFilter { since: self.since, until: self.until, ..RecordFilter::default() }
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct PaymentQuery {
    /// Only this user's. A payout is its buyer's.
    pub user: Option<Id>,
    /// Only payments at this provider.
    pub provider: Option<Provider>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct UserQuery {
    /// Only this user's.
    pub user: Option<Id>,
}
