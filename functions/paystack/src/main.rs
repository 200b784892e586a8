//! `POST /webhook-paystack`

fn main() -> std::process::ExitCode {
    ledgerhook_ingress::run(&ledgerhook_providers::PAYSTACK)
}
