//! A first profile: each address that answers, as a plain number that is only read.

use std::time::Duration;

use fieldhand_bus::{Device, Medium, Settings};
use fieldhand_device::{LinkDefaults, Quirks, Span};

use super::RegistersError;
use super::findings::{Ending, Findings, plc_number};
use super::fitting::blocks;
use super::map::Map;

const MAX_POINTS: usize = 10_000;
const HEAD_HELP: &str = "\
# The addresses that answered `fieldhand scan --registers`. What they mean is not known:
# give each its name, type and unit from the manual, and take out those that you do not need.
# A search can miss addresses.
";
const PARTIAL_HELP: &str = "# This one did not reach its end.\n";
const EXACT_HELP: &str = "# Each block is a read that the device answered, and is read just so.\n";

impl Findings {
    /// Why there can be no profile.
    pub fn check_profile(&self) -> Result<(), RegistersError> {
        self.groups().map(drop)
    }

    /// Also tells whether a profile may join them into larger reads.
    fn groups(&self) -> Result<(Vec<Span>, bool), RegistersError> {
        let is_regular = self.fits.iter().all(|fit| fit.is_some_and(|fit| fit.is_regular));
        let groups = Vec::from_iter(self.maps.iter().flat_map(|map| groups(map, is_regular)));
        match groups.iter().map(|group| group.count()).sum::<usize>() {
            0 => Err(RegistersError::NoPoints),
            1..=MAX_POINTS => Ok((groups, is_regular)),
            _ => Err(RegistersError::TooManyPoints(MAX_POINTS)),
        }
    }

    /// The text of a profile that makes only reads which the device has answered.
    pub fn profile(&self, device: &Device, settings: &Settings) -> Result<String, RegistersError> {
        let (groups, is_regular) = self.groups()?;
        let mut text = HEAD_HELP.to_owned();
        if self.ending != Ending::Finished {
            text += PARTIAL_HELP;
        }
        text += &key("format", 1);
        text += &link(device.id, settings);
        text += &quirks(&device.quirks);
        text += "\n[requests]\n";
        text += &key("gaps", "\"never\"");
        for (name, fit, holds_bits) in
            [("max_read", self.fits[0], false), ("max_read_bits", self.fits[1], true)]
        {
            let own = groups.iter().filter(|group| group.table().holds_bits() == holds_bits);
            if let Some(largest) = own.map(|group| group.count()).max() {
                text +=
                    &key(name, fit.filter(|_| is_regular).map_or(largest, |fit| fit.largest_read));
            }
        }
        if !is_regular {
            text += EXACT_HELP;
            text += &key("one_point", true);
        }
        for group in groups {
            text += &points(group);
        }
        Ok(text)
    }
}

/// The addresses that must be read together.
fn groups(map: &Map, is_regular: bool) -> Vec<Span> {
    let runs = map.in_use();
    if is_regular {
        let size = 1 + usize::from(map.needs_pairs);
        return runs.into_iter().flat_map(|run| blocks(run, size)).collect();
    }
    let is_in_use = |read: &Span| {
        let next = runs.partition_point(|run| run.last() < read.first());
        runs.get(next).is_some_and(|run| run.overlaps(*read))
    };
    let mut reads = Vec::from_iter(map.reads.iter().copied().filter(is_in_use));
    reads.sort();
    reads
}

fn key(name: &str, value: impl ToString) -> String {
    format!("{name} = {}\n", value.to_string())
}

fn word(name: &str, value: &str) -> String {
    key(name, format!("\"{value}\""))
}

fn time(name: &str, value: Duration) -> String {
    word(name, &format!("{}ms", value.as_micros().div_ceil(1000)))
}

fn link(id: u8, settings: &Settings) -> String {
    let (mut text, line) = (["\n[link]\n", &key("id", id)].concat(), settings.line);
    if settings.medium != Medium::Tcp {
        text += &word("protocol", settings.protocol.name());
        text += &key("baud", line.baud);
        text += &word("parity", line.parity.name());
        text += &key("data_bits", line.data_bits);
        text += &key("stop_bits", line.stop_bits);
    }
    // A search may be given a short timeout only to be quick.
    if settings.timeout > LinkDefaults::default().timeout {
        text += &time("timeout", settings.timeout);
    }
    text
}

fn quirks(quirks: &Quirks) -> String {
    let switches = [
        ("swapped_crc", quirks.swapped_crc),
        ("two_byte_count", quirks.two_byte_count),
        ("any_reply_id", quirks.any_reply_id),
        ("any_transaction_id", quirks.any_transaction_id),
        ("surplus_bytes", quirks.surplus_bytes),
    ];
    let pauses = [
        ("pause_before_request", quirks.pause_before_request),
        ("min_interval", quirks.min_interval),
        ("pause_after_connect", quirks.pause_after_connect),
    ];
    let switches = switches.iter().filter(|(_, is_on)| *is_on).map(|(name, _)| key(name, true));
    let pauses = pauses.iter().filter(|(_, pause)| !pause.is_zero());
    let keys = String::from_iter(switches.chain(pauses.map(|(name, pause)| time(name, *pause))));
    if keys.is_empty() { keys } else { ["\n[quirks]\n", &keys].concat() }
}

fn points(group: Span) -> String {
    let (table, first) = (group.table(), group.first());
    let point = |address: u16, start: u16| {
        let name = word("name", &format!("{table}_{address}"));
        let label = word("label", &plc_number(table, address, false));
        let kind = word("type", if table.holds_bits() { "bool" } else { "u16" });
        [name, label, key("address", address - start), kind].concat()
    };
    let place = word("table", table.name());
    if group.count() == 1 {
        return ["\n[[point]]\n", &point(first, 0), &place].concat();
    }
    let mut text = ["\n[[block]]\n", &place, &key("address", first), &key("record", true)].concat();
    text += &key("point", "[");
    for address in first..=group.last() {
        text += &format!("  {{ {} }},\n", point(address, first).trim_end().replace('\n', ", "));
    }
    text + "]\n"
}
