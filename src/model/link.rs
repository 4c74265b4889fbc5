//! The settings of a link, as a user gives them in flags, in a file or in a request.

use std::ops::RangeInclusive;
use std::time::Duration;

use fieldhand_bus::{Echo, Medium, Settings};
use fieldhand_device::{LinkDefaults, Quirks, did_you_mean, duration, parse_integer};
use fieldhand_port::{Address, PortOptions};
use fieldhand_wire::{Direction, LineSettings, Parity, Protocol};
use thiserror::Error;

pub const MAX_PIPELINE: u8 = 64;
pub const ECHO_NAMES: [&str; 3] = ["auto", "on", "off"];

/// What is left out comes from the profile.
#[derive(Debug, Clone, Copy, Default)]
pub struct LinkOverrides {
    pub baud: Option<u32>,
    pub parity: Option<Parity>,
    pub protocol: Option<Protocol>,
    pub data_bits: Option<u8>,
    pub stop_bits: Option<u8>,
    pub echo: Option<Echo>,
    pub rs485: bool,
    pub dtr: Option<bool>,
    pub rts: Option<bool>,
    pub checksum: bool,
    pub timeout: Option<Duration>,
    pub retries: Option<u8>,
    pub pipeline: Option<u8>,
}

#[derive(Debug, Clone, Copy, PartialEq, strum::Display)]
#[strum(serialize_all = "snake_case")]
pub enum LinkKey {
    Baud,
    Parity,
    Protocol,
    DataBits,
    StopBits,
    Checksum,
    Echo,
    Dtr,
    Rts,
    Timeout,
    Retries,
    Pipeline,
}

/// A setting that cannot be used. Each variant has the text that the user gave.
#[derive(Debug, Error)]
pub enum SettingError {
    #[error("`{0}` is not an id; give 0 to 255, in decimal or as 0xC0")]
    Id(String),
    #[error("`{0}` runs backwards; put the lower id first")]
    BackwardIds(String),
    #[error(
        "`{0}` is not a baud rate; give {least} to {most}, such as 9600",
        least = LineSettings::BAUD_RANGE.start(),
        most = LineSettings::BAUD_RANGE.end()
    )]
    Baud(String),
    #[error("`{0}` is not a parity; give none, even, odd or all")]
    Parities(String),
    #[error("`{0}` is not a protocol; give rtu, ascii, adam or all")]
    Protocols(String),
    #[error("`{text}` will not do; {key} takes {allowed}")]
    NotAllowed { key: LinkKey, text: String, allowed: &'static str },
    /// The device library says what is wrong with it.
    #[error("{0}")]
    Duration(String),
    #[error(
        "a timeout is from {} to {}",
        duration::format(*LinkDefaults::TIMEOUT_RANGE.start()),
        duration::format(*LinkDefaults::TIMEOUT_RANGE.end())
    )]
    TimeoutRange,
    #[error("{name} is true or false, not `{text}`")]
    QuirkSwitch { name: String, text: String },
    #[error("{name} takes a time of up to 10 minutes, as in {name}=20ms")]
    QuirkTime { name: String },
    #[error("there is no quirk `{name}`; {}", did_you_mean(name, known.iter().copied()))]
    UnknownQuirk { name: String, known: Vec<&'static str> },
    #[error("write it as NAME=VALUE")]
    NotAPair,
}

type Result<T = ()> = std::result::Result<T, SettingError>;

impl LinkOverrides {
    pub fn set(&mut self, key: LinkKey, text: &str) -> Result {
        let text = text.trim();
        let takes = |allowed| SettingError::NotAllowed { key, text: text.to_owned(), allowed };
        let number = |range: RangeInclusive<u8>, allowed| {
            text.parse().ok().filter(|number| range.contains(number)).ok_or_else(|| takes(allowed))
        };
        match key {
            LinkKey::Baud => self.baud = Some(parse_baud(text)?),
            LinkKey::Parity => {
                self.parity = Some(Parity::named(text).ok_or(takes("none, even or odd"))?)
            }
            LinkKey::Protocol => {
                self.protocol = Some(Protocol::named(text).ok_or(takes("rtu, ascii or adam"))?)
            }
            LinkKey::DataBits => self.data_bits = Some(number(7..=8, "7 to 8")?),
            LinkKey::StopBits => self.stop_bits = Some(number(1..=2, "1 to 2")?),
            LinkKey::Checksum => self.checksum = text.parse().or(Err(takes("true or false")))?,
            LinkKey::Echo => self.echo = Some(echo_named(text).ok_or(takes("auto, on or off"))?),
            LinkKey::Dtr => self.dtr = Some(signal_named(text).ok_or(takes("on or off"))?),
            LinkKey::Rts => self.rts = Some(signal_named(text).ok_or(takes("on or off"))?),
            LinkKey::Timeout => self.timeout = Some(parse_timeout(text)?),
            LinkKey::Retries => self.retries = Some(number(0..=255, "0 to 255")?),
            LinkKey::Pipeline => self.pipeline = Some(number(1..=MAX_PIPELINE, "1 to 64")?),
        }
        Ok(())
    }

    pub fn line(&self, usual: LineSettings) -> LineSettings {
        // RTU needs all 8 bits, also from a device that left the factory with ASCII and 7.
        let data_bits = if self.protocol == Some(Protocol::Rtu) { 8 } else { usual.data_bits };
        LineSettings {
            baud: self.baud.unwrap_or(usual.baud),
            data_bits: self.data_bits.unwrap_or(data_bits),
            parity: self.parity.unwrap_or(usual.parity),
            stop_bits: self.stop_bits.unwrap_or(usual.stop_bits),
        }
    }

    pub fn settings(&self, address: &Address, defaults: &LinkDefaults) -> Settings {
        let mut settings = Settings::new(Medium::from(address), defaults);
        settings.line = self.line(defaults.line);
        settings.protocol = self.protocol.unwrap_or(defaults.protocol);
        settings.timeout = self.timeout.unwrap_or(defaults.timeout);
        settings.retries = self.retries.unwrap_or(defaults.retries);
        settings.pipeline = self.pipeline.unwrap_or(1);
        settings.echo = self.echo.unwrap_or_default();
        settings.rs485 = self.rs485;
        settings.dtr = self.dtr.unwrap_or(settings.dtr);
        settings.rts = self.rts.unwrap_or(settings.rts);
        settings.checksum = self.checksum;
        settings
    }

    /// For those that open a port without a master.
    pub fn port_options(&self, address: &Address, line: LineSettings) -> PortOptions {
        let mut options = self.settings(address, &LinkDefaults::default()).port_options();
        options.line = line;
        options.connect_timeout = PortOptions::default().connect_timeout;
        options
    }
}

pub fn inherited_wait(wait: Duration) -> String {
    let wait = duration::format(Duration::from_millis(wait.as_millis() as u64 + 1));
    format!(
        "an earlier command got no reply on this link; waiting up to {wait} in case it still comes"
    )
}

pub fn arrow(direction: Direction) -> char {
    if direction == Direction::Request { '>' } else { '<' }
}

pub fn echo_named(name: &str) -> Option<Echo> {
    let place = ECHO_NAMES.iter().position(|known| known.eq_ignore_ascii_case(name))?;
    Some([Echo::Auto, Echo::On, Echo::Off][place])
}

/// Whether DTR or RTS is to be on.
pub fn signal_named(name: &str) -> Option<bool> {
    match name.to_ascii_lowercase().as_str() {
        "on" | "true" => Some(true),
        "off" | "false" => Some(false),
        _ => None,
    }
}

/// Reads `NAME=VALUE`.
pub fn parse_pair(text: &str) -> Result<(String, String)> {
    let (name, value) = text.split_once('=').ok_or(SettingError::NotAPair)?;
    Ok((name.trim().to_owned(), value.trim().to_owned()))
}

pub fn parse_id(text: &str) -> Result<u8> {
    parse_integer(text).ok_or_else(|| SettingError::Id(text.to_owned()))
}

/// Reads `5`, `1-32` or `1,5,0xC0-0xC7`.
pub fn parse_ids(text: &str) -> Result<Vec<u8>> {
    let mut ids = Vec::new();
    for range in text.split(',') {
        let (first, last) = range.split_once('-').unwrap_or((range, range));
        let (first, last) = (parse_id(first)?, parse_id(last)?);
        if first > last {
            return Err(SettingError::BackwardIds(range.to_owned()));
        }
        for id in first..=last {
            if !ids.contains(&id) {
                ids.push(id);
            }
        }
    }
    Ok(ids)
}

pub fn parse_baud(text: &str) -> Result<u32> {
    let baud = text.trim().parse().ok().filter(|baud| LineSettings::BAUD_RANGE.contains(baud));
    baud.ok_or_else(|| SettingError::Baud(text.to_owned()))
}

pub fn parse_duration(text: &str) -> Result<Duration> {
    duration::parse(text).map_err(SettingError::Duration)
}

pub fn parse_timeout(text: &str) -> Result<Duration> {
    match parse_duration(text)? {
        timeout if LinkDefaults::TIMEOUT_RANGE.contains(&timeout) => Ok(timeout),
        _ => Err(SettingError::TimeoutRange),
    }
}

/// Sets the quirk `name`. A switch needs no `value`.
pub fn set_quirk(quirks: &mut Quirks, name: &str, value: Option<&str>) -> Result {
    let key = name.replace('-', "_");
    let name = name.to_owned();
    let mut known = Vec::new();
    for (own, is_on) in quirks.switches() {
        if own == key {
            *is_on = match value {
                None | Some("true") => true,
                Some("false") => false,
                Some(text) => return Err(SettingError::QuirkSwitch { name, text: text.into() }),
            };
            return Ok(());
        }
        known.push(own);
    }
    for (own, pause) in [
        ("pause_before_request", &mut quirks.pause_before_request),
        ("min_interval", &mut quirks.min_interval),
        ("pause_after_connect", &mut quirks.pause_after_connect),
    ] {
        if own == key {
            *pause = match value.map(parse_duration).transpose()? {
                Some(time) if time <= *LinkDefaults::TIMEOUT_RANGE.end() => time,
                _ => return Err(SettingError::QuirkTime { name }),
            };
            return Ok(());
        }
        known.push(own);
    }
    Err(SettingError::UnknownQuirk { name, known })
}
