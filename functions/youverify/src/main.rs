//! `POST /webhook-youverify`

fn main() -> std::process::ExitCode {
    ledgerhook_ingress::run(&ledgerhook_providers::YOUVERIFY)
}
