fn main() -> std::process::ExitCode {
    ledgerhook::main()
}
