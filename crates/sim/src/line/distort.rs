//! Turns a device's reply into what the master receives.

use std::time::Duration;

use fastrand::Rng;
use fieldhand_device::Quirks;
use fieldhand_wire::function::EXCEPTION_BIT;
use fieldhand_wire::{Adu, Framing, Pdu, Table, adam, ascii, rtu, tcp};

use super::FaultKind::*;
use super::fault::Strikes;

/// Bytes, and the pause before them.
pub(super) type Burst = (Duration, Vec<u8>);

pub(super) fn encode(framing: Framing, adu: &Adu) -> Vec<u8> {
    match framing {
        Framing::Tcp => tcp::encode(adu.transaction, adu.id, &adu.pdu),
        Framing::Ascii => ascii::encode(adu.id, &adu.pdu),
        Framing::Adam => adam::encode(&adu.pdu, false),
        _ => rtu::encode(adu.id, &adu.pdu),
    }
    .to_vec()
}

/// The frame of `reply`, with the device's quirks and the faults that change the frame itself.
pub(super) fn frame(
    framing: Framing,
    reply: &Adu,
    quirks: Quirks,
    strikes: Strikes,
    random: &mut Rng,
) -> Vec<u8> {
    let mut frame = if framing == Framing::Adam {
        encode(framing, reply)
    } else {
        misframed(framing, reply, quirks, strikes)
    };
    let length = frame.len();
    // TCP has a checksum of its own, and delivers no flipped bits.
    match framing {
        _ if !strikes.has(BadChecksum) => {}
        Framing::Tcp => {}
        Framing::Ascii => frame[random.usize(5..length - 2)] ^= 1,
        Framing::Adam => frame[random.usize(1..length - 1)] ^= 1,
        _ => frame[random.usize(3.min(length - 2)..length)] ^= 1 << random.u8(0..8),
    }
    if strikes.has(CutShort) {
        frame.truncate(length - random.usize(1..=3));
    }
    frame
}

/// A Modbus frame as a device at fault builds it.
fn misframed(framing: Framing, reply: &Adu, quirks: Quirks, strikes: Strikes) -> Vec<u8> {
    let mut pdu = reply.pdu.to_vec();
    let is_read = Table::read_by(pdu[0]).is_some();
    if strikes.has(WrongCount) || is_read && quirks.surplus_bytes {
        pdu.extend([0x12, 0x34]);
        pdu[1] = pdu[1].wrapping_add(2 * u8::from(is_read));
    }
    if is_read && (quirks.two_byte_count || strikes.has(TwoByteCount)) {
        pdu.insert(1, 0);
    }
    if strikes.has(WrongFunction) {
        // 3 and 4 change places, as do 1 and 6, and 2 and 5.
        pdu[0] ^= 7;
    }
    let id = if quirks.any_reply_id { 0 } else { reply.id };
    let id = if strikes.has(WrongId) { other_id(id) } else { id };
    let is_ahead = quirks.any_transaction_id || strikes.has(WrongTransaction);
    let transaction = reply.transaction.wrapping_add(is_ahead.into());
    let pdu = Pdu::from_slice(&pdu).unwrap_or_else(|_| reply.pdu.clone());
    let mut frame = encode(framing, &Adu { transaction, id, pdu });
    let length = frame.len();
    match framing {
        Framing::Tcp if strikes.has(BadLength) => frame[4] = 0xFF,
        Framing::Tcp if strikes.has(LongException) && frame[7] & EXCEPTION_BIT != 0 => {
            frame[5] += 1
        }
        Framing::RtuRequests if quirks.swapped_crc || strikes.has(SwappedCrc) => {
            frame.swap(length - 1, length - 2)
        }
        _ => {}
    }
    frame
}

/// An id that no small test line uses, so that the frame is not taken for a neighbour's reply.
fn other_id(id: u8) -> u8 {
    id ^ 0x40
}

/// `frame`, which carries `reply`, amid all that the line adds to it.
pub(super) fn surround(
    framing: Framing,
    reply: &Adu,
    frame: Vec<u8>,
    strikes: Strikes,
    random: &mut Rng,
) -> Vec<Burst> {
    let is_serial = framing != Framing::Tcp;
    let mut parts: Vec<Vec<u8>> = Vec::new();
    let noise = |random: &mut Rng, most| -> Vec<u8> {
        (0..random.usize(1..=most)).map(|_| random.u8(..)).collect()
    };
    if strikes.has(Heartbeat) {
        parts.push(b"heartbeat\r\n".to_vec());
    }
    if strikes.has(OldTransaction) && !is_serial {
        parts.push(encode(
            framing,
            &Adu { transaction: reply.transaction.wrapping_sub(1), ..decoy(reply, random) },
        ));
    }
    // Another module's `>` reply is this one's, for all that any master can tell.
    if strikes.has(Foreign) && is_serial && framing != Framing::Adam {
        parts.push(encode(framing, &Adu { id: other_id(reply.id), ..decoy(reply, random) }));
    }
    if strikes.has(Noise) && is_serial {
        let start = if framing == Framing::Ascii { 5 } else { 2 };
        parts.push([&frame[..start.min(frame.len())], &noise(random, 6)].concat());
    }
    let is_unbiased = strikes.has(Stray) && is_serial;
    if is_unbiased {
        parts.push(if random.bool() { vec![0x00] } else { vec![0xFF, 0xFF] });
    }
    let apart = |random: &mut Rng| {
        if random.bool() { Duration::from_millis(random.u64(1..=10)) } else { Duration::ZERO }
    };
    let mut bursts: Vec<Burst> = parts.into_iter().map(|part| (apart(random), part)).collect();
    let mut pause = if bursts.is_empty() { Duration::ZERO } else { apart(random) };
    let size =
        if strikes.has(Pieces) { frame.len().div_ceil(random.usize(2..=4)) } else { frame.len() };
    for piece in frame.chunks(size.max(1)) {
        bursts.push((pause, piece.to_vec()));
        pause = Duration::from_millis(random.u64(16..=35));
    }
    if is_unbiased && random.bool() {
        bursts.push((Duration::ZERO, vec![0x00]));
    }
    if strikes.has(Leftover) && is_serial {
        bursts.push((Duration::from_millis(1), noise(random, 8)));
    }
    bursts
}

/// A reply of the same shape with other data, which a careless master would take for the real one.
fn decoy(reply: &Adu, random: &mut Rng) -> Adu {
    let mut pdu = reply.pdu.to_vec();
    if Table::read_by(pdu[0]).is_some() {
        pdu[2..].iter_mut().for_each(|byte| *byte ^= random.u8(1..));
    }
    Adu { pdu: Pdu::from_slice(&pdu).unwrap_or_else(|_| reply.pdu.clone()), ..reply.clone() }
}
