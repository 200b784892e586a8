//! `POST /webhook-ping`

fn main() -> std::process::ExitCode {
    ledgerhook_ingress::run(&ledgerhook_providers::PING)
}
