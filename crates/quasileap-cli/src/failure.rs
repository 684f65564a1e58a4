//! How a command ends when it does not succeed.

use std::io;

use quasileap::ErrorKind;

use crate::terminal::say;

pub const WRONG_USAGE: u8 = 2;

pub type Result<T = ()> = std::result::Result<T, Failure>;

#[derive(Debug)]
pub enum Failure {
    Usage(String),
    Run(String),
    /// The reader has all that it wants, as after `| head`.
    ClosedPipe,
}

impl Failure {
    pub fn usage(message: impl Into<String>) -> Self {
        Self::Usage(message.into())
    }

    /// Says what happened and gives the exit status.
    pub fn report(self) -> u8 {
        let (message, status) = match self {
            Self::Usage(message) => (message, WRONG_USAGE),
            Self::Run(message) => (message, 1),
            Self::ClosedPipe => return 0,
        };
        say("error", &message);
        status
    }
}

impl From<quasileap::Error> for Failure {
    fn from(error: quasileap::Error) -> Self {
        match (error.kind(), error.io_kind()) {
            (_, Some(io::ErrorKind::BrokenPipe)) => Self::ClosedPipe,
            (ErrorKind::Usage, _) => Self::Usage(error.to_string()),
            _ => Self::Run(error.to_string()),
        }
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self::ClosedPipe,
            _ => Self::Run(format!("cannot write the output: {error}")),
        }
    }
}
