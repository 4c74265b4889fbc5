//! The flags of a link.

use std::time::Duration;

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use fieldhand_bus::{Echo, Master, Medium, Settings, show_frame};
use fieldhand_device::LinkDefaults;
use fieldhand_port::Address;
use fieldhand_wire::{Direction, Parity, Protocol};

use crate::model::link::{
    ECHO_NAMES, LinkOverrides, MAX_PIPELINE, arrow, echo_named, inherited_wait, parse_baud,
    parse_timeout, signal_named,
};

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
    #[arg(long, ignore_case = true, value_parser = one_of(Protocol::ALL.iter().map(|one| one.name()), Protocol::named))]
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
    /// Hold the port's DTR signal on or off [default: on]
    #[arg(long, ignore_case = true, value_parser = one_of(["on", "off"], signal_named))]
    pub dtr: Option<bool>,
    /// Hold the port's RTS signal on or off [default: on]
    #[arg(long, ignore_case = true, conflicts_with = "rs485", value_parser = one_of(["on", "off"], signal_named))]
    pub rts: Option<bool>,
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
    /// How often to ask again after no valid reply [default: the profile's, or 2]
    #[arg(long, value_name = "N")]
    pub retries: Option<u8>,
    /// Keep up to N reads in flight on tcp:// and udp:// [default: 1]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..=i64::from(MAX_PIPELINE)))]
    pub pipeline: Option<u8>,
    /// Show every frame on standard error
    #[arg(long)]
    pub trace: bool,
}

impl PortFlags {
    pub fn overrides(&self) -> LinkOverrides {
        let Self { data_bits, stop_bits, echo, rs485, dtr, rts, checksum } = *self;
        LinkOverrides {
            data_bits,
            stop_bits,
            echo,
            rs485,
            dtr,
            rts,
            checksum,
            ..LinkOverrides::default()
        }
    }
}

impl LineFlags {
    pub fn overrides(&self) -> LinkOverrides {
        let Self { baud, parity, protocol, .. } = *self;
        LinkOverrides { baud, parity, protocol, ..self.port.overrides() }
    }
}

impl LinkFlags {
    pub fn overrides(&self) -> LinkOverrides {
        let Self { timeout, retries, pipeline, .. } = *self;
        LinkOverrides { timeout, retries, pipeline, ..self.line.overrides() }
    }

    /// A master that has not opened its link yet.
    pub fn master(&self, address: &Address, defaults: &LinkDefaults) -> Master {
        self.master_with(address, self.overrides().settings(address, defaults))
    }

    pub fn master_with(&self, address: &Address, settings: Settings) -> Master {
        let mut master = Master::new(address.clone(), settings);
        if self.trace {
            master.trace(self.tracer(&settings));
        }
        master.on_inherited_wait(|wait| note!("note: {}", inherited_wait(wait)));
        master.on_fallback(|fallback| note!("warning: {fallback}"));
        if settings.pipeline > 1 && settings.medium != Medium::Tcp {
            note!("warning: a serial line takes one request at a time, so --pipeline does nothing");
        }
        master
    }

    /// With `--trace`, shows bytes in the form that manuals use, and that `decode` reads.
    pub fn tracer(&self, settings: &Settings) -> impl Fn(Direction, &[u8]) + use<> {
        let is_on = self.trace;
        let is_text = settings.is_text();
        move |direction, bytes| {
            if is_on {
                note!("{} {}", arrow(direction), show_frame(bytes, is_text));
            }
        }
    }
}

fn one_of<T: Clone + Default + Send + Sync + 'static>(
    names: impl IntoIterator<Item = &'static str>,
    named: fn(&str) -> Option<T>,
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(names).map(move |name| named(&name).unwrap_or_default())
}
