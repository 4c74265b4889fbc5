//! How a command fails, and the exit status that tells it.

use std::fmt;
use std::io;
use std::process::ExitCode;

use fieldhand_bus::Failure;
use fieldhand_device::file::FileError;
use fieldhand_device::{LoadError, SelectError};
use fieldhand_port::OpenError;

use super::output::OutputError;
use super::wording;
use crate::batch::BatchError;
use crate::catalog::ProfileError;
use crate::commission::CommissionError;
use crate::report::ExportError;
use crate::runtime::SiteError;
use crate::site::SiteFileError;
use crate::text::file::ReadError;
use crate::text::whole_file::WriteError;
use crate::traffic::{AssumptionError, TypingError};

pub type Result<T = ()> = std::result::Result<T, Error>;

#[derive(Debug)]
pub enum Error {
    /// The line or the device failed.
    Failed(String),
    /// Bad arguments, a bad value or a bad file.
    Input(String),
    /// All has been said already, and only the exit status is left.
    Status(u8),
}

impl Error {
    pub const REPORTED_FAILURE: Self = Self::Status(1);

    pub fn input(message: impl ToString) -> Self {
        Self::Input(message.to_string())
    }

    pub fn failed(message: impl ToString) -> Self {
        Self::Failed(message.to_string())
    }

    /// Adds a line to a failure of the line or the device.
    pub fn advise(self, advice: &str) -> Self {
        match self {
            Self::Failed(message) => Self::Failed(format!("{message}\n{advice}")),
            other => other,
        }
    }

    pub fn report(self) -> ExitCode {
        let status = match self {
            Self::Failed(_) => 1,
            Self::Input(_) => 2,
            Self::Status(status) => return status.into(),
        };
        note!("error: {self}");
        status.into()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Failed(message) | Self::Input(message) => f.write_str(message),
            Self::Status(status) => write!(f, "ended with status {status}"),
        }
    }
}

impl From<OutputError> for Error {
    fn from(OutputError(error): OutputError) -> Self {
        match error.kind() {
            // `head` has seen enough.
            io::ErrorKind::BrokenPipe => Self::Status(0),
            _ => Self::failed(format!("cannot write the output: {error}")),
        }
    }
}

impl From<SiteFileError> for Error {
    fn from(error: SiteFileError) -> Self {
        match error {
            SiteFileError::NotToml => {
                Self::input(format!("{error}; `fieldhand run --check` shows where"))
            }
            _ => Self::input(error),
        }
    }
}

impl From<SiteError> for Error {
    fn from(error: SiteError) -> Self {
        if error.is_input_mistake() { Self::input(error) } else { Self::failed(error) }
    }
}

impl From<BatchError> for Error {
    fn from(error: BatchError) -> Self {
        let is_input = error.is_input_mistake() || matches!(error, BatchError::Open(_));
        if is_input { Self::input(error) } else { Self::failed(error) }
    }
}

impl From<CommissionError> for Error {
    fn from(error: CommissionError) -> Self {
        let words = wording::commission_error(&error);
        if error.is_input_mistake() { Self::Input(words) } else { Self::Failed(words) }
    }
}

/// For an export to standard output.
impl From<ExportError> for Error {
    fn from(error: ExportError) -> Self {
        match error {
            ExportError::Output(error) => OutputError(error).into(),
            ExportError::TooManyRows => Self::input(format!(
                "{error}; narrow --from and --to, give a longer --step, or use CSV"
            )),
            _ if error.is_input_mistake() => Self::input(error),
            _ => Self::failed(error),
        }
    }
}

impl From<AssumptionError> for Error {
    fn from(error: AssumptionError) -> Self {
        match error {
            AssumptionError::NoSuchPoint(_) => {
                Self::input(format!("{error}; give --profile or --device"))
            }
            _ => Self::input(error),
        }
    }
}

macro_rules! convert {
    ($constructor:ident: $($source:ty),*) => {$(
        impl From<$source> for Error {
            fn from(error: $source) -> Self {
                Self::$constructor(error)
            }
        }
    )*};
}

convert!(failed: Failure, OpenError);
convert!(input: FileError, LoadError, SelectError, ReadError, WriteError, ProfileError, TypingError);
