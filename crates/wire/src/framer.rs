use crate::{Adu, Buffer, Direction, FrameError, Scan, adam, ascii, rtu, tcp};

/// Room for the longest frame behind as much noise.
const CAPACITY: usize = 1056;

/// The kind of stream that a [`Framer`] splits.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Framing {
    /// RTU as a device hears it.
    RtuRequests,
    /// RTU as a master hears it.
    RtuReplies,
    /// Modbus ASCII, either way.
    Ascii,
    /// Modbus TCP, either way.
    Tcp,
    /// ADAM, either way.
    Adam,
}

/// The next thing in a stream.
#[derive(Debug, Clone, PartialEq, Eq)]
#[allow(clippy::large_enum_variant, reason = "there is no allocator to box it with")]
pub enum Event {
    /// A sound frame.
    Frame(Adu),
    /// How many bytes belong to no frame, and why none starts at the first of them.
    Skipped(usize, FrameError),
}

/// Splits a stream into frames, whatever pieces it arrives in.
///
/// It relies on lengths and checksums, not on timing, which USB adapters and networks destroy.
/// The frame that starts first wins, so data that looks like a frame is never taken for one.
#[derive(Debug, Clone)]
pub struct Framer {
    framing: Framing,
    bytes: Buffer<CAPACITY>,
    /// No frame of known length starts before this.
    searched: usize,
}

impl Framer {
    /// A framer that has seen nothing.
    pub const fn new(framing: Framing) -> Self {
        Self { framing, bytes: Buffer::new(), searched: 0 }
    }

    /// Takes bytes in, and returns how many fitted.
    ///
    /// Once [`next_event`](Self::next_event) has returned `None`, at least 512 fit.
    pub fn push(&mut self, bytes: &[u8]) -> usize {
        self.bytes.extend(bytes)
    }

    /// The bytes that no event has accounted for yet.
    pub fn pending(&self) -> &[u8] {
        &self.bytes
    }

    /// Forgets the pending bytes.
    pub fn clear(&mut self) {
        self.consume(self.bytes.len());
    }

    /// The next event that the bytes so far settle.
    pub fn next_event(&mut self) -> Option<Event> {
        loop {
            match self.scan(self.searched) {
                Scan::Frame(adu, length) => return Some(self.found(self.searched, adu, length)),
                Scan::Invalid(_) => self.searched += 1,
                Scan::Incomplete if self.bytes.len() > CAPACITY - 512 => {
                    return Some(self.skip(self.searched));
                }
                Scan::Incomplete => return None,
            }
        }
    }

    /// As [`next_event`](Self::next_event), for a line that has gone quiet.
    ///
    /// This finds a frame behind noise that looked like the start of a longer one, and an RTU
    /// frame whose length only the silence tells. A frame that is merely unfinished stays pending.
    pub fn next_event_after_silence(&mut self) -> Option<Event> {
        let is_rtu = matches!(self.framing, Framing::RtuRequests | Framing::RtuReplies);
        for start in 0..self.bytes.len() {
            match self.scan(start) {
                Scan::Frame(adu, length) => return Some(self.found(start, adu, length)),
                Scan::Invalid(_) if is_rtu => {
                    if let Ok(adu) = rtu::parse(&self.bytes[start..]) {
                        return Some(self.found(start, adu, self.bytes.len() - start));
                    }
                }
                Scan::Invalid(_) | Scan::Incomplete => {}
            }
        }
        None
    }

    fn scan(&self, start: usize) -> Scan {
        let bytes = &self.bytes[start..];
        match self.framing {
            Framing::RtuRequests => rtu::scan(bytes, Direction::Request),
            Framing::RtuReplies => rtu::scan(bytes, Direction::Reply),
            Framing::Ascii => ascii::scan(bytes),
            Framing::Tcp => tcp::scan(bytes),
            Framing::Adam => adam::scan(bytes),
        }
    }

    fn found(&mut self, start: usize, adu: Adu, length: usize) -> Event {
        if start > 0 {
            return self.skip(start);
        }
        self.consume(length);
        Event::Frame(adu)
    }

    fn skip(&mut self, count: usize) -> Event {
        let reason = match self.scan(0) {
            Scan::Invalid(reason) => reason,
            _ => FrameError::TooShort { length: count, needed: self.bytes.len() + 1 },
        };
        self.consume(count);
        Event::Skipped(count, reason)
    }

    fn consume(&mut self, count: usize) {
        self.bytes.remove_front(count);
        self.searched = 0;
    }
}
