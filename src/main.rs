fn main() -> std::process::ExitCode {
    natter::run()
}
