use std::time::Duration;

use fieldhand_device::LinkDefaults;
use fieldhand_port::{Address, PortOptions};
use fieldhand_wire::{Frame, LineSettings, Pdu, Protocol, adam, ascii, rtu, tcp};

/// What a link carries.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Medium {
    /// Serial frames, on a port of this machine.
    Serial,
    /// Serial frames, through a TCP serial server.
    SerialOverTcp,
    /// Modbus TCP frames, on a connection or in datagrams.
    Tcp,
}

impl From<&Address> for Medium {
    fn from(address: &Address) -> Self {
        match address {
            Address::Tcp(_) | Address::Udp(_) => Self::Tcp,
            Address::SerialOverTcp(_) => Self::SerialOverTcp,
            _ => Self::Serial,
        }
    }
}

/// Whether the adapter hands back what it sends.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub enum Echo {
    /// Find out.
    #[default]
    Auto,
    /// It does.
    On,
    /// It does not.
    Off,
}

/// How a master uses its link.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Settings {
    /// What the link carries.
    pub medium: Medium,
    /// Speed and character format. Behind a serial server they only serve for timing.
    pub line: LineSettings,
    /// The framing of a serial line.
    pub protocol: Protocol,
    /// How long to wait for a reply to start. The wire time of request and reply is added.
    pub timeout: Duration,
    /// How often to ask again after getting no sound reply.
    pub retries: u8,
    /// Whether the adapter echoes.
    pub echo: Echo,
    /// Have the kernel switch the transmitter with RTS.
    pub rs485: bool,
    /// Hold DTR on, rather than off.
    pub dtr: bool,
    /// Hold RTS on, rather than off. It is left alone where the kernel switches it.
    pub rts: bool,
    /// ADAM lines carry a checksum.
    pub checksum: bool,
    /// How many reads may be in flight at once on Modbus TCP. A write always goes alone. After a
    /// timeout or a stray reply, the master [falls back](crate::Master::on_fallback) to 1.
    pub pipeline: u8,
}

impl Settings {
    /// The settings that a profile suggests.
    pub fn new(medium: Medium, defaults: &LinkDefaults) -> Self {
        let LinkDefaults { line, protocol, timeout, retries, .. } = *defaults;
        Self {
            medium,
            line,
            protocol,
            timeout,
            retries,
            echo: Echo::Auto,
            rs485: false,
            dtr: true,
            rts: true,
            checksum: false,
            pipeline: 1,
        }
    }

    /// How to open a port with these settings.
    pub fn port_options(&self) -> PortOptions {
        let mut options = PortOptions::default();
        options.line = self.line;
        options.rs485 = self.rs485;
        options.dtr = self.dtr;
        options.rts = self.rts;
        options.connect_timeout = self.timeout.max(Duration::from_secs(1));
        options
    }

    /// The frame that carries `pdu`. `transaction` counts only on TCP.
    pub fn frame(&self, transaction: u16, id: u8, pdu: &Pdu) -> Frame {
        match (self.medium, self.protocol) {
            (Medium::Tcp, _) => tcp::encode(transaction, id, pdu),
            (_, Protocol::Ascii) => ascii::encode(id, pdu),
            (_, Protocol::Adam) => adam::encode(pdu, self.checksum),
            _ => rtu::encode(id, pdu),
        }
    }

    /// Whether the link speaks ADAM rather than Modbus.
    pub fn is_adam(&self) -> bool {
        self.medium != Medium::Tcp && self.protocol == Protocol::Adam
    }

    /// Whether frames are lines of text.
    pub fn is_text(&self) -> bool {
        self.medium != Medium::Tcp && self.protocol != Protocol::Rtu
    }

    /// How long the frame around a PDU of `length` bytes takes on the wire.
    pub(crate) fn wire_time(&self, length: usize) -> Duration {
        match self.medium {
            Medium::Tcp => Duration::ZERO,
            _ if self.is_adam() => self.line.wire_time(length + 3),
            _ if self.is_text() => self.line.wire_time(2 * length + 7),
            _ => self.line.wire_time(length + rtu::OVERHEAD),
        }
    }

    /// The pause after which no more pieces of a frame are expected. USB adapters hold bytes back
    /// for up to 35 ms, and a UART until its 16-byte buffer fills.
    pub(crate) fn piece_gap(&self) -> Duration {
        Duration::from_millis(50) + self.line.wire_time(16)
    }
}
