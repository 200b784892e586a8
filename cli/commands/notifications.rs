use anyhow::Result;
use http::Method;
use ledgerhook_model::records::NotificationStatus;
use serde_json::{Value, json};

use crate::{
    client::{path, with_query},
    failure::Finding,
    output,
    target::Operate,
    values::one_of,
};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Only this user's
    #[arg(long)]
    user: Option<String>,
    /// Only those with this status
    #[arg(long, value_parser = one_of(NotificationStatus::ALL, NotificationStatus::name))]
    status: Option<NotificationStatus>,
    /// The most to list
    #[arg(long, default_value_t = 30)]
    limit: usize,
    /// Send these again, on each channel that has not sent them
    #[arg(long, value_name = "ID", num_args = 1.., conflicts_with_all = ["user", "status"])]
    resend: Vec<String>,
    #[command(flatten)]
    on: Operate,
}

pub(crate) async fn run(args: Args) -> Result<Finding> {
    let client = args.on.client().await?;
    let (mut notifications, mut has_more) = (Vec::new(), false);
    for id in &args.resend {
        notifications.push(client.call(Method::POST, &path(&["notifications", id, "resend"]), &Value::Null).await?);
    }
    if args.resend.is_empty() {
        let filter = [("user", args.user), ("status", args.status.map(|status| status.to_string()))];
        (notifications, has_more) = client.list(&with_query("/v1/notifications", &filter), args.limit).await?;
    }
    if args.on.json {
        output::json(&json!({ "items": notifications, "more": has_more }))?;
    } else {
        let errors = [("app error", "/deliveries/app/error"), ("whatsapp error", "/deliveries/whatsapp/error")];
        let columns =
            [("made", "/created_at"), ("id", "/id"), ("type", "/type"), ("user", "/user"), ("status", "/status")];
        output::table(&[&columns[..], &errors].concat(), &notifications, "No notification matches.")?;
    }
    Ok(Finding::Fine)
}
