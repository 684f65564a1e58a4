//! The `quasileap` command again, because cargo builds a binary only for its own package's tests.

fn main() -> std::process::ExitCode {
    quasileap_cli::run(std::env::args_os().collect()).into()
}
