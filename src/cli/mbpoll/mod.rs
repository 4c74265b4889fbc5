//! A hint for people who type mbpoll's flags. The command that it shows is never run.

mod flags;

use std::ffi::OsString;

use clap::{CommandFactory, Parser};

use super::Cli;
use super::output::notes;
use flags::{Mbpoll, Obstacle};

/// The flags of mbpoll that none of our commands has.
const FOREIGN: &str = "arct01BlmoPdsuRF";

/// Ends the program for a mistake in its arguments, with our form of the command if it is mbpoll's.
pub fn exit_for(error: &clap::Error) -> ! {
    if !error.use_stderr() {
        error.exit()
    }
    let arguments = Vec::from_iter(std::env::args_os());
    let is_foreign = has_flag(&arguments, FOREIGN) && !names_another_command(&arguments);
    let mbpoll = Mbpoll::try_parse_from(&arguments).map_err(|_| Obstacle::Mixed);
    match mbpoll.and_then(|mbpoll| mbpoll.ours()) {
        Ok(ours)
            if is_foreign || has_flag(&arguments, "bp") && !names_another_command(&arguments) =>
        {
            note!(
                "error: these are mbpoll's flags, so nothing was sent. The same in fieldhand is:"
            );
            notes::write_untranslated(&format!("\n  {}\n", ours.line()));
            for remark in ours.remarks {
                note!("note: {remark}");
            }
        }
        Err(obstacle) if is_foreign => {
            notes::write_mistake(error);
            note!("note: these look like mbpoll's flags; {obstacle}");
        }
        _ => notes::write_mistake(error),
    }
    std::process::exit(error.exit_code())
}

fn has_flag(arguments: &[OsString], letters: &str) -> bool {
    let flags = arguments.iter().filter_map(|one| one.to_str()).take_while(|one| *one != "--");
    flags.filter_map(|one| one.strip_prefix('-')?.chars().next()).any(|own| letters.contains(own))
}

fn names_another_command(arguments: &[OsString]) -> bool {
    let ours = Cli::command();
    let named = arguments.iter().skip(1).find_map(|argument| ours.find_subcommand(argument));
    named.is_some_and(|command| !["read", "write"].contains(&command.get_name()))
}
