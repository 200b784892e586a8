//! A command whose reader has gone.

use crate::rig::*;

/// The exit code, with nobody to read either standard output or standard error.
async fn unread(rig: &Rig, line: &str) -> i32 {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let mut command = ledgerhook(rig.folder.path());
    command.args(line.split(' ')).stdout(writer.try_clone().unwrap()).stderr(writer);
    Ran::of(command).await.code
}

#[tokio::test]
async fn a_closed_pipe_changes_neither_what_a_command_does_nor_how_it_ends() {
    let rig = Rig::start(&[]).await;
    std::fs::write(rig.folder.path().join("users.csv"), "user,asset,balance\nada,NGN,5\nbola,NGN,").unwrap();
    for (line, code) in [
        ("import users.csv --yes", 0),
        ("users --limit 1", 0),
        ("users --csv", 0),
        ("completions bash", 0),
        ("--help", 0),
        ("user nobody", 2),
        ("nonsense", 2),
    ] {
        assert_eq!(unread(&rig, line).await, code, "{line}");
    }
    assert_eq!(rig.wallet("ada").await, "5.00/0.00");
    rig.tamper_with("ada", "5.00", "6.00").await;
    assert_eq!(unread(&rig, "audit").await, 1);
}
