//! What a command line means to mbpoll, and our command that sends the same request.

use std::net::Ipv6Addr;

use clap::Parser;
use fieldhand_device::{Profile, parse_decimal, parse_integer};
use fieldhand_port::Address;
use fieldhand_wire::Table;
use thiserror::Error;

use crate::cli::Cli;

/// The defaults are mbpoll's.
#[derive(Parser)]
#[command(args_override_self = true, disable_help_flag = true)]
pub struct Mbpoll {
    /// Perhaps `read` or `write`, then the port or the host, and then the values to write.
    words: Vec<String>,
    #[arg(short = 'm', value_parser = ["rtu", "tcp"], ignore_case = true)]
    mode: Option<String>,
    #[arg(short = 'a', default_value = "1")]
    ids: String,
    /// It is 1 even with `-0`.
    #[arg(short = 'r', default_value = "1")]
    reference: String,
    #[arg(short = 'c')]
    count: Option<String>,
    #[arg(short = 't', default_value = "4")]
    kind: String,
    #[arg(short = '0')]
    counts_from_zero: bool,
    #[arg(short = 'B')]
    is_big_endian: bool,
    #[arg(short = '1')]
    is_once: bool,
    #[arg(short = 'l', default_value = "1000")]
    milliseconds: String,
    #[arg(short = 'o')]
    timeout: Option<f64>,
    #[arg(short = 'p')]
    port: Option<u16>,
    #[arg(short = 'b', default_value_t = 19200)]
    baud: u32,
    #[arg(short = 'd')]
    data_bits: Option<u8>,
    #[arg(short = 's')]
    stop_bits: Option<u8>,
    #[arg(short = 'P')]
    parity: Option<String>,
    #[arg(short = 'u')]
    asks_for_id: bool,
    #[arg(short = 'R', short_alias = 'F')]
    switches_rts: bool,
    #[arg(short = 'v')]
    is_verbose: bool,
    #[arg(short = 'q')]
    _is_quiet: bool,
    #[arg(long)]
    format: Option<String>,
    #[arg(long)]
    lang: Option<String>,
}

/// Why there is no command to show.
#[derive(Debug, Error)]
pub enum Obstacle {
    #[error(
        "in their place give --id and an address, as in `fieldhand read /dev/ttyUSB0 --id 5 holding:0-9`"
    )]
    Mixed,
    #[error("add the port or the host to see the same command in fieldhand")]
    NoLink,
    #[error("mbpoll may take `{0}` as octal, so write it with no leading zero")]
    LeadingZero(String),
    #[error("`{text}` does not suit -{flag}")]
    Unsuited { flag: char, text: String },
    #[error("a write needs values, and takes no -c or -u")]
    NoWrite,
    #[error("{0}")]
    Refused(String),
}

type Result<T> = std::result::Result<T, Obstacle>;

#[derive(Debug, Error)]
pub enum Remark {
    #[error("mbpoll counts references from 1, so its reference {0} is address {1}")]
    CountsFromOne(u32, u32),
    #[error("if {0} is a PLC number from a manual, give it as the address")]
    PlcNumber(u32),
    #[error("mbpoll takes the low word first, which is cdab, unless it is given -B")]
    LowWordFirst,
    #[error("mbpoll's defaults are 19200 baud and even parity, and fieldhand's are 9600 and none")]
    LineDefaults,
    #[error("this is for the first id alone; run it again for each other id")]
    FirstId,
    #[error("most adapters switch their transmitter themselves; if yours needs RTS, add --rs485")]
    Rts,
}

/// Our form of a command.
#[derive(Default)]
pub struct Ours {
    words: Vec<String>,
    pub remarks: Vec<Remark>,
}

impl Ours {
    fn flag(&mut self, name: &str, value: Option<impl ToString>) {
        if let Some(value) = value {
            self.words.extend([format!("--{name}"), value.to_string()]);
        }
    }

    /// Double quotes are the ones that every shell knows.
    pub fn line(&self) -> String {
        let is_plain = |sign: char| sign.is_alphanumeric() || "/._-:=+".contains(sign);
        let quoted = |word: &String| match word.chars().all(is_plain) {
            true => word.clone(),
            false => format!("\"{word}\""),
        };
        Vec::from_iter(self.words.iter().map(quoted)).join(" ")
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Shape {
    Plain,
    Hex,
    Int,
    Float,
}

impl Mbpoll {
    pub fn ours(&self) -> Result<Ours> {
        let (verb, words) = match &self.words[..] {
            [verb, rest @ ..] if verb == "read" || verb == "write" => (Some(verb), rest),
            words => (None, words),
        };
        let (place, values) = words.split_first().ok_or(Obstacle::NoLink)?;
        let is_number =
            |text: &String| parse_decimal(text).is_some() || text.parse::<f64>().is_ok();
        // What follows the link of `read` is one of our addresses, such as 40001.
        if values.iter().any(|value| !is_number(value) || verb.is_some_and(|verb| verb == "read")) {
            return Err(Obstacle::Mixed);
        }
        let meant = if values.is_empty() { "read" } else { "write" };
        let has_surplus = !values.is_empty() && (self.count.is_some() || self.asks_for_id);
        if verb.is_some_and(|verb| verb != meant) || has_surplus {
            return Err(Obstacle::NoWrite);
        }
        let link = self.link(place)?;
        let command = if self.asks_for_id { "send" } else { meant };
        let mut ours = Ours::default();
        ours.words.extend(["fieldhand", command, &link.to_string()].map(str::to_owned));
        let id = self.id(values.is_empty(), &mut ours.remarks)?;
        if self.asks_for_id {
            ours.words.extend([format!("{id:02X}"), "11".to_owned()]);
        } else {
            ours.flag("id", Some(id));
            let points = self.points(values, &mut ours.remarks)?;
            ours.words.extend(points);
        }
        if matches!(link, Address::Serial(_) | Address::SerialOverTcp(_)) {
            self.add_line(&mut ours);
        }
        if command == "read" && !self.is_once {
            let every: u32 = whole('l', &self.milliseconds)?;
            ours.flag(
                "every",
                Some(if every == 1000 { "1s".to_owned() } else { format!("{every}ms") }),
            );
        }
        ours.flag("timeout", self.timeout.map(|seconds| format!("{seconds}s")));
        ours.words.extend(self.is_verbose.then(|| "--trace".to_owned()));
        ours.flag("format", self.format.as_ref());
        ours.flag("lang", self.lang.as_ref());
        Cli::try_parse_from(&ours.words).map_err(|_| Obstacle::Mixed)?;
        Ok(ours)
    }

    fn link(&self, place: &str) -> Result<Address> {
        let is_com = place
            .to_ascii_uppercase()
            .strip_prefix("COM")
            .is_some_and(|number| number.trim_end_matches(':').parse::<u8>().is_ok());
        let is_serial = match &self.mode {
            Some(mode) => mode.eq_ignore_ascii_case("rtu"),
            None => is_com || place.contains(['/', '\\']),
        };
        let port = self.port.map(|port| format!(":{port}")).unwrap_or_default();
        let link = match place {
            // A shell would obey these even in quotes.
            _ if place.contains(['"', '$', '`', '!']) => return Err(Obstacle::Mixed),
            _ if place.contains("://") => format!("{place}{port}"),
            _ if is_serial => place.to_owned(),
            _ if place.parse::<Ipv6Addr>().is_ok() => format!("tcp://[{place}]{port}"),
            _ => format!("tcp://{place}{port}"),
        };
        link.parse().map_err(Obstacle::Refused)
    }

    /// A read may name several, as in `1,5:8`.
    fn id(&self, is_read: bool, remarks: &mut Vec<Remark>) -> Result<u8> {
        let first = self.ids.split_once([',', ':']).filter(|_| is_read);
        remarks.extend(first.map(|_| Remark::FirstId));
        whole('a', first.map_or(&self.ids, |(first, _)| first))
    }

    fn kind(&self) -> Result<(Table, Shape)> {
        let unsuited = || Obstacle::Unsuited { flag: 't', text: self.kind.clone() };
        let kind = self.kind.to_ascii_lowercase();
        let (table, shape) = kind.split_once(':').unwrap_or((&kind, ""));
        let table = match table {
            "0" => Table::Coil,
            "1" => Table::Discrete,
            "3" => Table::Input,
            "4" => Table::Holding,
            _ => return Err(unsuited()),
        };
        match shape {
            "" => Ok((table, Shape::Plain)),
            _ if table.holds_bits() => Err(unsuited()),
            "hex" => Ok((table, Shape::Hex)),
            "int" => Ok((table, Shape::Int)),
            "float" => Ok((table, Shape::Float)),
            _ => Err(unsuited()),
        }
    }

    fn first_address(&self, remarks: &mut Vec<Remark>) -> Result<u32> {
        let reference: u32 = whole('r', &self.reference)?;
        let address = reference.checked_sub((!self.counts_from_zero).into());
        let address = address.filter(|address| *address <= u16::MAX.into());
        let address = address
            .ok_or_else(|| Obstacle::Unsuited { flag: 'r', text: self.reference.clone() })?;
        if address != reference {
            remarks.push(Remark::CountsFromOne(reference, address));
        }
        if (30_001..50_000).contains(&reference) {
            remarks.push(Remark::PlcNumber(reference));
        }
        Ok(address)
    }

    /// The range to read, or an assignment for each of the `values`.
    fn points(&self, values: &[String], remarks: &mut Vec<Remark>) -> Result<Vec<String>> {
        let ((table, shape), first) = (self.kind()?, self.first_address(remarks)?);
        let order = if self.is_big_endian { "" } else { ":cdab" };
        let (size, suffix) = match shape {
            Shape::Plain => (1, String::new()),
            Shape::Hex => (1, ":hex".to_owned()),
            Shape::Int => (2, format!(":i32{order}")),
            Shape::Float => (2, format!(":f32{order}")),
        };
        if size == 2 && !self.is_big_endian {
            remarks.push(Remark::LowWordFirst);
        }
        let (table, profile) = (table.name(), Profile::default());
        let refused = |error: fieldhand_device::SelectError| Obstacle::Refused(error.to_string());
        if values.is_empty() {
            let count = self.count.as_deref().unwrap_or("1");
            let range = match whole::<u16>('c', count)? {
                0 => return Err(Obstacle::Unsuited { flag: 'c', text: count.to_owned() }),
                1 => format!("{table}:{first}{suffix}"),
                count => format!("{table}:{first}-{}{suffix}", first + u32::from(count) * size - 1),
            };
            profile.select(&[&range]).map_err(refused)?;
            return Ok(vec![range]);
        }
        let mut assignments = Vec::new();
        for (text, address) in values.iter().zip((first..).step_by(size as usize)) {
            assignments.push(format!("{table}:{address}{suffix}={}", value(text, shape)?));
        }
        profile.assignments(&assignments).map_err(refused)?;
        Ok(assignments)
    }

    fn add_line(&self, ours: &mut Ours) {
        let parity = self.parity.as_deref().unwrap_or("even").to_ascii_lowercase();
        ours.flag("baud", Some(self.baud));
        ours.flag("parity", Some(parity));
        ours.flag("data-bits", self.data_bits);
        ours.flag("stop-bits", self.stop_bits);
        ours.remarks.extend(self.parity.is_none().then_some(Remark::LineDefaults));
        ours.remarks.extend(self.switches_rts.then_some(Remark::Rts));
    }
}

/// mbpoll reads 010 as 8 in some places, and as 10 in others.
fn check_zeros(text: &str) -> Result<()> {
    match text.trim_start_matches(['-', '+']).as_bytes() {
        [b'0', b'0'..=b'9', ..] => Err(Obstacle::LeadingZero(text.to_owned())),
        _ => Ok(()),
    }
}

fn whole<T: TryFrom<i128>>(flag: char, text: &str) -> Result<T> {
    check_zeros(text)?;
    parse_integer(text).ok_or_else(|| Obstacle::Unsuited { flag, text: text.to_owned() })
}

/// A value to write, in our spelling. What does not fit is left for `write`'s own check.
fn value(text: &str, shape: Shape) -> Result<String> {
    check_zeros(text)?;
    Ok(match (shape, parse_integer::<u16>(text), text.parse::<f32>()) {
        // To mbpoll, 10 is ten even with `:hex`.
        (Shape::Hex, Some(number), _) => format!("0x{number:04X}"),
        (Shape::Float, _, Ok(nearest)) => nearest.to_string(),
        _ => text.to_owned(),
    })
}
