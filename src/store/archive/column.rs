//! One point's items. A plain number is kept as digits, and all else as a place in a list of texts.

use indexmap::IndexSet;

use super::codec::{Decoder, Encoder};
use crate::store::item::{Fixed, Item};

/// In place of a count of decimals: the item is in the list of texts.
const TEXT: u8 = u8::MAX;

#[derive(Debug, Default)]
pub struct Column {
    /// For each item, its digits or its place in `texts`.
    numbers: Vec<i64>,
    decimals: Vec<u8>,
    texts: IndexSet<String>,
}

/// `None` if the digits would not fit.
fn rescaled(Fixed { digits, decimals }: Fixed, scale: u8) -> Option<i64> {
    digits.checked_mul(10_i64.pow(scale.checked_sub(decimals)?.into()))
}

/// Drops the zeros at the end, down to `least` decimals.
fn trimmed(mut number: Fixed, least: u8) -> Fixed {
    while number.decimals > least && number.digits % 10 == 0 {
        number = Fixed { digits: number.digits / 10, decimals: number.decimals - 1 };
    }
    number
}

impl Column {
    pub fn len(&self) -> usize {
        self.numbers.len()
    }

    pub fn push(&mut self, item: Item) {
        let (number, decimals) = match item.as_fixed() {
            Some(Fixed { digits, decimals }) => (digits, decimals),
            None => (self.place_of(&item.json()), TEXT),
        };
        self.numbers.push(number);
        self.decimals.push(decimals);
    }

    fn place_of(&mut self, text: &str) -> i64 {
        let known = self.texts.get_index_of(text);
        known.unwrap_or_else(|| self.texts.insert_full(text.to_owned()).0) as i64
    }

    fn fixed(&self, row: usize) -> Option<Fixed> {
        let decimals = self.decimals[row];
        (decimals != TEXT).then(|| Fixed { digits: self.numbers[row], decimals })
    }

    pub fn item(&self, row: usize) -> Item<'_> {
        self.fixed(row)
            .map_or_else(|| Item::parse(&self.texts[self.numbers[row] as usize]), Item::fixed)
    }

    /// The fewest decimals at which the most numbers fit.
    fn scale(&self) -> u8 {
        let numbers = || (0..self.len()).filter_map(|row| self.fixed(row));
        let used = numbers().fold(0_u32, |used, number| used | 1 << number.decimals);
        let scales = (0..=Fixed::MAX_DIGITS).rev().filter(|scale| used & 1 << scale != 0);
        scales
            .max_by_key(|scale| numbers().filter_map(|one| rescaled(one, *scale)).count())
            .unwrap_or(0)
    }

    /// Each item has a form. One of 0 or more is the least decimals that a number shows, which
    /// seldom changes. A negative one counts into the texts.
    pub fn encode(mut self, encoder: &mut Encoder) {
        let scale = self.scale();
        let mut forms = Vec::with_capacity(self.len());
        let mut numbers = Vec::with_capacity(self.len());
        let mut least = 0;
        for row in 0..self.len() {
            match self.fixed(row).map(|number| (number, rescaled(number, scale))) {
                Some((number, Some(digits))) => {
                    if trimmed(Fixed { digits, decimals: scale }, least) != number {
                        least = number.decimals;
                    }
                    forms.push(least.into());
                    numbers.push(digits);
                }
                Some((number, None)) => forms.push(-1 - self.place_of(&number.to_string())),
                None => forms.push(-1 - self.numbers[row]),
            }
        }
        encoder.unsigned(scale.into());
        encoder.numbers(&forms);
        encoder.numbers(&numbers);
        encode_texts(encoder, &self.texts);
    }

    pub fn decode(decoder: &mut Decoder) -> Option<Self> {
        let scale =
            u8::try_from(decoder.unsigned()?).ok().filter(|scale| *scale <= Fixed::MAX_DIGITS)?;
        let mut numbers = decoder.numbers()?;
        let mut digits = decoder.numbers()?.into_iter();
        let texts = decode_texts(decoder)?;
        let mut decimals = Vec::with_capacity(numbers.len());
        for place in &mut numbers {
            let number = match u8::try_from(*place) {
                Ok(least) => trimmed(Fixed { digits: digits.next()?, decimals: scale }, least),
                Err(_) => {
                    texts.get_index(usize::try_from(!*place).ok()?)?;
                    Fixed { digits: !*place, decimals: TEXT }
                }
            };
            *place = number.digits;
            decimals.push(number.decimals);
        }
        Some(Self { numbers, decimals, texts })
    }
}

pub fn encode_texts(encoder: &mut Encoder, texts: &IndexSet<String>) {
    encoder.numbers(&Vec::from_iter(texts.iter().map(|text| text.len() as i64)));
    encoder.section(&Vec::from_iter(texts.iter().flat_map(|text| text.bytes())));
}

pub fn decode_texts(decoder: &mut Decoder) -> Option<IndexSet<String>> {
    let lengths = decoder.numbers()?;
    let bytes = decoder.section()?;
    let mut rest = &bytes[..];
    let mut next =
        |length| String::from_utf8(rest.split_off(..usize::try_from(length).ok()?)?.to_vec()).ok();
    lengths.into_iter().map(&mut next).collect()
}

#[test]
fn any_mix_of_items_comes_back_as_it_was_written() {
    let items = [
        "0",
        "0.0",
        "126",
        "29.8",
        "29.80",
        "-0.05",
        "-0.0",
        "230.41237",
        "1e-40",
        "null",
        "true",
        "999999999999999999",
        "0.00000000000000001",
        "18446744073709551615",
        r#""炉""#,
        r#"[["a"],5]"#,
    ];
    let mut dice = fastrand::Rng::with_seed(14);
    for _ in 0..300 {
        let kinds = Vec::from_iter((0..dice.u8(1..6)).map(|_| items[dice.usize(..items.len())]));
        let written = Vec::from_iter((0..dice.u8(..)).map(|_| kinds[dice.usize(..kinds.len())]));
        let mut column = Column::default();
        for json in &written {
            column.push(Item::parse(json));
        }
        let mut encoder = Encoder::default();
        column.encode(&mut encoder);
        let column = Column::decode(&mut encoder.decoder()).unwrap();
        assert_eq!(Vec::from_iter((0..column.len()).map(|row| column.item(row).json())), written);
    }
}
