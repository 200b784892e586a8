//! What each provider's own fields mean for money and checks.

use ledgerhook_model::base::Provider::{ConduitV2, Paystack, Sumsub};
use serde_json::{Value, json};

use crate::{
    mock::{Mock, reply},
    rig::*,
    script::TOPPED_UP,
};

async fn play(vars: Pairs<'_>, scripts: &[&str]) -> Rig {
    let rig = Rig::start(vars).await;
    rig.play(scripts).await;
    rig.assert_clean_audit().await;
    rig
}

const ORGANIZATION: &str = r#"PUT users/ada {"links":{"conduit-v2":"org_seller"}}"#;

#[tokio::test]
async fn only_an_application_for_onboarding_is_a_verdict() {
    let steps = "conduit-v2 application.approved data.applicationType=customer_onboarding
        PUT users/ada/virtual-accounts/conduit-v2 {}
        conduit-v2 application.rejected created_at=2026-03-03T00:00:00Z data.applicationType=VIRTUAL_ACCOUNT
        users/ada/virtual-accounts/conduit-v2 = inactive
        conduit-v2 application.rejected id=b created_at=2026-03-04T00:00:00Z data.applicationId=b data.applicationType=crypto_wallet
        users/ada#tier = 1
        conduit-v2 application.rejected id=c created_at=2026-03-05T00:00:00Z data.organizationId= data.clientReferenceId=ada
        users/ada#tier = 0
        conduit-v2 application.approved id=d created_at=2026-03-06T00:00:00Z data.applicationType=virtual_account
        users/ada/virtual-accounts/conduit-v2 = active
        users/ada#tier = 0";
    play(&[], &[ORGANIZATION, steps]).await;
}

#[tokio::test]
async fn conduits_sandbox_event_is_ignored_when_live_and_keeps_the_id_that_it_had() {
    let rig = play(&[("MODE", "live")], &[ORGANIZATION]).await;
    let sandbox = rig.play(&["conduit-v2 application.approved mode=sandbox -> ignored", "users/ada#tier = 0"]).await;
    rig.play(&["conduit-v2 application.approved mode=live", "users/ada#tier = 1"]).await;
    let other = Rig::start(&[]).await;
    assert_eq!(other.deliver(ConduitV2, &fixture(ConduitV2, "application.approved", &[])).await, sandbox);
}

#[tokio::test]
async fn a_restriction_a_reset_of_steps_and_a_rejection_void_the_providers_passes() {
    let steps = r#"PUT users/buyer {"links":{"conduit-v2":"org_seller","compose":"compose-seller"}}
        conduit-v2 application.approved
        conduit-v2 application.approved id=r type=customer.restricted created_at=2026-03-03T00:00:00Z
        users/buyer/checks/conduit_onboarding = revoked
        sumsub applicantReviewed
        sumsub applicantReset type=applicantStepsReset
        users/buyer/checks/identity = revoked
        compose customer.kyc.level_changed
        users/buyer/checks/compose_enhanced = passed
        compose customer.kyc.rejected created_at=2026-03-03T00:00:00Z
        compose customer.kyc.approved created_at=2026-03-04T00:00:00Z
        users/buyer/checks/compose_enhanced = revoked
        users/buyer#tier = 1"#;
    play(&[], &[steps]).await;
}

#[tokio::test]
async fn an_event_for_another_user_is_no_repeat_and_send_says_which_is() {
    let rig = play(&[], &["PUT users/buyer {}", "PUT users/ada {}"]).await;
    let send = async |flags: &str| rig.command(&format!("send {Sumsub} applicantReviewed {flags}"), &[]).await;
    for user in ["buyer", "ada"] {
        let edit = format!("--set externalUserId={user}");
        assert!(!send(&edit).await.out.contains("repeat"));
        assert_eq!(rig.get(&format!("users/{user}")).await["tier"], 1);
        assert!(send(&edit).await.out.contains("a repeat"));
        assert_eq!(send(&format!("{edit} --set correlationId=x --json")).await.json()["repeat"], true);
    }
    assert_eq!(rig.items("events").await.len(), 2);
}

#[tokio::test]
async fn serve_warns_of_a_reference_that_paystack_would_refuse() {
    let rig = Rig::start(&[]).await;
    rig.give("ada", "100").await;
    for (id, provider, is_warned) in [
        ("out-1", "paystack", true),
        ("Withdrawal-00001", "paystack", true),
        ("withdrawal-00001", "paystack", false),
        ("out-2", "conduit", false),
    ] {
        rig.put(&format!("withdrawals/{id}"), json!({ "user": "ada", "provider": provider, "amount": money("1") }))
            .await;
        let logs = rig.logs.lock().unwrap();
        assert_eq!(logs.lines().any(|line| line.contains("would refuse") && line.contains(id)), is_warned, "{id}");
    }
}

#[tokio::test]
async fn the_shares_of_other_peoples_subaccounts_did_not_arrive() {
    let single = json!({ "paystack": 300, "integration": 200, "subaccount": 19_500 });
    let several = json!({ "shares": { "subaccounts": [
        { "subaccount_code": "ACCT_a", "amount": 19_000 }, { "subaccount_code": "ACCT_b", "amount": "500" },
    ] } });
    for (own, field, shares, state, credited) in [
        ("", "fees_split", &single, "held", "5.00"),
        ("", "fees_split", &single.to_string().into(), "held", "5.00"),
        ("ACCT_a", "fees_split", &single, "applied", "200.00"),
        ("", "split", &several, "held", "5.00"),
        ("ACCT_a", "split", &several, "held", "195.00"),
        ("*", "split", &several, "applied", "200.00"),
    ] {
        let rig = Rig::start(&[("PAYSTACK_OWN_SUBACCOUNTS", own)]).await;
        rig.expect("d", "ada", "200").await;
        let mut body: Value = serde_json::from_slice(&charge("d", 20_000)).unwrap();
        body["data"][field] = shares.clone();
        body["data"]["subaccount"] = json!({ "subaccount_code": "ACCT_a" });
        let event = rig.event(Paystack, body.to_string().as_bytes()).await;
        assert_eq!(event["state"], state, "{own} {shares}");
        if state == "held" {
            rig.play(&[&format!(r#"POST events/{}/accept {{"note":"so it is"}}"#, text(&event["id"]))]).await;
        }
        assert_eq!(rig.wallet("ada").await, format!("{credited}/0.00"), "{own} {shares}");
    }
}

#[tokio::test]
async fn a_dispute_of_an_unknown_charge_reserves_its_whole_amount_on_the_customer() {
    let steps = "paystack charge.dispute.create data.refund_amount=0 data.transaction.amount=7000 data.customer.customer_code=CUS_ada -> unmatched
        ada has 100/0 reserved 70
        paystack charge.dispute.resolve data.resolution=declined -> unmatched
        ada has 100/0";
    play(&[], &[TOPPED_UP, steps]).await;
}

#[tokio::test]
async fn a_dispute_that_opened_before_an_equal_refund_is_the_same_loss_and_a_later_one_is_not() {
    for (opened, state) in [("2020-01-01T00:00:00Z", "ignored"), ("2100-01-01T00:00:00Z", "held")] {
        let steps = format!(
            "paystack refund.processed of pay-1 data.amount=10000
            paystack charge.dispute.resolve of pay-1 data.refund_amount=10000 data.createdAt={opened} -> {state}"
        );
        play(&[], &[TOPPED_UP, &steps]).await;
    }
}

#[tokio::test]
async fn a_won_dispute_ends_the_registered_chargeback_of_its_amount() {
    let steps = r#"PUT refunds/back {"deposit":"pay-1","amount":$40,"chargeback":true}
        paystack charge.dispute.resolve of pay-1 data.resolution=declined data.refund_amount=4000
        refunds/back = failed
        ada has 100/0"#;
    play(&[], &[TOPPED_UP, steps]).await;
}

const PING_DEPOSIT: &str = r#"PUT users/ada {}
    PUT deposits/ping-payment-1 {"user":"ada","provider":"ping","amount":$100}"#;

#[tokio::test]
async fn what_arrived_of_a_ping_payment_that_failed_is_held_in_either_order() {
    let underfunded = "ping payment.status.underfunded payload.status.funds.received_total=9900";
    let expired = "ping payment.status.expired payload.status.funds=null";
    let funded = "ping payment.status.funded payload.status.funds=null";
    for (first, second, arrived) in [
        (underfunded, expired, 99),
        (expired, underfunded, 99),
        (funded, expired, 100),
        (expired, funded, 100),
        ("", "ping payment.status.expired payload.status.funds.received_total=500", 5),
    ] {
        let rest =
            format!("{second} -> held\nPOST events/EVENT/accept {{\"note\":\"it is here\"}}\nada has {arrived}/0");
        play(&[], &[PING_DEPOSIT, first, &rest]).await;
    }
}

#[tokio::test]
async fn a_completed_ping_payment_with_no_funds_is_for_what_was_stated_before() {
    let steps = "ping payment.status.underfunded payload.status.funds.received_total=9900
        ping payment.status.completed payload.status.funds=null
        ada has 99/0";
    play(&[], &[PING_DEPOSIT, steps]).await;
}

#[tokio::test]
async fn a_ping_status_that_comes_after_a_completion_with_no_funds_and_states_less_is_held() {
    let steps = r#"ping payment.status.completed payload.status.funds=null
        ping payment.status.expired payload.status.funds.received_total=500 occurred_at=2020-01-01T00:00:00Z -> ignored
        ping payment.status.underfunded payload.status.funds.received_total=9900 -> held
        POST events/EVENT/accept {"note":"Ping has 99"}
        ada has 99/0"#;
    play(&[], &[PING_DEPOSIT, steps]).await;
}

#[tokio::test]
async fn a_conduit_transaction_of_the_other_direction_is_held_however_it_ends() {
    let steps = r#"PUT deposits/in {"user":"ada","provider":"conduit","amount":$10}
        PUT withdrawals/out {"user":"ada","provider":"conduit","amount":$10}
        conduit transaction.completed data.transaction.id=in data.transaction.type=withdrawal -> held
        conduit transaction.cancelled data.transaction.id=in data.transaction.type=offramp -> held
        conduit transaction.completed data.transaction.id=out data.transaction.type=deposit -> held
        conduit transaction.cancelled data.transaction.id=out data.transaction.type=deposit -> held
        deposits/in = pending
        withdrawals/out = pending
        conduit transaction.compliance_rejected data.transaction.id=out data.transaction.type=withdrawal
        ada has 100/0"#;
    play(&[], &[TOPPED_UP, steps]).await;
}

#[tokio::test]
async fn what_compose_paid_for_a_withdrawal_is_fetched_and_held_unless_it_is_the_net() {
    let accept = r#"-> held
        POST withdrawals/compose-withdrawal-1/cancel -> 409 in_doubt
        POST events/EVENT/accept {"note":"Compose says so"}"#;
    for (amount, asset, ending, left) in
        [("90.000", "ngn", "", 0), ("100", "NGN", accept, -10), ("90", "USD", accept, 0), ("lots", "NGN", accept, 0)]
    {
        let record =
            json!({ "type": "WITHDRAWAL", "status": "COMPLETED", "sourceAmount": amount, "sourceCurrency": asset });
        let api = Mock::start(move |_, _| reply(200, &record)).await;
        let steps = format!(
            r#"PUT withdrawals/compose-withdrawal-1 {{"user":"ada","provider":"compose","amount":$100,"fee":$10}}
            compose withdrawal.status_changed {ending}
            withdrawals/compose-withdrawal-1 = succeeded
            ada has {left}/0"#
        );
        play(&[("COMPOSE_API_KEY", "key"), ("COMPOSE_API_URL", &api.url)], &[TOPPED_UP, &steps]).await;
        assert_eq!(api.seen()[0].uri, "/api/v2/customers/compose-seller/transactions/compose-withdrawal-1");
    }
}
