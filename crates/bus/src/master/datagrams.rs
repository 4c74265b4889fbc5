//! What a master does about a network that repeats and reorders its requests.
//!
//! A transaction id keeps a stale reply from being taken. Nothing keeps a device from obeying a
//! stale write, and so undoing a newer one. So the newer one waits until the older can no longer come.

use std::ops::Range;
use std::time::{Duration, Instant};

use fieldhand_wire::{Request, Table};

use crate::Question;
use crate::unanswered::TIMEOUTS_UNTIL_LAPSE;

/// Writes of which a copy may still be on its way, each with the time until which it may be.
#[derive(Default)]
pub(super) struct WritesUnderWay(Vec<(Question, Instant)>);

impl WritesUnderWay {
    pub(super) fn sent(&mut self, write: &Question, now: Instant, timeout: Duration) {
        self.0.retain(|(_, until)| *until > now);
        self.add(write, now + timeout * TIMEOUTS_UNTIL_LAPSE);
    }

    pub(super) fn add(&mut self, write: &Question, until: Instant) {
        self.0.push((write.clone(), until));
    }

    /// The last one has arrived, so only a repeat of it can still come.
    pub(super) fn acknowledged(&mut self, sent: Instant, timeout: Duration) {
        if let Some((_, until)) = self.0.last_mut() {
            *until = sent + timeout;
        }
    }

    /// Until when an earlier write could arrive after `write`, and undo it.
    pub(super) fn threaten_until(&self, write: &Question) -> Option<Instant> {
        let threats = self.0.iter().filter(|(earlier, _)| could_undo(earlier, write));
        threats.map(|(_, until)| *until).max()
    }
}

fn could_undo(earlier: &Question, write: &Question) -> bool {
    let is_one_device = earlier.id == 0 || write.id == 0 || earlier.shares_device(write);
    if write.only_reads || !is_one_device || earlier.is_same(write) {
        return false;
    }
    match (written_by(earlier), written_by(write)) {
        (Some((table, one)), Some((other_table, other))) => {
            table == other_table && one.start < other.end && other.start < one.end
        }
        _ => true,
    }
}

/// The addresses that it writes, if its function is a standard one.
fn written_by(write: &Question) -> Option<(Table, Range<usize>)> {
    let (table, address, count) = match Request::parse(&write.pdu).ok()? {
        Request::WriteCoil { address, .. } => (Table::Coil, address, 1),
        Request::WriteCoils { address, bits } => (Table::Coil, address, bits.count()),
        Request::WriteRegister { address, .. } | Request::MaskWrite { address, .. } => {
            (Table::Holding, address, 1)
        }
        Request::WriteRegisters { address, registers }
        | Request::ReadWrite { write_address: address, registers, .. } => {
            (Table::Holding, address, registers.count())
        }
        _ => return None,
    };
    Some((table, address.into()..usize::from(address) + count))
}
