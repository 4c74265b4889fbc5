//! The faults that a line can be told to have.

use std::str::FromStr;
use std::time::Duration;

use fieldhand_device::{did_you_mean, duration};
use fieldhand_wire::Framing;

/// A way in which a line or a device misbehaves.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "`FaultKind::ALL` describes each")]
pub enum FaultKind {
    Echo,
    Stray,
    Leftover,
    Pieces,
    Noise,
    Foreign,
    BadChecksum,
    CutShort,
    WrongFunction,
    WrongCount,
    WrongId,
    Late,
    Deaf,
    Mute,
    Busy,
    SwappedCrc,
    TwoByteCount,
    Heartbeat,
    OldTransaction,
    BadLength,
    Close,
    NoPath,
    GatewaySilent,
    LongException,
    WrongTransaction,
    Restamp,
    Stall,
    Duplicate,
}

impl FaultKind {
    /// Every kind, with its name and what it does.
    pub const ALL: &[(Self, &str, &str)] = &[
        (Self::Echo, "echo", "the request comes back, as from an echoing adapter"),
        (Self::Stray, "stray", "00 or FF bytes around the reply, as on a line without bias"),
        (
            Self::Leftover,
            "leftover",
            "random bytes after the reply, which wait for the next request",
        ),
        (Self::Pieces, "pieces", "the reply comes in pieces 16 to 35 ms apart"),
        (Self::Noise, "noise", "noise that starts like the reply comes before it"),
        (Self::Foreign, "foreign", "a sound frame from another id comes before the reply"),
        (Self::BadChecksum, "bad-checksum", "one bit of the reply is flipped"),
        (Self::CutShort, "cut-short", "the end of the reply never comes"),
        (Self::WrongFunction, "wrong-function", "the reply has another function code"),
        (Self::WrongCount, "wrong-count", "the reply has two bytes too many"),
        (Self::WrongId, "wrong-id", "the reply carries another id"),
        (Self::Late, "late", "the reply comes late: by 1.5 s, or as in late=0.1:800ms"),
        (Self::Deaf, "deaf", "the device does not hear the request"),
        (Self::Mute, "mute", "the device obeys, and its reply is lost"),
        (Self::Busy, "busy", "the device refuses with its exception for being busy"),
        (Self::SwappedCrc, "swapped-crc", "the CRC bytes of an RTU reply are swapped"),
        (Self::TwoByteCount, "two-byte-count", "the byte count takes two bytes"),
        (Self::Heartbeat, "heartbeat", "a serial server's own text comes before the reply"),
        (
            Self::OldTransaction,
            "old-transaction",
            "Modbus TCP: a reply with an old transaction id comes first",
        ),
        (Self::BadLength, "bad-length", "Modbus TCP: the length field is impossible"),
        (Self::Close, "close", "TCP: the connection is closed after the reply"),
        (Self::NoPath, "no-path", "Modbus TCP: exception 0x0A, as from a gateway"),
        (Self::GatewaySilent, "gateway-silent", "Modbus TCP: exception 0x0B, as from a gateway"),
        (
            Self::LongException,
            "long-exception",
            "Modbus TCP: an exception's length field is one too large",
        ),
        (
            Self::WrongTransaction,
            "wrong-transaction",
            "Modbus TCP: the reply carries the next transaction id",
        ),
        (
            Self::Restamp,
            "restamp",
            "Modbus TCP: as late, and the reply takes the newest request's transaction id",
        ),
        (
            Self::Stall,
            "stall",
            "TCP: requests queue up for 1.5 s, or as in stall=1%:5s, and are then all answered",
        ),
        (
            Self::Duplicate,
            "duplicate",
            "UDP: the reply comes again after 1.5 s, or as in duplicate=5%:20ms",
        ),
    ];

    /// Whether it does anything to frames of this kind.
    pub fn acts_on(self, framing: Framing) -> bool {
        use FaultKind::*;
        match self {
            Echo | Stray | Leftover | Noise | Foreign | BadChecksum | SwappedCrc => {
                framing != Framing::Tcp
            }
            OldTransaction | BadLength | NoPath | GatewaySilent | LongException
            | WrongTransaction => framing == Framing::Tcp,
            _ => true,
        }
    }

    /// Whether `all` stands for it. A seed strikes the same exchanges as long as that list stays.
    fn is_among_all(self) -> bool {
        self as u32 <= Self::GatewaySilent as u32
    }
}

/// A kind of fault, and how often it strikes. As text it is `KIND[=RATE[:DELAY]]`.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Fault {
    /// The kind. `None` stands for every kind up to [`FaultKind::GatewaySilent`].
    pub kind: Option<FaultKind>,
    /// The share of exchanges that it strikes, from 0 to 1.
    pub rate: f64,
    /// How late a late reply is.
    pub delay: Duration,
}

impl Fault {
    fn covers(self, kind: FaultKind) -> bool {
        self.kind.map_or(kind.is_among_all(), |only| only == kind)
    }

    pub(crate) fn kinds(self) -> impl Iterator<Item = FaultKind> {
        FaultKind::ALL.iter().map(|(kind, ..)| *kind).filter(move |kind| self.covers(*kind))
    }
}

impl FromStr for Fault {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (name, rest) = text.split_once('=').unwrap_or((text, "1"));
        let (rate_text, delay) = rest.split_once(':').unwrap_or((rest, "1.5s"));
        let name = name.trim().to_lowercase().replace('_', "-");
        let kind = match FaultKind::ALL.iter().find(|(_, known, _)| *known == name) {
            None if name != "all" => {
                let names = FaultKind::ALL.iter().map(|(_, name, _)| *name).chain(["all"]);
                return Err(format!("there is no fault `{name}`; {}", did_you_mean(&name, names)));
            }
            found => found.map(|(kind, ..)| *kind),
        };
        let rate = match rate_text.trim().strip_suffix('%') {
            Some(percent) => percent.parse().ok().map(|percent: f64| percent / 100.0),
            None => rate_text.trim().parse().ok(),
        };
        let rate = rate.filter(|rate| (0.0..=1.0).contains(rate));
        let rate = rate.ok_or_else(|| {
            format!("`{rate_text}` is not a rate; give 0 to 1, or a share such as 5%")
        })?;
        Ok(Self { kind, rate, delay: duration::parse(delay)? })
    }
}

/// The faults that strike one exchange.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Strikes {
    kinds: u32,
    pub(super) delay: Duration,
    pub(super) stall: Duration,
    pub(super) repeat_after: Duration,
}

impl Strikes {
    /// Of two faults of one kind the later counts, so that `all` can have exceptions.
    pub(super) fn draw(faults: &[Fault], random: &mut fastrand::Rng) -> Self {
        let mut strikes = Self::default();
        for &(kind, ..) in FaultKind::ALL.iter().filter(|_| !faults.is_empty()) {
            let fault = faults.iter().rev().find(|fault| fault.covers(kind));
            if let Some(fault) = fault.filter(|fault| random.f64() < fault.rate) {
                strikes.kinds |= 1 << kind as u32;
                match kind {
                    FaultKind::Late | FaultKind::Restamp => strikes.delay = fault.delay,
                    FaultKind::Stall => strikes.stall = fault.delay,
                    FaultKind::Duplicate => strikes.repeat_after = fault.delay,
                    _ => {}
                }
            }
        }
        strikes
    }

    pub(super) fn without(self, kind: FaultKind) -> Self {
        Self { kinds: self.kinds & !(1 << kind as u32), ..self }
    }

    pub(super) fn has(self, kind: FaultKind) -> bool {
        self.kinds >> kind as u32 & 1 == 1
    }
}
