//! A notification's page, and sending one or many again.

use std::time::Duration;

use anyhow::Result;
use axum::{
    extract::Path,
    response::{Redirect, Response},
    routing::{get, post},
};
use ledgerhook_model::tx::{Notification, NotificationStatus};
use serde_json::json;

use super::{Routes, fields::Fields, filters::page_of, forms::Submission, visit::Visit};
use crate::{
    desk::Today,
    stack::{
        path,
        resend::{self, Selection},
    },
    terminal::bad_input,
};

pub(super) fn routes() -> Routes {
    Routes::new()
        .route("/notifications/resend", get(count).post(resend_many))
        .route("/notifications/{id}", get(show))
        .route("/notifications/{id}/resend", post(resend_one))
}

async fn show(visit: Visit, Path(id): Path<String>) -> Response {
    let notification = visit.client().get::<Notification>(&path(&["notifications", &id])).await;
    visit.page("notification.html", notification.map(|one| json!({ "data": one.data.to_string(), "one": one })))
}

async fn resend_one(Path(id): Path<String>, form: Submission) -> Redirect {
    form.once("resend", &page_of("notification", &id), |client, fields| async move {
        match resend::one(&client, &id, fields.is_ticked("again")).await?.status {
            NotificationStatus::Pending => Ok("Queued to be sent now.".to_owned()),
            NotificationStatus::Sent => Err(bad_input("it has been delivered meanwhile")),
            NotificationStatus::Kept | NotificationStatus::Failed => {
                Err(bad_input("no channel is set up that could take it"))
            }
        }
    })
    .await
}

fn selection(fields: &Fields, today: &Today) -> Result<Selection> {
    let now = today.now.plus(Duration::from_millis(1));
    Ok(Selection {
        status: fields.word("status")?,
        user: fields.owned("user"),
        since: fields.time("since", today)?,
        until: fields.time("until", today)?.map_or(now, |until| until.min(now)),
        again: fields.is_ticked("again"),
    })
}

async fn count(visit: Visit) -> Response {
    let found = async {
        let selection = selection(&visit.params, &visit.today)?;
        let batch = selection.find(visit.client()).await?;
        // The period is fixed here, so that nothing newer than what was counted is sent.
        let counted = visit.params.with("since", selection.since).with("until", Some(selection.until));
        Ok(json!({
            "count": batch.len(), "counts": batch.counts(), "selection": selection,
            "action": counted.on("/notifications/resend"),
        }))
    };
    visit.filtered("resend.html", json!({}), found.await)
}

async fn resend_many(form: Submission) -> Redirect {
    form.once("resend", "/notifications", |client, fields| async move {
        let selection = selection(&fields, &Today::of(&client).await?)?;
        Ok(selection.find(&client).await?.send(&client, selection.again, || {}).await?.report())
    })
    .await
}
