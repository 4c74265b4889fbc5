//! Takes commands from standard input while a simulation runs.

use std::io::{BufRead, Read};
use std::time::Duration;

use crate::cli::interrupt;
use crate::cli::output::print_line;
use crate::simulation::Simulation;
use crate::simulation::command::{self, Reply};
use crate::text::{os, printable};

static ANSWERING: parking_lot::Mutex<()> = parking_lot::Mutex::new(());

/// Gives a command that is under way a moment to be answered.
pub fn finish() {
    drop(ANSWERING.try_lock_for(Duration::from_millis(200)));
}

/// Obeys standard input until it ends, answering each command with one line.
pub fn listen(simulation: &Simulation) {
    os::keep_running_in_background();
    let mut input = std::io::stdin().lock();
    loop {
        let mut line = Vec::new();
        match input.by_ref().take(command::MAX_LINE as u64).read_until(b'\n', &mut line) {
            Ok(0) => return,
            // The terminal belongs to another job for now.
            Err(_) => std::thread::sleep(Duration::from_secs(1)),
            Ok(_) => {
                let line = String::from_utf8_lossy(&line);
                if let [name, arguments @ ..] = &line.split_whitespace().collect::<Vec<_>>()[..]
                    && !name.starts_with('#')
                {
                    answer(simulation, &name.to_lowercase(), arguments);
                }
            }
        }
    }
}

fn answer(simulation: &Simulation, name: &str, arguments: &[&str]) {
    // Held so that `quit` is answered before the program ends.
    let _answering = ANSWERING.lock();
    let text = match command::obey(simulation, name, arguments) {
        Ok(Reply::Done) => "ok".to_owned(),
        Ok(Reply::Values(values)) => printable(&values),
        Ok(Reply::Help) => command::HELP.to_owned(),
        Ok(Reply::Quit) => {
            interrupt::ask();
            "ok".to_owned()
        }
        Err(error) => format!("error: {}", printable(&error.to_string())),
    };
    // Whoever wanted only the link may have stopped reading.
    print_line(text).ok();
}
