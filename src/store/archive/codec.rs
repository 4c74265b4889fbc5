//! The bytes of a pack: a checksum, and then sections of whole numbers or text, each deflated.

use rusqlite::{Connection, params};
use zlib_rs::{DeflateConfig, InflateConfig, ReturnCode, Strategy};

use crate::store::{DatabaseError, Result, damage};

/// Deflate without its own header and checksum.
const RAW_DEFLATE: i32 = -15;
/// No pack comes near this. It keeps a bad length from taking all memory.
const MAX_SECTION: u64 = 256 << 20;
/// The level that predicts the next number is kept in sixteenths.
const FRACTION: u32 = 4;
/// After a larger miss, the level starts afresh at the number.
const JUMP: u64 = 64;

/// Where a pack belongs. The checksum covers it, so a damaged index cannot pass off another pack.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct PackKey {
    pub span: i64,
    /// A layout for readings, and a series for roll-ups.
    pub owner: i64,
    pub part: i64,
}

#[derive(Default)]
pub struct Encoder(Vec<u8>);

pub struct Decoder<'a>(&'a [u8]);

/// Guesses each number from those before it. Only the misses are stored.
#[derive(Clone, Copy)]
struct Predictor {
    level: i128,
    /// The usual step, as between the times of polls.
    stride: i64,
    /// The level moves by 1/2^`inertia` of each miss, which averages noise away.
    inertia: u32,
}

impl PackKey {
    fn checksum(self, bytes: &[u8]) -> [u8; 4] {
        let mut hasher = crc32fast::Hasher::new();
        for number in [self.span, self.owner, self.part] {
            hasher.update(&number.to_le_bytes());
        }
        hasher.update(bytes);
        hasher.finalize().to_le_bytes()
    }

    pub fn damaged(self) -> DatabaseError {
        damage(&format!(
            "pack {}/{}/{} of the archive is damaged",
            self.span, self.owner, self.part
        ))
    }

    /// `None` unless the checksum is right.
    pub fn open(self, data: &[u8]) -> Option<Decoder<'_>> {
        let (checksum, bytes) = data.split_first_chunk()?;
        (*checksum == self.checksum(bytes)).then_some(Decoder(bytes))
    }

    pub fn decode<T>(
        self,
        data: &[u8],
        decode: impl FnOnce(&mut Decoder) -> Option<T>,
    ) -> Result<T> {
        self.open(data).and_then(|mut decoder| decode(&mut decoder)).ok_or_else(|| self.damaged())
    }

    pub fn load<T>(
        self,
        connection: &Connection,
        decode: impl FnOnce(&mut Decoder) -> Option<T>,
    ) -> Result<T> {
        let sql = "SELECT data FROM pack WHERE span = ? AND owner = ? AND part = ?";
        let mut select = connection.prepare_cached(sql)?;
        let mut rows = select.query([self.span, self.owner, self.part])?;
        let row = rows.next()?.ok_or_else(|| self.damaged())?;
        self.decode(row.get_ref(0)?.as_blob()?, decode)
    }

    pub fn store(self, connection: &Connection, Encoder(bytes): Encoder) -> Result {
        let data = [&self.checksum(&bytes)[..], &bytes].concat();
        let sql = "INSERT INTO pack (span, owner, part, data) VALUES (?, ?, ?, ?)";
        let values = params![self.span, self.owner, self.part, data];
        connection.prepare_cached(sql)?.execute(values).map(drop)
    }
}

impl Predictor {
    fn new(first: i64, stride: i64, inertia: u32) -> Self {
        Self { level: i128::from(first) << FRACTION, stride, inertia }
    }

    fn guess(&self) -> i64 {
        (((self.level + (1 << FRACTION >> 1)) >> FRACTION) as i64).wrapping_add(self.stride)
    }

    fn learn(&mut self, number: i64, miss: i64) {
        let exact = i128::from(number) << FRACTION;
        let expected = self.level + (i128::from(self.stride) << FRACTION);
        self.level = match miss.unsigned_abs() > JUMP {
            true => exact,
            false => expected + ((exact - expected) >> self.inertia),
        };
    }

    fn misses(mut self, numbers: &[i64]) -> impl Iterator<Item = i64> {
        numbers.iter().map(move |number| {
            let miss = number.wrapping_sub(self.guess());
            self.learn(*number, miss);
            miss
        })
    }

    /// The one that misses the start of `rest` by the least.
    fn best(first: i64, rest: &[i64]) -> Self {
        let trial = &rest[..rest.len().min(2048)];
        let mut steps = Vec::from_iter(Self::new(first, 0, 0).misses(trial));
        steps.sort_unstable();
        let usual = steps.get(steps.len() / 2).copied().unwrap_or(0);
        let cost = |one: &Self| -> u64 {
            one.misses(trial)
                .map(|miss| {
                    u64::from((miss.unsigned_abs() | 1).ilog2()) * 4 + miss.unsigned_abs().min(3)
                })
                .sum()
        };
        let all = [0, usual]
            .into_iter()
            .flat_map(|stride| (0..4).map(move |inertia| Self::new(first, stride, inertia)));
        all.min_by_key(cost).unwrap_or(Self::new(first, 0, 0))
    }
}

fn deflate(bytes: &[u8], strategy: Strategy) -> Option<Vec<u8>> {
    let config = DeflateConfig { window_bits: RAW_DEFLATE, strategy, ..DeflateConfig::default() };
    let mut room = vec![0; zlib_rs::compress_bound(bytes.len())];
    let (deflated, code) = zlib_rs::compress_slice(&mut room, bytes, config);
    (code == ReturnCode::Ok).then(|| deflated.to_vec())
}

impl Encoder {
    pub fn unsigned(&mut self, mut number: u64) {
        while number >= 0x80 {
            self.0.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.0.push(number as u8);
    }

    fn signed(&mut self, number: i64) {
        self.unsigned(((number << 1) ^ (number >> 63)) as u64);
    }

    /// Noise has no repeats worth finding, and deflate does better when it does not look for them.
    pub fn section(&mut self, bytes: &[u8]) {
        let strategies: &[_] =
            if bytes.len() < 24 { &[] } else { &[Strategy::HuffmanOnly, Strategy::Default] };
        let deflated = strategies.iter().filter_map(|strategy| deflate(bytes, *strategy));
        let deflated = deflated.min_by_key(Vec::len).filter(|best| best.len() < bytes.len());
        let stored = deflated.as_deref().unwrap_or(bytes);
        self.unsigned(bytes.len() as u64);
        self.unsigned(stored.len() as u64);
        self.0.extend(stored);
    }

    pub fn numbers(&mut self, numbers: &[i64]) {
        self.unsigned(numbers.len() as u64);
        let Some((&first, rest)) = numbers.split_first() else { return };
        let predictor = Predictor::best(first, rest);
        self.signed(first);
        self.signed(predictor.stride);
        self.unsigned(predictor.inertia.into());
        let mut misses = Self::default();
        for miss in predictor.misses(rest) {
            misses.signed(miss);
        }
        let length = misses.0.iter().rposition(|byte| *byte != 0).map_or(0, |last| last + 1);
        self.section(&misses.0[..length]);
    }

    /// A float is kept as the nearest decimal, and the few units in the last place that it is off.
    pub fn floats(&mut self, floats: &[f64]) {
        let scale = |decimals| 10_u64.pow(decimals) as f64;
        let fits = |decimals: &u32| {
            let is_near = |float: &&f64| {
                let scaled = **float * scale(*decimals);
                !float.is_finite()
                    || (scaled - scaled.round()).abs() <= scaled.abs().max(1.0) * 1e-12
            };
            floats.iter().filter(is_near).count() * 10 >= floats.len() * 9
        };
        let decimals = (0..9).find(fits).unwrap_or(9);
        let digits =
            Vec::from_iter(floats.iter().map(|float| (float * scale(decimals)).round() as i64));
        let off = floats.iter().zip(&digits).map(|(float, digits)| {
            float.to_bits().wrapping_sub((*digits as f64 / scale(decimals)).to_bits()) as i64
        });
        self.unsigned(decimals.into());
        self.numbers(&digits);
        self.numbers(&Vec::from_iter(off));
    }
}

impl Decoder<'_> {
    pub fn unsigned(&mut self) -> Option<u64> {
        let mut number = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.0.split_off_first()?;
            number |= u64::from(byte & 0x7F) << shift;
            if *byte < 0x80 {
                return Some(number);
            }
        }
        None
    }

    fn signed(&mut self) -> Option<i64> {
        self.unsigned().map(|number| (number >> 1) as i64 ^ -((number & 1) as i64))
    }

    fn length(&mut self, most: u64) -> Option<usize> {
        self.unsigned().filter(|length| *length <= most).map(|length| length as usize)
    }

    pub fn section(&mut self) -> Option<Vec<u8>> {
        let length = self.length(MAX_SECTION)?;
        let stored = self.length(MAX_SECTION)?;
        let stored = self.0.split_off(..stored)?;
        if stored.len() == length {
            return Some(stored.to_vec());
        }
        let mut bytes = vec![0; length];
        let config = InflateConfig { window_bits: RAW_DEFLATE };
        let (inflated, code) = zlib_rs::decompress_slice(&mut bytes, stored, config);
        (code == ReturnCode::Ok && inflated.len() == length).then_some(bytes)
    }

    pub fn numbers(&mut self) -> Option<Vec<i64>> {
        let count = self.length(MAX_SECTION / 8)?;
        if count == 0 {
            return Some(Vec::new());
        }
        let first = self.signed()?;
        let mut predictor = Predictor::new(first, self.signed()?, self.length(8)? as u32);
        let misses = self.section()?;
        let mut misses = Decoder(&misses);
        let mut numbers = Vec::with_capacity(count);
        numbers.push(first);
        for _ in 1..count {
            let miss = if misses.0.is_empty() { 0 } else { misses.signed()? };
            let number = predictor.guess().wrapping_add(miss);
            predictor.learn(number, miss);
            numbers.push(number);
        }
        Some(numbers)
    }

    pub fn floats(&mut self) -> Option<Vec<f64>> {
        let scale = 10_u64.pow(self.length(9)? as u32) as f64;
        let (digits, off) = (self.numbers()?, self.numbers()?);
        let float = |(digits, off): (&i64, &i64)| {
            f64::from_bits((*digits as f64 / scale).to_bits().wrapping_add(*off as u64))
        };
        (digits.len() == off.len()).then(|| digits.iter().zip(&off).map(float).collect())
    }
}

#[cfg(test)]
impl Encoder {
    pub fn decoder(&self) -> Decoder<'_> {
        Decoder(&self.0)
    }
}

#[test]
fn any_numbers_and_floats_come_back_bit_for_bit() {
    let mut dice = fastrand::Rng::with_seed(14);
    for _ in 0..300 {
        let (start, stride) = (dice.i64(..) >> dice.u32(..64), dice.i64(..) >> dice.u32(..64));
        let noise = dice.u32(..64);
        let numbers = Vec::from_iter((0..dice.i64(0..200)).map(|index| {
            start.wrapping_add(stride.wrapping_mul(index)).wrapping_add(dice.i64(..) >> noise)
        }));
        let floats = Vec::from_iter(numbers.iter().map(|number| match dice.u8(..20) {
            0 => f64::from_bits(*number as u64),
            1 => [f64::NAN, f64::INFINITY, -0.0][dice.usize(..3)],
            _ => (number % 1000) as f64 * 0.1,
        }));
        let mut encoder = Encoder::default();
        encoder.numbers(&numbers);
        encoder.floats(&floats);
        let mut decoder = encoder.decoder();
        assert_eq!(decoder.numbers().unwrap(), numbers);
        let bits = |floats: Vec<f64>| Vec::from_iter(floats.into_iter().map(f64::to_bits));
        assert_eq!(bits(decoder.floats().unwrap()), bits(floats));
    }
}
