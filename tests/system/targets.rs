//! How the command finds its stack, and who it is to AWS.

use std::{path::Path, sync::Arc, time::Duration};

use ledgerhook_platform::Clock;
use serde_json::json;

use crate::{
    mock::{Mock, reply},
    rig::*,
};

const SESSION: &str = "arn:aws:iam::0123456789012:user/Admin";
/// The SHA-256 of the session's name.
const LOGIN_CACHE: &str = ".aws/login/cache/36db1d138ff460920374e4c3d8e01f53f9f73537e89c88d639f68393df0e2726.json";

/// Plays SSM with the settings of a stack, and DynamoDB with empty tables.
async fn empty_stack() -> Mock {
    let variables = ["EVENTS_TABLE", "LEDGER_TABLE", "EVENTS_QUEUE_URL", "APP_QUEUE_URL", "WHATSAPP_QUEUE_URL"];
    let answer = json!({ "Parameter": { "Value": variables.map(|name| format!("{name}=unused\n")).concat() } });
    Mock::start(move |_, _| reply(200, &answer)).await
}

fn write(home: &Path, name: &str, content: &str) {
    std::fs::create_dir_all(home.join(name).parent().unwrap()).unwrap();
    std::fs::write(home.join(name), content).unwrap();
}

async fn audit_as(home: &Path, profile: &str, aws: &Mock) -> Ran {
    write(home, ".aws/config", &format!("[default]\nregion = eu-west-1\n{profile}\n"));
    let mut command = ledgerhook(home);
    command.args(["audit", "--stack", "shop"]).env("AWS_ENDPOINT_URL", &aws.url);
    Ran::of(command).await
}

/// The access key, and the service, that each request was signed for.
fn signers(aws: &Mock) -> Vec<String> {
    let signer = |header: &str| {
        let scope: Vec<_> = header.strip_prefix("AWS4-HMAC-SHA256 Credential=").unwrap().split('/').collect();
        format!("{} {}", scope[0], scope[3])
    };
    aws.seen().iter().map(|seen| signer(seen.headers["authorization"].to_str().unwrap())).collect()
}

#[tokio::test]
async fn a_profile_from_aws_login_works_and_a_broken_one_shows_its_cause() {
    let (home, aws, profile) =
        (tempfile::tempdir().unwrap(), empty_stack().await, format!("login_session = {SESSION}"));
    let ran = audit_as(home.path(), &profile, &aws).await;
    assert!(ran.code == 3 && ran.err.contains(LOGIN_CACHE) && ran.err.lines().count() == 1, "{}", ran.err);

    let end = Clock::system().now().plus(Duration::from_secs(3600));
    let token = json!({ "accessKeyId": "LOGIN", "secretAccessKey": "s", "sessionToken": "t", "accountId": "012345678901", "expiresAt": end.to_string() });
    let cache = json!({ "accessToken": token, "tokenType": "aws_sigv4", "refreshToken": "r", "clientId": "c", "dpopKey": "unused" });
    write(home.path(), LOGIN_CACHE, &cache.to_string());
    let ran = audit_as(home.path(), &profile, &aws).await;
    assert_eq!(ran.code, 0, "{}", ran.err);
    assert_eq!(signers(&aws)[..2], ["LOGIN ssm", "LOGIN dynamodb"]);
}

#[cfg(unix)]
#[tokio::test]
async fn credentials_are_kept_while_they_last_and_fetched_again_as_they_end() {
    for (life, is_refreshed) in [(3600, false), (1, true)] {
        let (home, aws) = (tempfile::tempdir().unwrap(), empty_stack().await);
        let end = Clock::system().now().plus(Duration::from_secs(life));
        // Each run of the program gives a key with its own process id.
        let answer =
            json!({ "Version": 1, "AccessKeyId": "KEY%s", "SecretAccessKey": "s", "Expiration": end.to_string() });
        write(home.path(), "keys.sh", &format!("printf '{answer}' $$"));
        let ran = audit_as(home.path(), "credential_process = /bin/sh keys.sh", &aws).await;
        assert_eq!(ran.code, 0, "{}", ran.err);
        let signers = signers(&aws);
        assert_eq!(signers[0].split(' ').next() != signers[1].split(' ').next(), is_refreshed, "{signers:?}");
    }
}

#[tokio::test]
async fn a_data_folder_with_no_running_stack_is_an_error_that_names_it() {
    let rig = Rig::start(&[]).await;
    // This folder's stack has stopped, and another answers where it listened.
    let mut stopped = Rig::serve(Arc::new(tempfile::tempdir().unwrap()), &[]).await;
    stopped.process = None;
    std::fs::copy(rig.data().join("addresses.json"), stopped.data().join("addresses.json")).unwrap();
    let stopped_folder = stopped.data().display().to_string();
    for folder in [&stopped_folder, "ledgerhok"] {
        for command in ["audit", "events", "send paystack charge.success"] {
            let ran = rig.command(&format!("{command} --data {folder}"), &[]).await;
            assert!(ran.code == 3 && ran.err.contains(folder), "{command}: {} {}", ran.code, ran.err);
        }
    }
    let ran = rig.command("audit", &[("LEDGERHOOK_DATA", "ledgerhok")]).await;
    assert!(ran.code == 3 && ran.err.contains("ledgerhok"), "{}", ran.err);
    assert_eq!(rig.command(&format!("audit --data ledgerhok --url {}", rig.addresses.admin), &[]).await.code, 0);
}
