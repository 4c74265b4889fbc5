//! fieldhand finds, reads, configures, records and simulates RS-485 instruments.

/// Writes a line to standard error. Unlike `eprintln!`, it does not panic if nobody reads that.
macro_rules! note {
    ($($argument:tt)*) => {{
        use std::io::Write as _;
        let line = format!("{}\n", format_args!($($argument)*));
        std::io::stderr().write_all(line.as_bytes()).ok();
    }};
}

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
    match cli::Cli::from_arguments().run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => error.report(),
    }
}
