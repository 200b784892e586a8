//! `ledgerhook serve` on loopback, and the command beside it. CPU and memory come from `/proc`.

use std::{
    path::{Path, PathBuf},
    process::{Child, Command, Stdio},
    time::{Duration, Instant},
};

use anyhow::{Context, Result, ensure};
use ledgerhook::local::Addresses;
use ledgerhook_platform::{Https, Transport, Vars};
use ledgerhook_providers::PAYSTACK;
use serde_json::Value;

pub(crate) const KEY: &str = "load";
pub(crate) const OURS: &str = env!("CARGO_BIN_EXE_ledgerhook");

pub(crate) struct Stack {
    serve: Child,
    folder: PathBuf,
    pub(crate) addresses: Addresses,
    pub(crate) web: Https,
}

impl Drop for Stack {
    fn drop(&mut self) {
        let _ = (self.serve.kill(), self.serve.wait());
    }
}

impl Stack {
    pub(crate) async fn start(folder: &Path) -> Result<Self> {
        Self::start_of(OURS, folder, &[]).await
    }

    pub(crate) async fn start_of(program: &str, folder: &Path, flags: &[&str]) -> Result<Self> {
        let _ = std::fs::remove_file(folder.join("addresses.json"));
        let mut serve = Command::new(program);
        serve
            .args(["serve", "--webhook-port", "0", "--admin-port", "0", "--data"])
            .arg(folder)
            .args(flags)
            .env_clear()
            .env(PAYSTACK.secret_variable, KEY);
        let mut serve = serve.stdout(Stdio::null()).stderr(Stdio::null()).spawn()?;
        for _ in 0..100 {
            tokio::time::sleep(Duration::from_millis(100)).await;
            if let Ok(addresses) = std::fs::read(folder.join("addresses.json")) {
                return Ok(Self {
                    serve,
                    folder: folder.to_owned(),
                    addresses: serde_json::from_slice(&addresses)?,
                    web: Https::new(&Vars::default())?,
                });
            }
        }
        serve.kill()?;
        anyhow::bail!("serve did not start: {}", serve.wait()?)
    }

    pub(crate) async fn call(&self, method: &str, path: &str, body: &Value) -> Result<Value> {
        let request = http::Request::builder().method(method).uri(format!("{}/v1/{path}", self.addresses.admin));
        let response = self.web.send(request.body(body.to_string().into())?).await?;
        ensure!(response.status().is_success(), "{path} answered {}", response.status());
        Ok(serde_json::from_slice(response.body())?)
    }

    pub(crate) fn cpu(&self) -> Result<Duration> {
        let stat = std::fs::read_to_string(format!("/proc/{}/stat", self.serve.id()))?;
        let ticks = stat.split(' ').skip(13).take(2).map(str::parse::<u64>).sum::<Result<u64, _>>()?;
        Ok(Duration::from_millis(ticks * 10))
    }

    pub(crate) fn peak_kib(&self) -> Result<u64> {
        peak_kib(&self.serve).context("serve has ended")
    }

    /// Runs a command to its end, and returns its peak memory in KiB.
    pub(crate) fn command(&self, arguments: &[&str]) -> Result<u64> {
        let mut command = Command::new(OURS);
        command.args(arguments).arg("--data").arg(&self.folder).env_clear().current_dir(&self.folder);
        let started = Instant::now();
        let (mut child, mut peak) = (command.stdin(Stdio::null()).stdout(Stdio::null()).spawn()?, 0);
        loop {
            // Often enough to time a short command, and seldom enough not to slow a long one.
            std::thread::sleep((started.elapsed() / 100).clamp(Duration::from_micros(200), Duration::from_millis(20)));
            peak = peak_kib(&child).unwrap_or(peak);
            if let Some(status) = child.try_wait()? {
                ensure!(status.success(), "{arguments:?} ended with {status}");
                return Ok(peak);
            }
        }
    }
}

fn peak_kib(process: &Child) -> Option<u64> {
    let status = std::fs::read_to_string(format!("/proc/{}/status", process.id())).ok()?;
    status.split("VmHWM:").nth(1)?.split_whitespace().next()?.parse().ok()
}
