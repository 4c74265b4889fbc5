//! Learns whether the adapter hands back what it sends.
//!
//! It matters for functions 5, 6, 8 and 22, whose reply is a copy of the request: on an echoing
//! line the first copy proves nothing.

use fieldhand_wire::{Bits, Pdu, Request, Table};

use crate::{Echo, Question};

/// What exchanges so far have shown.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct EchoEvidence {
    pub(super) with_echo: bool,
    pub(super) without_echo: bool,
}

impl EchoEvidence {
    pub(crate) fn is_empty(self) -> bool {
        self == Self::default()
    }

    /// Whether a first copy of a request can only be the device's.
    pub(crate) fn rules_out_echo(self, setting: Echo) -> bool {
        setting == Echo::Off || setting == Echo::Auto && self.without_echo && !self.with_echo
    }

    /// Whether a first copy of a request can only be the adapter's.
    pub(crate) fn proves_echo(self, setting: Echo) -> bool {
        setting == Echo::On || setting == Echo::Auto && self.with_echo && !self.without_echo
    }
}

/// A read whose reply differs from it, and which shows what `question` writes, if anything.
pub(crate) fn probe_for(question: &Question) -> Option<Question> {
    let (table, address) = match Request::parse(&question.pdu).ok()? {
        Request::WriteCoil { address, .. } => (Table::Coil, address),
        Request::WriteRegister { address, .. } | Request::MaskWrite { address, .. } => {
            (Table::Holding, address)
        }
        Request::Read { table, address, .. } if table.holds_bits() => (table, address),
        _ => (Table::Holding, 0),
    };
    let pdu = Request::Read { table, address, count: 1 }.encode().ok()?;
    Some(Question::new(question.id, pdu, question.quirks))
}

/// Whether the reply to the [`probe_for`] a write shows that the write was carried out.
pub(crate) fn shows_written(write: &Pdu, probe_reply: &Pdu) -> bool {
    match (Request::parse(write), &**probe_reply) {
        (Ok(Request::WriteCoil { on, .. }), [1, 1, byte]) => {
            Bits::new(&[*byte], 1).is_ok_and(|bits| bits.iter().eq([on]))
        }
        (Ok(Request::WriteRegister { value, .. }), &[3, 2, high, low]) => {
            value == u16::from_be_bytes([high, low])
        }
        (Ok(Request::MaskWrite { and_mask, or_mask, .. }), &[3, 2, high, low]) => {
            (u16::from_be_bytes([high, low]) ^ or_mask) & !and_mask == 0
        }
        _ => false,
    }
}
