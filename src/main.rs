//! fieldhand finds, reads, configures, records and simulates RS-485 instruments.

/// Writes a line to standard error, in the user's language.
macro_rules! note {
    ($($argument:tt)*) => {
        crate::cli::output::notes::write(format_args!($($argument)*))
    };
}

mod batch;
mod catalog;
mod cli;
mod commission;
mod model;
mod outlets;
mod report;
mod runtime;
mod simulation;
mod site;
mod store;
mod text;
mod traffic;
mod web;

use std::process::ExitCode;

fn main() -> ExitCode {
    if cli::double_click::is_meant() {
        return cli::double_click::run();
    }
    match cli::Cli::from_arguments().run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => error.report(),
    }
}
