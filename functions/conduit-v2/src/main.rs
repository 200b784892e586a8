//! `POST /webhook-conduit-v2`

fn main() -> std::process::ExitCode {
    ledgerhook_ingress::run(&ledgerhook_providers::CONDUIT_V2)
}
