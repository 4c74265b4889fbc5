//! The link flags, which the command line and files share.

use std::time::Duration;

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use fieldhand_bus::{Echo, Master, Medium, Settings, show_frame};
use fieldhand_device::{LinkDefaults, Quirks, did_you_mean, duration, parse_integer};
use fieldhand_port::Address;
use fieldhand_wire::{Direction, LineSettings, Parity, Protocol};

/// The speed and format of a line. What is left out comes from the profile.
#[derive(Debug, Clone, Default, Args)]
#[command(next_help_heading = "Link")]
pub struct LineFlags {
    /// Bits a second [default: the profile's, or 9600]
    #[arg(short, long, value_parser = parse_baud)]
    pub baud: Option<u32>,
    /// The parity bit [default: the profile's, or none]
    #[arg(long, ignore_case = true, value_parser = one_of(Parity::ALL.map(Parity::name), Parity::named))]
    pub parity: Option<Parity>,
    /// What the line speaks [default: the profile's, or rtu]
    #[arg(long, ignore_case = true, value_parser = one_of(protocol_names(), Protocol::named))]
    pub protocol: Option<Protocol>,
    #[command(flatten)]
    pub port: PortFlags,
}

/// The flags of a port that no command searches over.
#[derive(Debug, Clone, Default, Args)]
#[command(next_help_heading = "Link")]
pub struct PortFlags {
    /// 7 or 8 [default: the profile's, or 8]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(7..=8))]
    pub data_bits: Option<u8>,
    /// 1 or 2 [default: the profile's, or 1]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..=2))]
    pub stop_bits: Option<u8>,
    /// Whether the adapter hands back what it sends [default: auto]
    #[arg(long, ignore_case = true, value_parser = one_of(ECHO_NAMES, echo_named))]
    pub echo: Option<Echo>,
    /// Have the kernel switch the transmitter with RTS (Linux)
    #[arg(long)]
    pub rs485: bool,
    /// ADAM lines carry a checksum
    #[arg(long)]
    pub checksum: bool,
}

/// All that a master needs to know of its link.
#[derive(Debug, Clone, Default, Args)]
#[command(next_help_heading = "Link")]
pub struct LinkFlags {
    #[command(flatten)]
    pub line: LineFlags,
    /// How long to wait for a reply to start, such as 300ms [default: the profile's, or 1s]
    #[arg(long, value_name = "TIME", value_parser = parse_timeout)]
    pub timeout: Option<Duration>,
    /// How often to ask again after no sound reply [default: the profile's, or 2]
    #[arg(long, value_name = "N")]
    pub retries: Option<u8>,
    /// Show every frame on standard error
    #[arg(long)]
    pub trace: bool,
}

impl LineFlags {
    pub fn over(&self, usual: LineSettings) -> LineSettings {
        LineSettings {
            baud: self.baud.unwrap_or(usual.baud),
            data_bits: self.port.data_bits.unwrap_or(usual.data_bits),
            parity: self.parity.unwrap_or(usual.parity),
            stop_bits: self.port.stop_bits.unwrap_or(usual.stop_bits),
        }
    }
}

impl LinkFlags {
    /// Sets a flag by the name and the value that a file gives it.
    pub fn set(&mut self, name: &str, text: &str) -> Result<(), String> {
        let (line, text) = (&mut self.line, text.trim());
        let takes = |what: &str| format!("`{text}` will not do; {name} takes {what}");
        let number = |range: std::ops::RangeInclusive<u8>| {
            let what = format!("{} to {}", range.start(), range.end());
            text.parse().ok().filter(|number| range.contains(number)).ok_or_else(|| takes(&what))
        };
        match name {
            "baud" => line.baud = Some(parse_baud(text)?),
            "parity" => {
                line.parity = Some(Parity::named(text).ok_or_else(|| takes("none, even or odd"))?)
            }
            "protocol" => {
                line.protocol =
                    Some(Protocol::named(text).ok_or_else(|| takes("rtu, ascii or adam"))?)
            }
            "data_bits" => line.port.data_bits = Some(number(7..=8)?),
            "stop_bits" => line.port.stop_bits = Some(number(1..=2)?),
            "checksum" => line.port.checksum = text.parse().map_err(|_| takes("true or false"))?,
            "echo" => {
                line.port.echo = Some(echo_named(text).ok_or_else(|| takes("auto, on or off"))?)
            }
            "timeout" => self.timeout = Some(parse_timeout(text)?),
            "retries" => self.retries = Some(number(0..=255)?),
            _ => return Err(format!("there is no link flag `{name}`")),
        }
        Ok(())
    }

    pub fn settings(&self, address: &Address, defaults: &LinkDefaults) -> Settings {
        let mut settings = Settings::new(Medium::from(address), defaults);
        settings.line = self.line.over(defaults.line);
        settings.protocol = self.line.protocol.unwrap_or(defaults.protocol);
        settings.timeout = self.timeout.unwrap_or(defaults.timeout);
        settings.retries = self.retries.unwrap_or(defaults.retries);
        settings.echo = self.line.port.echo.unwrap_or_default();
        (settings.rs485, settings.checksum) = (self.line.port.rs485, self.line.port.checksum);
        settings
    }

    /// A master that has not opened its link yet.
    pub fn master(&self, address: &Address, defaults: &LinkDefaults) -> Master {
        let mut master = Master::new(address.clone(), self.settings(address, defaults));
        if self.trace {
            let is_text = master.settings().is_text();
            master.trace(move |direction, bytes| trace(direction, bytes, is_text));
        }
        master.on_inherited_wait(|wait| note!("note: {}", inherited_wait(wait)));
        master
    }
}

pub fn inherited_wait(wait: Duration) -> String {
    let wait = duration::format(Duration::from_millis(wait.as_millis() as u64 + 1));
    format!(
        "an earlier command got no reply on this link; waiting up to {wait} in case it still comes"
    )
}

/// Shows bytes in the form that manuals use, and that `decode` reads.
pub fn trace(direction: Direction, bytes: &[u8], is_text: bool) {
    note!("{} {}", arrow(direction), show_frame(bytes, is_text));
}

pub fn arrow(direction: Direction) -> char {
    if direction == Direction::Request { '>' } else { '<' }
}

fn one_of<T: Clone + Default + Send + Sync + 'static>(
    names: impl IntoIterator<Item = &'static str>,
    named: fn(&str) -> Option<T>,
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(names).map(move |name| named(&name).unwrap_or_default())
}

pub fn protocol_names() -> impl Iterator<Item = &'static str> {
    Protocol::ALL.iter().map(|protocol| protocol.name())
}

pub const ECHO_NAMES: [&str; 3] = ["auto", "on", "off"];

pub fn echo_named(name: &str) -> Option<Echo> {
    let place = ECHO_NAMES.iter().position(|known| known.eq_ignore_ascii_case(name))?;
    Some([Echo::Auto, Echo::On, Echo::Off][place])
}

pub fn parse_id(text: &str) -> Result<u8, String> {
    parse_integer(text)
        .ok_or_else(|| format!("`{text}` is not an id; give 0 to 255, in decimal or as 0xC0"))
}

/// Reads `5`, `1-32` or `1,5,0xC0-0xC7`.
pub fn parse_ids(text: &str) -> Result<Vec<u8>, String> {
    let mut ids = Vec::new();
    for range in text.split(',') {
        let (first, last) = range.split_once('-').unwrap_or((range, range));
        let (first, last) = (parse_id(first)?, parse_id(last)?);
        if first > last {
            return Err(format!("`{range}` runs backwards; put the lower id first"));
        }
        for id in first..=last {
            if !ids.contains(&id) {
                ids.push(id);
            }
        }
    }
    Ok(ids)
}

pub fn parse_baud(text: &str) -> Result<u32, String> {
    let range = LineSettings::BAUD_RANGE;
    let baud = text.trim().parse().ok().filter(|baud| range.contains(baud));
    baud.ok_or_else(|| {
        format!(
            "`{text}` is not a baud rate; give {} to {}, such as 9600",
            range.start(),
            range.end()
        )
    })
}

pub fn parse_timeout(text: &str) -> Result<Duration, String> {
    let (timeout, range) = (duration::parse(text)?, LinkDefaults::TIMEOUT_RANGE);
    let [least, most] = [*range.start(), *range.end()].map(duration::format);
    range
        .contains(&timeout)
        .then_some(timeout)
        .ok_or_else(|| format!("a timeout is from {least} to {most}"))
}

/// Sets the quirk `name`. A switch needs no `value`.
pub fn set_quirk(quirks: &mut Quirks, name: &str, value: Option<&str>) -> Result<(), String> {
    let switch = || match value {
        None | Some("true") => Ok(true),
        Some("false") => Ok(false),
        Some(other) => Err(format!("{name} is true or false, not `{other}`")),
    };
    let time = || match value.map(duration::parse).transpose()? {
        Some(time) if time <= *LinkDefaults::TIMEOUT_RANGE.end() => Ok(time),
        _ => Err(format!("{name} takes a time of up to 10 minutes, as in {name}=20ms")),
    };
    let (key, mut names) = (name.replace('-', "_"), Vec::new());
    for (own, is_on) in quirks.switches() {
        if own == key {
            return switch().map(|wanted| *is_on = wanted);
        }
        names.push(own);
    }
    for (own, pause) in [
        ("pause_before_request", &mut quirks.pause_before_request),
        ("min_interval", &mut quirks.min_interval),
        ("pause_after_connect", &mut quirks.pause_after_connect),
    ] {
        if own == key {
            return time().map(|wanted| *pause = wanted);
        }
        names.push(own);
    }
    Err(format!("there is no quirk `{name}`; {}", did_you_mean(name, names)))
}
