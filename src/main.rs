//! fieldhand finds, reads, configures, records and simulates RS-485 instruments.

/// Writes a line to standard error. Unlike `eprintln!`, it does not panic if nobody reads that.
macro_rules! note {
    ($($argument:tt)*) => {{
        use std::io::Write as _;
        let line = format!("{}\n", format_args!($($argument)*));
        std::io::stderr().write_all(line.as_bytes()).ok();
    }};
}

mod backup;
mod byte_order;
mod cli;
mod credentials;
mod error;
mod explain;
mod export;
mod frame_text;
mod gateway;
mod import;
mod interrupt;
mod json_pairs;
mod language;
mod link;
mod offsets;
mod os;
mod output;
mod plant;
mod profiles;
mod publish;
mod record;
mod search;
mod service;
mod simulation;
mod site;
mod text_file;
mod text_table;
mod tls;
mod toml_pairs;
mod toml_text;
mod traffic;
mod trial;
mod typed_frame;
mod web;
mod whole_file;
mod writing;

use std::process::ExitCode;

fn main() -> ExitCode {
    match cli::Cli::from_arguments().run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => error.report(),
    }
}
