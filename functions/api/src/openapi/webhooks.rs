//! The notifications that the application receives, for the OpenAPI document.

use ledgerhook_model::tx::NotificationType;
use serde_json::{Value, json};

/// The schema of a notification's `data`.
fn data_of(kind: NotificationType) -> &'static str {
    use NotificationType::*;
    match kind {
        DepositSucceeded
        | DepositShort
        | DepositFailed
        | DepositRefunded
        | DepositPartlyRefunded
        | DepositAdopted
        | DepositReassigned
        | DepositCorrected => "Deposit",
        WithdrawalPending | WithdrawalSucceeded | WithdrawalFailed | WithdrawalReversed => "Withdrawal",
        EscrowActive | EscrowReleasing | EscrowReleased | EscrowPayoutFailed | EscrowCancelled | EscrowInvited => {
            "Escrow"
        }
        EscrowDelivered | EscrowBlocked | EscrowPaused | EscrowResumed => "Escrow",
        EscrowShortfall => "Shortfall",
        EscrowLimitExceeded => "OverLimit",
        RefundPending | RefundSucceeded | RefundFailed => "Refund",
        EventHeld => "HeldEvent",
        TransferApplied => "Transfer",
        AdjustmentApplied => "Adjustment",
        MovementApplied => "Movement",
        ReserveOpened | ReserveChanged | ReserveEnded => "Reserve",
        VirtualAccountPending | VirtualAccountActive | VirtualAccountInactive => "VirtualAccount",
        KycCheckChanged => "Check",
        KycTierChanged => "TierChange",
        UserStatusChanged => "StatusChange",
        ResourceStatusChanged => "Resource",
    }
}

/// Adds a schema for each kind of `data`, and a webhook for each type.
pub(crate) fn describe(document: &mut Value) {
    let schema = |name: &str| json!({ "$ref": format!("#/components/schemas/{name}") });
    let types: Vec<_> = NotificationType::ALL.iter().map(|kind| (kind.name(), data_of(*kind))).collect();
    for (kind, data) in &types {
        let name = format!("{data}Notification");
        let kinds: Vec<_> = types.iter().filter(|(_, other)| other == data).map(|(kind, _)| kind).collect();
        let mut properties = document["components"]["schemas"]["Notification"]["properties"].clone();
        properties.as_object_mut().into_iter().for_each(|all| {
            all.retain(|field, _| !["status", "deliveries", "created_at"].contains(&field.as_str()));
        });
        properties["timestamp"] = document["components"]["schemas"]["Notification"]["properties"]["created_at"].clone();
        properties["type"]["enum"] = json!(kinds);
        properties["data"] = json!({ "$ref": schema(data)["$ref"], "description": properties["data"]["description"] });
        let required = ["id", "type", "timestamp", "user", "event", "version", "wallet", "data"];
        document["components"]["schemas"][&name] =
            json!({ "type": "object", "required": required, "properties": properties });
        document["webhooks"][kind]["post"] = json!({
            "description": "Signed to the Standard Webhooks specification, and delivered at least once.",
            "requestBody": { "required": true, "content": { "application/json": { "schema": schema(&name) } } },
            "responses": { "2XX": { "description": "Taken" }, "410": { "description": "Do not send it again" } },
        });
    }
}
