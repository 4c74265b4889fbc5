//! Commands that are typed while a simulation runs.

use std::io::{BufRead, Read};
use std::time::Duration;

use fieldhand_device::{did_you_mean, duration};
use fieldhand_sim::Device;

use super::{Bench, Result, parse_speed, split_target};
use crate::cli::interrupt;
use crate::cli::output::print_line;
use crate::model::link::parse_pair;
use crate::text::{os, printable};

pub const HELP: &str = "\
input ID/CHANNEL=INPUT…   wire something else: 12mA, Pt100@25C, open
set ID/POINT=VALUE…       pin a measurement, or change a setting or a control
unpin ID/POINT            let a measurement follow its input again
dip ID SWITCH on|off      flip a DIP switch, which counts from the next power-up
power ID [cycle|off|on]   cut the power, bring it back, or both
show ID[/POINT]           print what a device holds
speed N                   run N times as fast as real time; 0 stops time
skip TIME                 let so much time pass at once
quit";

const MAX_LINE: u64 = 64 * 1024;

static ANSWERING: parking_lot::Mutex<()> = parking_lot::Mutex::new(());

/// Gives a command that is under way a moment to be answered.
pub fn finish() {
    drop(ANSWERING.try_lock_for(Duration::from_millis(200)));
}

/// Obeys standard input until it ends, answering each command with one line.
pub fn listen(bench: &Bench) {
    os::keep_running_in_background();
    let mut input = std::io::stdin().lock();
    loop {
        let mut line = Vec::new();
        match input.by_ref().take(MAX_LINE).read_until(b'\n', &mut line) {
            Ok(0) => return,
            // The terminal belongs to another job for now.
            Err(_) => std::thread::sleep(Duration::from_secs(1)),
            Ok(_) => {
                let line = String::from_utf8_lossy(&line);
                if let [command, arguments @ ..] = &line.split_whitespace().collect::<Vec<_>>()[..]
                    && !command.starts_with('#')
                {
                    // Held so that `quit` is answered before the program ends.
                    let _answering = ANSWERING.lock();
                    let answer = obey(bench, &command.to_lowercase(), arguments);
                    // Whoever wanted only the link may have stopped reading.
                    print_line(answer.unwrap_or_else(|why| format!("error: {}", printable(&why))))
                        .ok();
                }
            }
        }
    }
}

fn obey(bench: &Bench, command: &str, arguments: &[&str]) -> Result<String> {
    let pairs = || {
        arguments.iter().map(|pair| parse_pair(pair)).collect::<std::result::Result<Vec<_>, _>>()
    };
    match (command, arguments) {
        ("input", [_, ..]) => bench.wire(&pairs()?)?,
        ("set", [_, ..]) => bench.set(&pairs()?)?,
        ("unpin", [target]) => {
            let (ids, pattern) = split_target(target);
            bench.each(ids, |device| device.unpin(pattern))?;
        }
        ("dip", [ids, switch, state]) => {
            bench.set(&[(format!("{ids}/dip{switch}"), state.to_string())])?
        }
        ("power", [ids, how @ ..]) if matches!(how, [] | ["cycle" | "off" | "on"]) => {
            bench.each(ids, |device| {
                switch(device, how.first().unwrap_or(&"cycle"));
                Ok(())
            })?;
        }
        ("show", [target]) => {
            let (ids, pattern) = target.split_once('/').unzip();
            return Ok(printable(
                &bench.each(ids.unwrap_or(target), |device| show(device, pattern))?.join("; "),
            ));
        }
        ("speed", [speed]) => bench.rack.run_at(parse_speed(speed)?),
        ("skip", [time]) => bench.rack.advance(duration::parse(time)?),
        ("quit" | "exit", []) => interrupt::ask(),
        ("help" | "?", _) => return Ok(HELP.to_owned()),
        _ => {
            let names = HELP.lines().filter_map(|line| line.split(' ').next());
            return Err(match HELP.lines().find(|line| line.split(' ').next() == Some(command)) {
                Some(usage) => format!("write it as {}", usage.split("  ").next().unwrap_or(usage)),
                None => format!(
                    "there is no command `{command}`; {}",
                    did_you_mean(command, names.chain(["help"]))
                ),
            });
        }
    }
    Ok("ok".to_owned())
}

fn switch(device: &mut Device, how: &str) {
    if how != "on" {
        device.power_off();
    }
    if how != "off" && !device.is_on() {
        device.power_up();
    }
}

fn show(device: &Device, pattern: Option<&str>) -> Result<String> {
    let profile = device.profile();
    let points = pattern
        .map_or_else(|| Ok(profile.measurements().to_vec()), |pattern| profile.matching(pattern));
    let value = |name: &str| {
        device.value(name).map_or_else(|| "missing".to_owned(), |value| value.to_string())
    };
    let points = points.map_err(|error| error.to_string())?;
    match points.iter().find(|point| profile.point(point.name()).is_none()) {
        Some(address) => Err(format!("{} is an address; give a point's name", address.name())),
        None => Ok(points
            .iter()
            .map(|point| format!("{}={}", point.name(), value(point.name())))
            .collect::<Vec<_>>()
            .join(" ")),
    }
}
