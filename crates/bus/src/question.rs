use std::sync::Arc;

use fieldhand_device::{AdamChannels, Quirks};
use fieldhand_wire::function::{
    EXCEPTION_BIT, READ_HOLDING_REGISTERS, READ_INPUT_REGISTERS, WRITE_REGISTERS,
};
use fieldhand_wire::{Adu, Hex, Pdu, ReplyShape, Request, Table, adam};

use crate::{Failure, FailureKind};

pub(crate) const GATEWAY_NO_PATH: u8 = 0x0A;
pub(crate) const GATEWAY_SILENT: u8 = 0x0B;

/// One request to one device, and what would answer it.
#[derive(Debug, Clone)]
pub struct Question {
    pub(crate) id: u8,
    /// Devices differ on which id acknowledges a change of id.
    pub(crate) new_id: Option<u8>,
    pub(crate) pdu: Pdu,
    pub(crate) shape: ReplyShape,
    pub(crate) quirks: Quirks,
    pub(crate) only_reads: bool,
    /// The command whose text `pdu` is, where it is no Modbus request.
    pub(crate) adam: Option<adam::Request>,
    /// For putting a Modbus request into ADAM commands.
    pub(crate) channels: Option<Arc<AdamChannels>>,
}

impl Question {
    /// Asks device `id`, which has `quirks`.
    pub fn new(id: u8, pdu: Pdu, quirks: Quirks) -> Self {
        let only_reads = Request::parse(&pdu).is_ok_and(|request| request.only_reads());
        let narrow = quirks.wide_registers.then(|| as_narrow(&pdu)).flatten();
        Self {
            id,
            new_id: None,
            shape: ReplyShape::of(narrow.as_ref().unwrap_or(&pdu)),
            pdu,
            quirks,
            only_reads,
            adam: None,
            channels: None,
        }
    }

    /// Asks an ADAM module. The answer is the text of its reply, without a checksum.
    pub fn adam(request: adam::Request, quirks: Quirks) -> Self {
        let new_id =
            if let adam::Command::Configure { id, .. } = request.command { Some(id) } else { None };
        let (only_reads, plain) =
            (request.command.only_reads(), Self::new(request.id, request.encode(), quirks));
        Self { new_id, only_reads, adam: Some(request), ..plain }
    }

    /// The longest that the reply's PDU can be.
    pub(crate) fn longest_reply(&self) -> usize {
        match self.adam.as_ref().map(|request| &request.command) {
            Some(adam::Command::ReadAll) => 1 + 16 * 7,
            Some(_) => 16,
            None => self.shape.length().unwrap_or(fieldhand_wire::MAX_PDU),
        }
    }

    /// Whether a reply to `other` could be taken for one to this.
    pub(crate) fn is_confusable_with(&self, other: &Self) -> bool {
        match (&self.adam, &other.adam) {
            // `?AA` fits every command to a module, and `>` those to any module.
            (Some(own), Some(others)) => {
                self.shares_device(other)
                    || own.command.has_anonymous_reply() && others.command.has_anonymous_reply()
            }
            // One head starts with the other where a request fixes less of its reply.
            _ => {
                let is_any_size = self.quirks.surplus_bytes || other.quirks.surplus_bytes;
                let fixed = if is_any_size && self.is_read() { 1 } else { usize::MAX };
                let mut heads = self.shape.head().iter().zip(other.shape.head()).take(fixed);
                self.shares_device(other) && heads.all(|(a, b)| a == b)
            }
        }
    }

    /// Whether only the silence after a reply may tell its length.
    pub(crate) fn is_unsized(&self) -> bool {
        self.shape.length().is_none() || self.quirks.surplus_bytes
    }

    /// Whether a reply to this read that starts so has all the data, and perhaps a surplus.
    pub(crate) fn takes_byte_count(&self, function: u8, count: u8) -> bool {
        self.quirks.surplus_bytes
            && self.is_read()
            && matches!(*self.shape.head(), [asked, needed] if function == asked && count >= needed)
    }

    pub(crate) fn shares_device(&self, other: &Self) -> bool {
        self.is_from(other.id) || other.is_from(self.id)
    }

    pub(crate) fn is_from(&self, id: u8) -> bool {
        self.id == id || self.new_id == Some(id) || self.quirks.any_reply_id
    }

    pub(crate) fn is_same(&self, other: &Self) -> bool {
        self.id == other.id && self.pdu == other.pdu
    }

    pub(crate) fn is_read(&self) -> bool {
        Table::read_by(self.pdu.function()).is_some() && self.shape.length().is_some()
    }

    /// The reply in its standard form, if `adu` is a normal reply or an exception to this.
    pub(crate) fn answer_in(&self, adu: &Adu) -> Option<Pdu> {
        if let Some(request) = &self.adam {
            return adam::Reply::parse(request, &adu.pdu).map(|_| adu.pdu.clone());
        }
        let pdu = match *adu.pdu {
            _ if !self.is_from(adu.id) => return None,
            [function, 0, ref rest @ ..] if self.quirks.two_byte_count && self.is_read() => {
                Pdu::from_slice(&[&[function], rest].concat()).ok()?
            }
            [function, count, ref data @ ..]
                if self.takes_byte_count(function, count) && data.len() >= count.into() =>
            {
                let head = self.shape.head();
                Pdu::from_slice(&[head, &data[..head[1].into()]].concat()).ok()?
            }
            _ if self.quirks.surplus_bytes
                && let Some(start) =
                    self.shape.length().and_then(|length| adu.pdu.get(..length)) =>
            {
                Pdu::from_slice(start).ok()?
            }
            _ => adu.pdu.clone(),
        };
        (self.shape.fits(&pdu) || self.shape.exception(&pdu).is_some()).then_some(pdu)
    }

    /// What is wrong with a sound frame that does not answer this.
    pub(crate) fn mismatch(&self, adu: &Adu, bytes: &str) -> Failure {
        let (asked, seen) = (self.pdu.function(), adu.pdu.function() & !EXCEPTION_BIT);
        let is_mended_by = |set: fn(&mut Quirks)| {
            let mut quirks = self.quirks;
            set(&mut quirks);
            Self::new(self.id, self.pdu.clone(), quirks).answer_in(adu).is_some()
        };
        let needs = |quirk: &'static str, what: String| {
            Failure::new(FailureKind::NeedsQuirk, what).mended_by(quirk)
        };
        let wrong = |what: String| Failure::new(FailureKind::WrongReply, what);
        if self.adam.is_some() && (adu.pdu[0] == b'>' || self.is_from(adu.id)) {
            wrong(format!(
                "the reply is damaged, or does not answer {} ({bytes}); check the wiring, and look for a second master",
                self.pdu.escape_ascii()
            ))
        } else if !self.is_from(adu.id) {
            let message = format!(
                "id {} replied where id {} was asked ({bytes}); try --id {0}, or look for a second master on the line",
                adu.id, self.id
            );
            match self.adam.is_none() && is_mended_by(|quirks| quirks.any_reply_id = true) {
                true => {
                    let message =
                        message + "; if the device always does this, set the quirk any_reply_id";
                    Failure::new(FailureKind::OtherId, message).mended_by("any_reply_id")
                }
                false => Failure::new(FailureKind::OtherId, message),
            }
        } else if seen != asked {
            wrong(format!(
                "the reply has the wrong function: {seen} where {asked} was asked ({bytes}); look for a second master, or two devices with this id"
            ))
        } else if is_mended_by(|quirks| quirks.two_byte_count = true) {
            needs(
                "two_byte_count",
                format!(
                    "the reply has a two-byte byte count ({bytes}); if the device always sends one, set the quirk two_byte_count"
                ),
            )
        } else if let (true, [_, stated, data @ ..], [_, needed]) =
            (self.is_read(), &*adu.pdu, self.shape.head())
        {
            let seen = format!(
                "the reply has the wrong byte count: it says {stated} and has {}, where {needed} were asked for ({bytes})",
                data.len()
            );
            // These two are not the same: the wrong one would show the wrong half of each register.
            if is_mended_by(|quirks| quirks.wide_registers = true) {
                wrong(format!("{seen}; if the manual gives the registers 32 bits, set the quirk wide_registers, and if the device only pads its replies, surplus_bytes")).mended_by("wide_registers")
            } else if is_mended_by(|quirks| quirks.surplus_bytes = true) {
                wrong(format!(
                    "{seen}; if the device always pads its replies, set the quirk surplus_bytes"
                ))
                .mended_by("surplus_bytes")
            } else {
                wrong(format!("{seen}; the device may take fewer registers a request (max_read)"))
            }
        } else if is_mended_by(|quirks| quirks.surplus_bytes = true) {
            wrong(format!("the reply is too long ({bytes}); if the device always pads its replies, set the quirk surplus_bytes")).mended_by("surplus_bytes")
        } else {
            wrong(format!(
                "the reply does not confirm the request ({bytes}, where {} was expected); read the device to see what it holds",
                Hex(self.shape.head())
            ))
        }
    }
}

/// A standard request whose reply has the shape that `pdu` gets where registers have 32 bits.
fn as_narrow(pdu: &Pdu) -> Option<Pdu> {
    match **pdu {
        [function @ (READ_HOLDING_REGISTERS | READ_INPUT_REGISTERS), _, _, 0, count] => {
            Pdu::from_slice(&[function, 0, 0, 0, count.checked_mul(2)?]).ok()
        }
        [WRITE_REGISTERS, _, _, 0, count, ..] => {
            let bytes = count.checked_mul(2)?;
            Pdu::from_slice(&[&pdu[..5], &[bytes], &vec![0; bytes.into()]].concat()).ok()
        }
        _ => None,
    }
}

pub(crate) fn is_exception(pdu: &Pdu) -> bool {
    pdu.function() & EXCEPTION_BIT != 0
}

/// The code, if `pdu` is an exception that a gateway gives in place of its device.
pub(crate) fn gateway_exception(pdu: &Pdu) -> Option<u8> {
    match **pdu {
        [_, code @ (GATEWAY_NO_PATH | GATEWAY_SILENT)] if is_exception(pdu) => Some(code),
        _ => None,
    }
}
