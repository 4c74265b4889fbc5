use fieldhand_device::Quirks;
use fieldhand_wire::function::EXCEPTION_BIT;
use fieldhand_wire::{Adu, Hex, Pdu, ReplyShape, Request, Table};

use crate::{Failure, FailureKind};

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
}

impl Question {
    /// Asks device `id`, which has `quirks`.
    pub fn new(id: u8, pdu: Pdu, quirks: Quirks) -> Self {
        let only_reads = Request::parse(&pdu).is_ok_and(|request| request.only_reads());
        Self { id, new_id: None, shape: ReplyShape::of(&pdu), pdu, quirks, only_reads }
    }

    pub(crate) fn is_from(&self, id: u8) -> bool {
        self.id == id || self.new_id == Some(id)
    }

    pub(crate) fn is_same(&self, other: &Self) -> bool {
        self.id == other.id && self.pdu == other.pdu
    }

    pub(crate) fn is_read(&self) -> bool {
        Table::read_by(self.pdu.function()).is_some() && self.shape.length().is_some()
    }

    /// The reply in its standard form, if `adu` is a normal reply or an exception to this.
    pub(crate) fn answer_in(&self, adu: &Adu) -> Option<Pdu> {
        let pdu = match *adu.pdu {
            _ if !self.is_from(adu.id) => return None,
            [function, 0, ref rest @ ..] if self.quirks.two_byte_count && self.is_read() => {
                Pdu::from_slice(&[&[function], rest].concat()).ok()?
            }
            _ => adu.pdu.clone(),
        };
        (self.shape.fits(&pdu) || self.shape.exception(&pdu).is_some()).then_some(pdu)
    }

    /// What is wrong with a sound frame that does not answer this.
    pub(crate) fn mismatch(&self, adu: &Adu, bytes: &str) -> Failure {
        let (asked, seen) = (self.pdu.function(), adu.pdu.function() & !EXCEPTION_BIT);
        let mut tolerant = self.clone();
        tolerant.quirks.two_byte_count = true;
        let wrong = |what: String| Failure::new(FailureKind::WrongReply, what);
        if !self.is_from(adu.id) {
            let message = format!(
                "id {} replied where id {} was asked ({bytes}); try --id {0}, or look for a second master on the line",
                adu.id, self.id
            );
            Failure::new(FailureKind::OtherId, message)
        } else if seen != asked {
            wrong(format!(
                "the reply has the wrong function: {seen} where {asked} was asked ({bytes}); look for a second master, or two devices with this id"
            ))
        } else if tolerant.answer_in(adu).is_some() {
            let message = format!(
                "the reply has a two-byte byte count ({bytes}); if the device always sends one, set the quirk two_byte_count"
            );
            Failure::new(FailureKind::NeedsQuirk, message)
        } else if let (true, [_, stated, data @ ..], [_, needed]) =
            (self.is_read(), &*adu.pdu, self.shape.head())
        {
            wrong(format!(
                "the reply has the wrong byte count: it says {stated} and has {}, where {needed} were asked for ({bytes}); the device may take fewer registers a request (max_read)",
                data.len()
            ))
        } else {
            wrong(format!(
                "the reply does not confirm the request ({bytes}, where {} was expected); read the device to see what it holds",
                Hex(self.shape.head())
            ))
        }
    }
}

pub(crate) fn is_exception(pdu: &Pdu) -> bool {
    pdu.function() & EXCEPTION_BIT != 0
}
