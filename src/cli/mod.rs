//! The command line: one file for each command.

mod batch;
mod choices;
mod config;
mod convert;
mod db;
mod decode;
mod demo;
pub mod double_click;
mod error;
mod export;
mod interrupt;
mod link;
mod log;
mod mbpoll;
mod notify;
mod output;
mod password;
mod ports;
mod profile;
mod read;
mod report;
mod run;
mod scan;
mod send;

mod simulate;
mod sniff;
mod target;
mod times;
mod traffic_report;
mod watch;
mod wording;
mod write;

use clap::{CommandFactory, Parser, Subcommand};

use crate::cli::error::{Error, Result};
use crate::cli::output::{Format, Style};
use crate::text::Language;

const EXAMPLES: &str = "\
Examples:
  fieldhand demo
  fieldhand scan /dev/ttyUSB0 --baud all
  fieldhand read /dev/ttyUSB0 --profile flex4025
  fieldhand read tcp://127.0.0.1 --id 5 holding:0-15
  fieldhand write COM3 --profile flex4025 ch3.sensor=Pt1000-3851

Exit status: 0 success; 1 the line or the device failed; 2 bad arguments, value or file;
3 `config diff` found differences.";

#[derive(Parser)]
#[command(version, about, after_help = EXAMPLES, max_term_width = 100)]
pub struct Cli {
    #[command(subcommand)]
    command: Command,
    /// How to print results [default: table]
    #[arg(long, global = true, value_enum, ignore_case = true, help_heading = "Output")]
    format: Option<Format>,
    /// The language of labels, headings and messages [default: the locale's]
    #[arg(long, global = true, value_enum, ignore_case = true, help_heading = "Output")]
    lang: Option<Language>,
}

#[derive(Subcommand)]
enum Command {
    Demo(demo::Demo),
    /// List the serial ports of this machine
    Ports,
    Read(read::Read),
    Write(write::Write),
    Send(send::Send),
    Scan(scan::Scan),
    #[command(subcommand)]
    Config(config::ConfigCommand),
    Decode(decode::Decode),
    Sniff(sniff::Sniff),
    Simulate(simulate::Simulate),
    Convert(convert::Convert),
    Run(run::Run),
    Export(export::Export),
    #[command(subcommand)]
    Batch(batch::BatchCommand),
    Report(report::Report),
    #[command(subcommand)]
    Db(db::DbCommand),
    #[command(subcommand)]
    Notify(notify::NotifyCommand),
    Password(password::Password),
    #[command(subcommand)]
    Profile(profile::ProfileCommand),
    /// Print the script that completes commands in a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Write the man pages into a folder
    #[command(hide = true)]
    ManPages {
        folder: std::path::PathBuf,
    },
}

impl Cli {
    pub fn from_arguments() -> Self {
        let mut is_converting = false;
        Self::try_parse_from(std::env::args_os().map(|argument| {
            is_converting |= argument == "convert";
            argument
                .to_str()
                .filter(|_| is_converting)
                .and_then(convert::shield_negative)
                .map_or(argument, Into::into)
        }))
        .unwrap_or_else(|error| mbpoll::exit_for(&error))
    }

    pub fn run(self) -> Result {
        let language = self.lang.unwrap_or_else(Language::of_environment);
        let style = Style { format: self.format.unwrap_or_default(), language };
        // `run` starts a log of its own, and `demo` draws on the terminal.
        if !matches!(self.command, Command::Run(_) | Command::Demo(_)) {
            tracing::subscriber::set_global_default(log::plain()).ok();
        }
        match self.command {
            Command::Export(command) => command.run(self.format, language),
            Command::Report(command) => command.run(self.format, language),
            _ if style.format == Format::Xlsx => {
                Err(Error::input("only `export` and `report` write a workbook; use --format csv"))
            }
            Command::Run(command) => command.run(style),
            Command::Batch(command) => command.run(style),
            Command::Db(command) => command.run(style),
            Command::Notify(command) => command.run(style),
            Command::Password(command) => command.run(),
            Command::ManPages { folder } => clap_mangen::generate_to(Self::command(), &folder)
                .map_err(|error| {
                    Error::input(format!("cannot write into {}: {error}", folder.display()))
                }),
            Command::Demo(command) => command.run(style),
            Command::Ports => ports::run(style),
            Command::Read(command) => command.run(style),
            Command::Write(command) => command.run(style),
            Command::Send(command) => command.run(style),
            Command::Scan(command) => command.run(style),
            Command::Config(command) => command.run(style),
            Command::Decode(command) => command.run(style),
            Command::Sniff(command) => command.run(style),
            Command::Simulate(command) => command.run(),
            Command::Convert(command) => command.run(style),
            Command::Profile(command) => command.run(style),
            Command::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Self::command(), "fieldhand", &mut script);
                Ok(output::print_bytes(&script)?)
            }
        }
    }
}

#[test]
fn the_flags_are_consistent() {
    Cli::command().debug_assert();
}
