//! The outbox.

use axum::{Json, extract::State};
use ledgerhook_model::{
    Id,
    records::{Notification, NotificationStatus, User},
};
use ledgerhook_store::Order;
use serde::Deserialize;
use utoipa::IntoParams;
use utoipa_axum::routes;

use crate::{
    Routes, Shared,
    reply::{List, Reply, list},
    request::{PageQuery, Paged, Path, Query, StatusQuery, word},
};

pub(crate) fn routes() -> Routes {
    Routes::new()
        .routes(routes!(list_notifications))
        .routes(routes!(get_notification))
        .routes(routes!(resend_notification))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct UserQuery {
    /// Only this user's.
    user: Option<Id>,
}

/// List notifications, newest first
#[utoipa::path(get, path = "/v1/notifications", params(UserQuery, StatusQuery, PageQuery), responses((status = 200, body = List<Notification>)))]
async fn list_notifications(
    State(api): Shared,
    Query(UserQuery { user }): Query<UserQuery>,
    Query(query): Query<StatusQuery>,
    Paged(paging): Paged,
) -> Reply<List<Notification>> {
    let Some(user) = user else {
        return list(api.by_status(NotificationStatus::ALL, query, &paging).await?, |one| one);
    };
    let status = query.status.map(|status| word::<NotificationStatus>("status", &status)).transpose()?;
    let mut page = api.store.within::<Notification>(&User::partition(&user), Order::NewestFirst, &paging).await?;
    page.items.retain(|one| {
        status.is_none_or(|status| status == one.status) && query.until.is_none_or(|until| one.created_at < until)
    });
    list(page, |one| one)
}

/// Read a notification
#[utoipa::path(get, path = "/v1/notifications/{id}", responses((status = 200, body = Notification)))]
async fn get_notification(State(api): Shared, Path(id): Path<String>) -> Reply<Notification> {
    api.find(Notification::key_of(&id), &id).await.map(Json)
}

/// Send a notification again, on each channel that has not sent it
#[utoipa::path(post, path = "/v1/notifications/{id}/resend", responses((status = 200, body = Notification)))]
async fn resend_notification(State(api): Shared, Path(id): Path<String>) -> Reply<Notification> {
    let resend = api.run(|books| {
        let mut notification = books.find(Notification::key_of(&id), &id)?;
        notification.arm(&api.rules.channels, api.clock.now());
        books.put(&notification).map(|()| notification)
    });
    resend.await.map(Json)
}
