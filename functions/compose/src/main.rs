//! `POST /webhook-compose`

fn main() -> std::process::ExitCode {
    ledgerhook_ingress::run(&ledgerhook_providers::COMPOSE)
}
