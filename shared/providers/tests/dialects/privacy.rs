use ledgerhook_model::Provider::*;

use crate::stored;

#[test]
fn identity_numbers_and_photos_go_and_every_other_byte_stays() {
    let photo = format!("/9j/{}", "A".repeat(40));
    for (provider, body, expected) in [
        (
            Conduit,
            r#"{"identificationNumber" : "12-34", "accountNumber":"987654321"}"#,
            r#"{"identificationNumber" : #, "accountNumber":"987654321"}"#,
        ),
        (
            Conduit,
            r#"{"TAX_ID":123,"a":{"qrCodeImageBase64":{"x":["}"]},"bvn":null}}"#,
            r#"{"TAX_ID":#,"a":{"qrCodeImageBase64":#,"bvn":null}}"#,
        ),
        (Conduit, r#"{"n\u0069n":"1\"2","value":"5.00"}"#, r#"{"n\u0069n":#,"value":"5.00"}"#),
        (
            Compose,
            &format!(r#"{{"files":["{photo}","data:image/png;base64,AAAAAAAA","/9j/"]}}"#),
            r#"{"files":[#,#,"/9j/"]}"#,
        ),
        (
            Paystack,
            r#"{"identification":{"type":"bvn","value":"22233344455"},"reference":"22233344455"}"#,
            r#"{"identification":{"type":"bvn","value":#},"reference":"22233344455"}"#,
        ),
        (
            Paystack,
            r#"{"metadata":"{\"customer_bvn\":\"22233344455\",\"a\":1}"}"#,
            r#"{"metadata":"{\"customer_bvn\":\"[removed]\",\"a\":1}"}"#,
        ),
        (
            Youverify,
            r#"{"id":"12345678","unheardOf":"no. 12345678","n":22233344455,"day":"1990-04-04"}"#,
            r#"{"id":"12345678","unheardOf":#,"n":#,"day":"1990-04-04"}"#,
        ),
        (
            Youverify,
            r#"{"data":{"a":{"id":"12345678"},"id":"12345678"}}"#,
            r#"{"data":{"a":{"id":#},"id":"12345678"}}"#,
        ),
        (
            Paystack,
            r#"{"metadata":{"nin_no":"1","id_card":{"number":"2"}}}"#,
            r#"{"metadata":{"nin_no":#,"id_card":#}}"#,
        ),
        (Youverify, r#"{"cut":1,"idNumber":"2223334"#, r#"{"cut":1,"idNumber":#"#),
        (Youverify, r#"{"id":"a"} nin=22233344455"#, r#"{"id":"a"} #"#),
        (Youverify, r#"{"22233344455":true}"#, r#"{#:true}"#),
        (
            Sumsub,
            r#"{"externalUserId":"22233344455","moderationComment":"passport A12345678"}"#,
            r#"{"externalUserId":"22233344455","moderationComment":#}"#,
        ),
    ] {
        assert_eq!(stored(provider, body.as_bytes()), expected.replace('#', "\"[removed]\""));
    }
}
