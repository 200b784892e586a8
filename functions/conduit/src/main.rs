//! `POST /webhook-conduit`

fn main() -> std::process::ExitCode {
    ledgerhook_ingress::run(&ledgerhook_providers::CONDUIT)
}
