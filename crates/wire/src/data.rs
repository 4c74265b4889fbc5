use crate::PduError;
use crate::fields::check_byte_count;

/// Registers as they lie in a PDU, high byte first.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Registers<'a>(&'a [u8]);

impl<'a> Registers<'a> {
    /// Views `bytes`, of which there must be an even number.
    pub fn new(bytes: &'a [u8]) -> Result<Self, PduError> {
        if bytes.len().is_multiple_of(2) {
            Ok(Self(bytes))
        } else {
            Err(PduError::OddLength { length: bytes.len() })
        }
    }

    /// The bytes.
    pub fn bytes(self) -> &'a [u8] {
        self.0
    }

    /// How many registers there are.
    pub fn count(self) -> usize {
        self.0.len() / 2
    }

    /// The registers in address order.
    pub fn iter(self) -> impl Iterator<Item = u16> + 'a {
        self.0.chunks_exact(2).map(|pair| u16::from_be_bytes([pair[0], pair[1]]))
    }
}

/// Bits as they lie in a PDU, the first in the lowest bit of the first byte.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Bits<'a> {
    bytes: &'a [u8],
    count: usize,
}

impl<'a> Bits<'a> {
    /// Views the first `count` bits of `bytes`, which must be just long enough for them.
    pub fn new(bytes: &'a [u8], count: usize) -> Result<Self, PduError> {
        check_byte_count(bytes.len(), count.div_ceil(8)).map(|()| Self { bytes, count })
    }

    /// The bytes that carry `bits`.
    pub fn pack(bits: impl Iterator<Item = bool>) -> impl Iterator<Item = u8> {
        let mut bits = bits.peekable();
        core::iter::from_fn(move || {
            bits.peek()?;
            Some((0..8).zip(&mut bits).fold(0, |byte, (shift, on)| byte | u8::from(on) << shift))
        })
    }

    /// The bytes.
    pub fn bytes(self) -> &'a [u8] {
        self.bytes
    }

    /// How many bits there are.
    pub fn count(self) -> usize {
        self.count
    }

    /// The bits in address order.
    pub fn iter(self) -> impl Iterator<Item = bool> + 'a {
        (0..self.count).map(move |index| self.bytes[index / 8] >> (index % 8) & 1 == 1)
    }
}

/// The objects of a device identification: an id, a length and a value each.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Objects<'a>(&'a [u8]);

impl<'a> Objects<'a> {
    /// Views `bytes`, which must hold whole objects.
    pub fn new(bytes: &'a [u8]) -> Result<Self, PduError> {
        let whole: usize = Self(bytes).iter().map(|(_, value)| 2 + value.len()).sum();
        match bytes.len() - whole {
            0 => Ok(Self(bytes)),
            extra => Err(PduError::LeftOver { function: crate::function::ENCAPSULATED, extra }),
        }
    }

    /// The bytes.
    pub fn bytes(self) -> &'a [u8] {
        self.0
    }

    /// Each object's id (0 vendor, 1 product code, 2 revision) and value.
    pub fn iter(self) -> impl Iterator<Item = (u8, &'a [u8])> {
        let mut rest = self.0;
        core::iter::from_fn(move || {
            let [id, length, tail @ ..] = rest else { return None };
            let (value, after) = tail.split_at_checked(usize::from(*length))?;
            rest = after;
            Some((*id, value))
        })
    }
}
