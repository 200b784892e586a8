//! Requests and answers, whatever their route.

mod call;
pub(crate) mod error;
pub(crate) mod gate;
mod gateway;
mod labels;
pub(crate) mod line;
mod lists;
mod reply;
mod request;

pub(crate) use call::{Call, Seen, Witness};
pub(crate) use error::ApiError;
pub use gateway::from_gateway;
pub(crate) use labels::{LabelFields, LabelledBody};
pub(crate) use lists::Paged;
pub use lists::{PageQuery, PaymentQuery, Period, StatusQuery, UserQuery};
pub use reply::List;
pub(crate) use reply::{PutReply, Reply, list, saved};
pub use request::{Amount, Note};
pub(crate) use request::{BODY_LIMIT, Body, By, Path, PathId, Query, ReferenceBody, foreign_id, given, own_id, word};
