//! The master's own framing: whatever a line delivers, every answer fits its request.
#![no_main]

use std::collections::VecDeque;
use std::io;
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use fieldhand_bus::{Device, Link, Master, Medium, Question, Settings};
use fieldhand_device::{LinkDefaults, Profile, Quirks};
use fieldhand_wire::{Framing, LineSettings, Pdu, Protocol, ReplyShape};

static FLEX: LazyLock<Arc<Profile>> =
    LazyLock::new(|| Arc::new(Profile::builtin("flex4025", &[]).unwrap()));

struct Replay {
    now: Instant,
    pieces: VecDeque<Vec<u8>>,
}

impl Link for Replay {
    fn now(&self) -> Instant {
        self.now
    }

    fn open(&mut self, _: LineSettings) -> io::Result<()> {
        Ok(())
    }

    fn close(&mut self) {}

    fn send(&mut self, _: &[u8]) -> io::Result<()> {
        Ok(())
    }

    /// An empty piece is silence until the deadline.
    fn receive(&mut self, buffer: &mut [u8], deadline: Instant) -> io::Result<usize> {
        let piece = self.pieces.pop_front().unwrap_or_default();
        self.now = if piece.is_empty() {
            self.now.max(deadline)
        } else {
            self.now + Duration::from_millis(3)
        };
        buffer[..piece.len()].copy_from_slice(&piece);
        Ok(piece.len())
    }

    fn sleep_until(&mut self, deadline: Instant) {
        self.now = self.now.max(deadline);
    }
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((&[mode, length], rest)) = input.split_first_chunk() else { return };
    let Some((request, rest)) = rest.split_at_checked(usize::from(length % 16)) else { return };
    let Ok(request) = Pdu::from_slice(request) else { return };
    let (medium, protocol, framing) = match mode % 4 {
        0 => (Medium::Tcp, Protocol::Rtu, Framing::Tcp),
        1 => (Medium::Serial, Protocol::Ascii, Framing::Ascii),
        2 => (Medium::Serial, Protocol::Adam, Framing::Adam),
        _ => (Medium::Serial, Protocol::Rtu, Framing::RtuReplies),
    };
    let mut settings = Settings::new(medium, &LinkDefaults::default());
    (settings.protocol, settings.checksum) = (protocol, mode & 16 > 0);
    let mut quirks = Quirks::default();
    (quirks.swapped_crc, quirks.two_byte_count) = (mode & 4 > 0, mode & 8 > 0);
    let link = Replay { now: Instant::now(), pieces: fieldhand_fuzz::pieces(rest, framing).into() };
    let mut master = Master::with_link(Box::new(link), settings);
    if protocol == Protocol::Adam {
        let module = Device::new(1, FLEX.clone());
        module.read(&mut master, &FLEX.select(&["input:0-15", "holding:0x60"]).unwrap());
    }
    for pdu in [request.clone(), Pdu::from_slice(&[3, 0, 10, 0, 1]).unwrap(), request] {
        let shape = ReplyShape::of(&pdu);
        if let (Ok(reply), _) = master.ask(&Question::new(mode >> 6, pdu, quirks)) {
            assert!(shape.fits(&reply) || shape.exception(&reply).is_some());
        }
    }
});
