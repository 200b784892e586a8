//! The manual's own commands and links.

use std::{
    fs::read_to_string,
    path::{Path, PathBuf},
    process::Stdio,
    sync::Arc,
};

use pulldown_cmark::{Event, Options, Parser, Tag, TagEnd};

use crate::rig::*;

/// A page's fenced blocks: the language and the text of each.
fn blocks(page: &str) -> Vec<(&str, &str)> {
    page.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap()).collect()
}

/// The output has each piece of the answer, in order, and no refusal that the answer leaves out.
fn assert_prints(script: &str, out: &str, answer: &str) {
    let mut rest = out;
    for piece in answer.split(['\n', '…']).map(str::trim) {
        (_, rest) = rest.split_once(piece).unwrap_or_else(|| panic!("{script}did not print {piece:?}:\n{out}"));
    }
    let refusals = |text: &str| text.matches(r#"{"error":"#).count();
    assert_eq!(refusals(out), refusals(answer), "{script}{out}");
}

/// Runs each `sh` block of a guide after the first, which defines `api`. It must print the block that follows it.
/// A `toml` block is the stack's policy.
async fn follow(guide: &str) -> Rig {
    let page = read_to_string(format!("docs/guides/{guide}.md")).unwrap();
    let (folder, mut vars) = (Arc::new(tempfile::tempdir().unwrap()), Vec::new());
    if let Some((_, policy)) = blocks(&page).into_iter().find(|(language, _)| *language == "toml") {
        std::fs::write(folder.path().join("policy.toml"), policy).unwrap();
        vars.push(("KYC_POLICY_FILE", "policy.toml".to_owned()));
    }
    let program = env!("CARGO_BIN_EXE_ledgerhook");
    let rig = Rig::serve_as(program, &["--test-clock"], folder, &vars).await;
    let page = page.replace("http://127.0.0.1:3001", &rig.addresses.admin);
    let blocks = blocks(&page);
    let mut scripts = blocks.iter().enumerate().filter(|(_, (language, _))| *language == "sh");
    let (_, (_, preamble)) = scripts.next().unwrap();
    let path = format!("{}:{}", Path::new(program).parent().unwrap().display(), std::env::var("PATH").unwrap());
    for (index, (_, script)) in scripts {
        let mut command = isolated("bash", rig.folder.path());
        command.env("PATH", &path).args(["-euc", &format!("{preamble}{script}")]);
        let ran = Ran::of(command).await;
        assert_eq!(ran.code, 0, "{script}{}{}", ran.out, ran.err);
        let answer = blocks.get(index + 1).filter(|(language, _)| *language != "sh").map_or("", |(_, text)| text);
        assert_prints(script, &ran.out, answer);
    }
    rig.assert_clean_audit().await;
    rig
}

#[cfg(unix)]
#[tokio::test]
#[ignore = "needs bash and curl"]
async fn the_guide_to_taking_a_payment_prints_what_it_says() {
    assert_eq!(follow("take-a-payment").await.wallet("ada").await, "26300.00/0.00");
}

#[cfg(unix)]
#[tokio::test]
#[ignore = "needs bash and curl"]
async fn the_guide_to_paying_out_prints_what_it_says() {
    assert_eq!(follow("pay-out").await.wallet("bola").await, "500.00/0.00");
}

#[cfg(unix)]
#[tokio::test]
#[ignore = "needs bash and curl"]
async fn the_guide_to_refunds_prints_what_it_says() {
    assert_eq!(follow("refund").await.wallet("ada").await, "1000.00/0.00");
}

#[cfg(unix)]
#[tokio::test]
#[ignore = "needs bash and curl"]
async fn the_guide_to_escrows_prints_what_it_says() {
    let rig = follow("run-an-escrow").await;
    assert_eq!(rig.get("escrows/order-1").await["status"], "released");
    assert_eq!(rig.wallet("buyer").await, "14950.00/0.00");
    assert_eq!(rig.wallet("seller").await, "13800.00/0.00");
}

#[cfg(unix)]
#[tokio::test]
#[ignore = "needs bash and curl"]
async fn the_guide_to_verifying_a_user_prints_what_it_says() {
    assert_eq!(follow("verify-a-user").await.get("users/bola").await["tier"], 2);
}

#[cfg(unix)]
#[tokio::test]
#[ignore = "needs bash and curl"]
async fn the_guide_to_closing_the_day_prints_what_it_says_and_ends_in_agreement() {
    assert_eq!(follow("close-the-day").await.command("coverage", &[]).await.code, 0);
}

#[cfg(unix)]
#[tokio::test]
#[ignore = "needs bash and curl"]
async fn the_guide_to_testing_prints_what_it_says() {
    assert_eq!(follow("test-an-application").await.wallet("bola").await, "5000.00/0.00");
}

#[cfg(unix)]
#[tokio::test]
#[ignore = "needs bash and curl"]
async fn the_guide_to_operating_prints_what_it_says() {
    assert_eq!(follow("operate").await.wallet("ada").await, "5750.00/0.00");
}

#[cfg(unix)]
#[tokio::test]
#[ignore = "needs python3"]
async fn the_manuals_receiver_takes_notifications_only_under_its_key() {
    let page = read_to_string("docs/notifications.md").unwrap();
    let (_, program) = blocks(&page).into_iter().find(|(language, _)| *language == "python").unwrap();
    let port = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port().to_string();
    let (url, secret) = (format!("http://127.0.0.1:{port}"), format!("whsec_{KEY}"));
    let mut python = std::process::Command::new("python3");
    python.args(["-c", &program.replace("4000", &port)]).env("APP_WEBHOOK_SECRET", &secret);
    let _receiver = Process(python.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap());

    let other = "whsec_YW5vdGhlci1rZXktb2YtdGhpcnR5LXR3by1ieXRlcyE=";
    for (keys, outcome) in [(format!("{other},{secret}").as_str(), r#""status":"sent""#), (other, "answered 401")] {
        let rig = Rig::start(&[("APP_WEBHOOK_URL", &url), ("APP_WEBHOOK_SECRET", keys)]).await;
        rig.give("ada", "1").await;
        let has_it = async || rig.get("notifications").await.to_string().contains(outcome).then_some(());
        eventually(outcome, has_it).await;
    }
}

fn pages_in(folder: &Path) -> Vec<PathBuf> {
    let paths = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    let paths = paths.flat_map(|path| if path.is_dir() { pages_in(&path) } else { vec![path] });
    paths.filter(|path| path.extension().is_some_and(|extension| extension == "md")).collect()
}

fn links(page: &str) -> impl Iterator<Item = String> {
    Parser::new_ext(page, Options::ENABLE_TABLES).filter_map(|event| match event {
        Event::Start(Tag::Link { dest_url, .. } | Tag::Image { dest_url, .. }) => Some(dest_url.into_string()),
        _ => None,
    })
}

/// Each heading's anchor, as GitHub spells it.
fn anchors(page: &str) -> Vec<String> {
    let (mut anchors, mut heading) = (Vec::new(), String::new());
    for event in Parser::new_ext(page, Options::ENABLE_TABLES) {
        match event {
            Event::Start(Tag::Heading { .. }) => heading.clear(),
            Event::Text(text) | Event::Code(text) => heading.push_str(&text),
            Event::End(TagEnd::Heading(_)) => {
                let anchor = heading.to_lowercase().replace(' ', "-");
                anchors.push(anchor.replace(|c: char| !c.is_alphanumeric() && !"-_".contains(c), ""));
            }
            _ => {}
        }
    }
    anchors
}

fn resolves(page: &Path, link: &str) -> bool {
    let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
    let target = if file.is_empty() { page.to_owned() } else { page.with_file_name(file) };
    target.exists() && (anchor.is_empty() || anchors(&read_to_string(target).unwrap()).iter().any(|one| one == anchor))
}

#[test]
fn every_link_in_the_manual_resolves() {
    let mut broken = Vec::new();
    for page in pages_in(Path::new("docs")).into_iter().chain(["README.md".into()]) {
        let text = read_to_string(&page).unwrap();
        let relative = links(&text).filter(|link| !link.contains("://"));
        broken.extend(relative.filter(|link| !resolves(&page, link)).map(|link| format!("{}: {link}", page.display())));
    }
    assert!(broken.is_empty(), "{broken:#?}");
}

#[test]
fn the_readme_links_to_every_page() {
    let linked: Vec<PathBuf> = links(&read_to_string("README.md").unwrap()).map(PathBuf::from).collect();
    let unlinked: Vec<_> = pages_in(Path::new("docs")).into_iter().filter(|page| !linked.contains(page)).collect();
    assert!(unlinked.is_empty(), "{unlinked:#?}");
}
