//! `POST /webhook-sumsub`

fn main() -> std::process::ExitCode {
    ledgerhook_ingress::run(&ledgerhook_providers::SUMSUB)
}
