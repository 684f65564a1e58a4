//! The `quasileap` command.

fn main() -> std::process::ExitCode {
    quasileap_cli::run(std::env::args_os().collect()).into()
}
