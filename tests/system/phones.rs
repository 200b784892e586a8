//! Phone numbers, from how they are typed to where a message goes.

use serde_json::json;

use crate::{
    mock::{Mock, reply},
    rig::*,
};

#[tokio::test]
async fn a_phone_is_kept_as_e164_where_it_can_be_read_and_else_as_typed() {
    let (anywhere, nigeria) = (Rig::start(&[]).await, Rig::start(&[("PHONE_REGION", "ng")]).await);
    let mobile = Some("+2348031234567");
    for (typed, without_region, in_nigeria) in [
        ("+234 803 123 4567", mobile, mobile),
        ("+234 (0) 803-123-4567", mobile, mobile),
        ("\u{202d}+234 803 123 4567\u{202c}", mobile, mobile),
        ("2348031234567", mobile, mobile),
        ("00234 803 123 4567", mobile, mobile),
        ("0803 123 4567", None, mobile),
        ("803.123.4567", None, mobile),
        ("0903 123 4567", None, Some("+2349031234567")),
        ("233 24 123 4567", Some("+233241234567"), Some("+233241234567")),
        ("+39 02 1234 5678", Some("+390212345678"), Some("+390212345678")),
        ("+44 7700 900123", Some("+447700900123"), Some("+447700900123")),
        ("0803 123 45", None, None),
        ("+234 803 123", None, None),
        ("+999 123 456 789", None, None),
        ("234+803 123 4567", None, None),
        ("000 0000", None, None),
    ] {
        for (rig, expected) in [(&anywhere, without_region), (&nigeria, in_nigeria)] {
            assert_eq!(
                rig.put("users/u", json!({ "phone": typed })).await["phone"],
                expected.unwrap_or(typed),
                "{typed}"
            );
        }
    }
    for region in ["Nigeria", "UK", "AQ"] {
        let ran =
            anywhere.command("serve --data other --webhook-port 0 --admin-port 0", &[("PHONE_REGION", region)]).await;
        assert!(ran.err.contains("PHONE_REGION must be a country's two-letter code"), "{}", ran.err);
    }
}

#[tokio::test]
async fn a_stored_national_number_gets_its_message_only_where_the_region_is_known() {
    for (region, status, recipients) in [("NG", "sent", vec!["+2348031234567"; 2]), ("", "failed", vec![])] {
        let whatsapp = Mock::start(|_, earlier| match earlier {
            0 => reply(400, &json!({ "error": { "code": 133_004 } })),
            _ => reply(200, &json!({})),
        })
        .await;
        let channel =
            [("WHATSAPP_API_URL", whatsapp.url.as_str()), ("WHATSAPP_PHONE_ID", "1"), ("WHATSAPP_TOKEN", "t")];
        let rig = Rig::start(&[channel.as_slice(), &[("PHONE_REGION", region)]].concat()).await;
        rig.give("buyer", "1").await;
        rig.put("users/seller", json!({ "phone": "+2348000000002" })).await;
        rig.tamper_with("seller", "+2348000000002", "0803 123 4567").await;
        rig.put("escrows/e", json!({ "buyer": "buyer", "seller": "seller", "amount": money("1") })).await;
        rig.post("escrows/e/fund").await;
        let invitation = eventually("the delivery ends", async || {
            let all = rig.items("notifications?user=seller").await;
            all.into_iter().find(|one| one["type"] == "escrow.invited" && one["status"] != "pending")
        })
        .await;
        let delivery = &invitation["deliveries"]["whatsapp"];
        assert_eq!(delivery["status"], status);
        assert_eq!(whatsapp.seen().iter().map(|seen| text(&seen.json()["to"])).collect::<Vec<_>>(), recipients);
        assert_eq!(text(&delivery["error"]).contains("set PHONE_REGION"), region.is_empty());
        assert_eq!(rig.get("users/seller").await["phone"], *recipients.first().unwrap_or(&"0803 123 4567"));
    }
}
