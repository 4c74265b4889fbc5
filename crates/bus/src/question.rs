use std::sync::Arc;

use fieldhand_device::{AdamChannels, Quirks};
use fieldhand_wire::function::EXCEPTION_BIT;
use fieldhand_wire::{Adu, Hex, Pdu, ReplyShape, Request, Table, adam};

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
    /// The command whose text `pdu` is, where it is no Modbus request.
    pub(crate) adam: Option<adam::Request>,
    /// For putting a Modbus request into ADAM commands.
    pub(crate) channels: Option<Arc<AdamChannels>>,
}

impl Question {
    /// Asks device `id`, which has `quirks`.
    pub fn new(id: u8, pdu: Pdu, quirks: Quirks) -> Self {
        let only_reads = Request::parse(&pdu).is_ok_and(|request| request.only_reads());
        Self {
            id,
            new_id: None,
            shape: ReplyShape::of(&pdu),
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
                self.shares_device(other)
                    && self.shape.head().iter().zip(other.shape.head()).all(|(a, b)| a == b)
            }
        }
    }

    pub(crate) fn shares_device(&self, other: &Self) -> bool {
        self.is_from(other.id) || other.is_from(self.id)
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
        if let Some(request) = &self.adam {
            return adam::Reply::parse(request, &adu.pdu).map(|_| adu.pdu.clone());
        }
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
