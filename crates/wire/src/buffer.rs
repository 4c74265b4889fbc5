use core::fmt;
use core::ops::Deref;

use crate::PduError;

/// The longest PDU (application protocol V1.1b3, section 4.1).
pub const MAX_PDU: usize = 253;

/// A function code and its data.
pub type Pdu = Buffer<MAX_PDU>;

/// A whole frame in any framing. ASCII's are the longest (serial line guide V1.02, 2.5.2.1).
pub type Frame = Buffer<513>;

/// Up to `N` bytes, held inline.
#[derive(Clone)]
pub struct Buffer<const N: usize> {
    bytes: [u8; N],
    len: usize,
}

impl<const N: usize> Buffer<N> {
    pub(crate) const fn new() -> Self {
        Self { bytes: [0; N], len: 0 }
    }

    /// Copies `bytes`, which must be neither empty nor longer than `N`.
    pub fn from_slice(bytes: &[u8]) -> Result<Self, PduError> {
        Self::from_parts(&[bytes])
    }

    pub(crate) fn from_parts(parts: &[&[u8]]) -> Result<Self, PduError> {
        match parts.iter().map(|part| part.len()).sum() {
            0 => Err(PduError::Empty),
            length if length > N => Err(PduError::TooLong { length, limit: N }),
            _ => {
                let mut buffer = Self::new();
                for part in parts {
                    buffer.extend(part);
                }
                Ok(buffer)
            }
        }
    }

    /// Appends as much as fits, and returns how much that was.
    pub(crate) fn extend(&mut self, bytes: &[u8]) -> usize {
        let count = bytes.len().min(N - self.len);
        self.bytes[self.len..self.len + count].copy_from_slice(&bytes[..count]);
        self.len += count;
        count
    }

    pub(crate) fn remove_front(&mut self, count: usize) {
        let count = count.min(self.len);
        self.bytes.copy_within(count..self.len, 0);
        self.len -= count;
    }
}

impl Pdu {
    /// The function code, which is the first byte.
    pub fn function(&self) -> u8 {
        self.bytes[0]
    }

    /// The reply that refuses `function` with exception `code`.
    pub fn exception(function: u8, code: u8) -> Self {
        let mut pdu = Self::new();
        pdu.extend(&[function | crate::function::EXCEPTION_BIT, code]);
        pdu
    }
}

impl<const N: usize> Deref for Buffer<N> {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.bytes[..self.len]
    }
}

impl<const N: usize> PartialEq for Buffer<N> {
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}

impl<const N: usize> Eq for Buffer<N> {}

impl<const N: usize> fmt::Debug for Buffer<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "[{}]", Hex(self))
    }
}

/// Displays bytes as manuals print them: `01 03 00 0A`.
#[derive(Debug, Clone, Copy)]
pub struct Hex<'a>(pub &'a [u8]);

impl fmt::Display for Hex<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, byte) in self.0.iter().enumerate() {
            write!(f, "{}{byte:02X}", if index == 0 { "" } else { " " })?;
        }
        Ok(())
    }
}
