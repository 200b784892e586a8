//! The manual's own commands.

use std::{path::Path, sync::Arc};

use crate::rig::*;

/// Runs each `sh` block of the walkthrough, and expects the `text` block after it in what it prints.
#[cfg(unix)]
#[tokio::test]
#[ignore = "needs bash and curl"]
async fn the_walkthrough_prints_what_it_says() {
    let rig = Rig::serve(Arc::new(tempfile::tempdir().unwrap()), &[]).await;
    let page =
        std::fs::read_to_string("docs/walkthrough.md").unwrap().replace("http://127.0.0.1:3001", &rig.addresses.admin);
    let blocks: Vec<_> = page.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap()).collect();
    let mut scripts = blocks.iter().enumerate().filter(|(_, (language, _))| *language == "sh");
    let (_, (_, preamble)) = scripts.next().unwrap();
    let path = format!(
        "{}:{}",
        Path::new(env!("CARGO_BIN_EXE_ledgerhook")).parent().unwrap().display(),
        std::env::var("PATH").unwrap()
    );
    for (index, (_, script)) in scripts {
        let mut command = isolated("bash", rig.folder.path());
        command.env("PATH", &path).args(["-euc", &format!("{preamble}{script}")]);
        let ran = Ran::of(command).await;
        assert_eq!(ran.code, 0, "{script}{}{}", ran.out, ran.err);
        let expected = blocks.get(index + 1).filter(|(language, _)| *language == "text").map_or("", |(_, text)| text);
        for piece in expected.split(['\n', '…']) {
            assert!(ran.out.contains(piece.trim()), "{piece:?} is not in:\n{}", ran.out);
        }
    }
    assert_eq!(rig.get("escrows/order-1").await["status"], "released");
}
