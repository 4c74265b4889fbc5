use std::fmt;

/// The bytes of a value as they lie on the wire: for each, its rank, 0 being the most significant.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Order(Vec<u8>);

impl Order {
    pub(crate) fn big_endian(bytes: usize) -> Self {
        Self((0..bytes as u8).collect())
    }

    /// Reads letters such as `cdab` for a value of `bytes` bytes. The four usual 32-bit orders also
    /// name their 64-bit kin.
    pub(crate) fn parse(letters: &str, bytes: usize) -> Result<Self, String> {
        let lower = letters.to_ascii_lowercase();
        let full = match (lower.as_str(), bytes) {
            ("abcd", 8) => "abcdefgh",
            ("cdab", 8) => "ghefcdab",
            ("badc", 8) => "badcfehg",
            ("dcba", 8) => "hgfedcba",
            (other, _) => other,
        };
        let ranks: Vec<u8> = full.bytes().map(|letter| letter.wrapping_sub(b'a')).collect();
        if ranks.len() == bytes && (0..bytes as u8).all(|rank| ranks.contains(&rank)) {
            return Ok(Self(ranks));
        }
        let usual = if bytes == 2 { "ab or ba" } else { "abcd, cdab, badc or dcba" };
        Err(format!("`{letters}` is not an order for {bytes} bytes; use {usual}"))
    }

    pub(crate) fn bytes(&self) -> usize {
        self.0.len()
    }

    pub(crate) fn is_big_endian(&self) -> bool {
        self.0.is_sorted()
    }

    pub(crate) fn read(&self, words: &[u16]) -> u64 {
        let bytes = words.iter().flat_map(|word| word.to_be_bytes());
        self.shifts().zip(bytes).fold(0, |bits, (shift, byte)| bits | u64::from(byte) << shift)
    }

    pub(crate) fn write(&self, bits: u64) -> Vec<u16> {
        words_of(&self.shifts().map(|shift| (bits >> shift) as u8).collect::<Vec<_>>())
    }

    fn shifts(&self) -> impl Iterator<Item = usize> {
        self.0.iter().map(|rank| 8 * (self.0.len() - 1 - usize::from(*rank)))
    }
}

impl fmt::Display for Order {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|rank| write!(f, "{}", char::from(b'a' + rank)))
    }
}

/// A way in which one of the usual byte orders differs from another.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Reorder {
    /// The words are swapped: `cdab` for `abcd`.
    Words,
    /// The bytes within each word are swapped: `badc` for `abcd`.
    Bytes,
    /// Both: `dcba` for `abcd`.
    Both,
}

impl Reorder {
    /// All three, the likeliest first.
    pub const ALL: [Self; 3] = [Self::Words, Self::Bytes, Self::Both];

    /// Rearranges the registers of one value.
    pub fn apply(self, words: &mut [u16]) {
        if self != Self::Bytes {
            words.reverse();
        }
        if self != Self::Words {
            for word in words {
                *word = word.swap_bytes();
            }
        }
    }
}

pub(crate) fn bytes_of(words: &[u16]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_be_bytes()).collect()
}

/// Packs bytes high byte first, padding an odd one with 0.
pub(crate) fn words_of(bytes: &[u8]) -> Vec<u16> {
    let word = |pair: &[u8]| u16::from_be_bytes([pair[0], pair.get(1).copied().unwrap_or(0)]);
    bytes.chunks(2).map(word).collect()
}
