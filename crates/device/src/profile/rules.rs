use std::ops::RangeInclusive;
use std::time::Duration;

use fieldhand_wire::{LineSettings, Protocol, Table, function};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::{Assignment, Span};

/// How a device is reached unless the user says otherwise.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct LinkDefaults {
    /// The id of a new device.
    pub id: u8,
    /// The ids that it can have.
    pub ids: RangeInclusive<u8>,
    /// Speed and character format.
    pub line: LineSettings,
    /// The protocol.
    pub protocol: Protocol,
    /// How long to wait for a reply to start.
    pub timeout: Duration,
    /// How often to ask again.
    pub retries: u8,
}

impl Default for LinkDefaults {
    fn default() -> Self {
        Self {
            id: 1,
            ids: 0..=255,
            line: LineSettings::default(),
            protocol: Protocol::Rtu,
            timeout: Duration::from_secs(1),
            retries: 2,
        }
    }
}

impl LinkDefaults {
    /// The timeouts that are accepted anywhere.
    pub const TIMEOUT_RANGE: RangeInclusive<Duration> =
        Duration::from_millis(1)..=Duration::from_secs(600);
}

/// Which addresses a read may cover beyond those asked for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Gaps {
    /// None.
    Never,
    /// Those of the profile's other readable points.
    #[default]
    Points,
    /// Also addresses that the profile does not mention.
    Any,
}

/// What requests a device takes.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct RequestRules {
    /// `None` allows every function.
    pub(crate) functions: Option<Vec<u8>>,
    pub(crate) max_read: u16,
    pub(crate) max_write: u16,
    pub(crate) max_read_bits: u16,
    pub(crate) max_write_bits: u16,
    pub(crate) boundary: Option<u16>,
    pub(crate) gaps: Gaps,
    pub(crate) one_point: bool,
    pub(crate) broadcast: bool,
}

impl Default for RequestRules {
    fn default() -> Self {
        Self {
            functions: None,
            max_read: function::MAX_READ_REGISTERS,
            max_write: function::MAX_WRITE_REGISTERS,
            max_read_bits: function::MAX_READ_BITS,
            max_write_bits: function::MAX_WRITE_BITS,
            boundary: None,
            gaps: Gaps::default(),
            one_point: false,
            broadcast: true,
        }
    }
}

impl RequestRules {
    /// The functions that the device has, if the profile lists them.
    pub fn functions(&self) -> Option<&[u8]> {
        self.functions.as_deref()
    }

    /// Whether the device has this function.
    pub fn allows(&self, function: u8) -> bool {
        self.functions().is_none_or(|functions| functions.contains(&function))
    }

    /// The most addresses in one read.
    pub fn max_read(&self, table: Table) -> usize {
        usize::from(if table.holds_bits() { self.max_read_bits } else { self.max_read })
    }

    /// The most addresses in one write.
    pub fn max_write(&self, table: Table) -> usize {
        usize::from(if table.holds_bits() { self.max_write_bits } else { self.max_write })
    }

    /// Whether `span` crosses a boundary that no request may cross.
    pub fn crosses_boundary(&self, span: Span) -> bool {
        self.boundary.is_some_and(|size| span.first() / size != span.last() / size)
    }

    /// Whether a request may hold only one point.
    pub fn takes_one_point(&self) -> bool {
        self.one_point
    }

    /// Whether a read may cover addresses that the profile does not mention.
    pub fn reads_anywhere(&self) -> bool {
        self.gaps == Gaps::Any
    }

    /// Whether the device obeys a broadcast.
    pub fn obeys_broadcast(&self) -> bool {
        self.broadcast
    }

    /// The function that writes one address of `table`, and the one that writes many.
    pub(crate) fn write_functions(table: Table) -> [u8; 2] {
        match table.holds_bits() {
            true => [function::WRITE_COIL, function::WRITE_COILS],
            false => [function::WRITE_REGISTER, function::WRITE_REGISTERS],
        }
    }
}

/// What a device needs round a set of writes.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct WriteRules {
    /// What is written first, such as a password.
    pub before: Vec<Assignment>,
    /// What is written last, such as a command to save.
    pub after: Vec<Assignment>,
    /// How long a written value may take to show.
    pub settle: Duration,
}

/// How a device departs from the standard on the line.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub struct Quirks {
    /// Its RTU replies carry the high byte of the CRC first.
    pub swapped_crc: bool,
    /// Its replies to reads have a byte count of two bytes.
    pub two_byte_count: bool,
    /// Its replies carry another id than the request's.
    pub any_reply_id: bool,
    /// Its Modbus TCP replies carry another transaction id than the request's.
    pub any_transaction_id: bool,
    /// Its replies have more data than was asked for.
    pub surplus_bytes: bool,
    /// It has 32 bits in each register. The points must come from a profile that says so too.
    pub wide_registers: bool,
    /// The line must be idle this long before each request to it.
    pub pause_before_request: Duration,
    /// Requests to it must start at least this far apart.
    pub min_interval: Duration,
    /// It is deaf for this long after the link is opened.
    pub pause_after_connect: Duration,
}

impl Quirks {
    /// The quirks that are on or off, each by its name in files and flags.
    pub fn switches(&mut self) -> [(&'static str, &mut bool); 6] {
        [
            ("swapped_crc", &mut self.swapped_crc),
            ("two_byte_count", &mut self.two_byte_count),
            ("any_reply_id", &mut self.any_reply_id),
            ("any_transaction_id", &mut self.any_transaction_id),
            ("surplus_bytes", &mut self.surplus_bytes),
            ("wide_registers", &mut self.wide_registers),
        ]
    }
}
