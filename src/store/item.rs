//! One stored sample. It is an item of a JSON array, in which an enum or flags are `[names, number]`.

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

use fieldhand_device::{Decimal, parse_decimal};
use serde_json::value::RawValue;

use super::{Series, SeriesKind};
use crate::model::{Cause, Number, PointValue, Quality, Sample, Time, ValueKind};

pub(super) const DAMAGED: &str = "the stored reading is damaged";

/// A plain decimal number, which prints as it was written: 147.40 is 14740 with 2 decimals.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Fixed {
    pub digits: i64,
    pub decimals: u8,
}

/// It is decoded only as far as it is asked.
#[derive(Debug, Clone, Copy)]
pub struct Item<'a>(Content<'a>);

#[derive(Debug, Clone, Copy)]
enum Content<'a> {
    Fixed(Fixed),
    Json { whole: &'a str, value: &'a RawValue, raw: Option<&'a RawValue> },
    Missing,
    Error(&'a str),
}

/// A good item that outlives its reading.
#[derive(Debug, Clone, PartialEq)]
pub(super) enum Kept {
    Fixed(Fixed),
    Json(Arc<str>),
}

impl Fixed {
    /// So many always fit in an `i64`.
    pub const MAX_DIGITS: u8 = 18;

    /// `None` for any text that would not print the same.
    pub fn parse(text: &str) -> Option<Self> {
        let unsigned = text.strip_prefix('-').unwrap_or(text);
        let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
        let is_plain = (whole == "0" || !whole.is_empty() && !whole.starts_with('0'))
            && !unsigned.ends_with('.')
            && whole.len() + fraction.len() <= Self::MAX_DIGITS.into();
        if !is_plain {
            return None;
        }
        let mut digits = 0;
        for byte in whole.bytes().chain(fraction.bytes()) {
            digits = digits * 10 + i64::from(char::from(byte).to_digit(10)?);
        }
        let decimals = fraction.len() as u8;
        match unsigned.len() < text.len() {
            true => (digits != 0).then_some(Self { digits: -digits, decimals }),
            false => Some(Self { digits, decimals }),
        }
    }

    pub fn decimal(self) -> Decimal {
        Decimal::new(self.digits, self.decimals.min(Self::MAX_DIGITS).into())
    }

    fn to_f64(self) -> f64 {
        // Both are exact as floats, so the quotient is rounded as parsing would round it.
        match self.digits.unsigned_abs() < 1 << 53 {
            true => self.digits as f64 / 10_u64.pow(self.decimals.into()) as f64,
            false => self.to_string().parse().unwrap_or(f64::NAN),
        }
    }
}

impl fmt::Display for Fixed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.decimal().fmt(f)
    }
}

impl<'a> Item<'a> {
    pub(super) const MISSING: Self = Self(Content::Missing);

    pub(super) fn fixed(number: Fixed) -> Self {
        Self(Content::Fixed(number))
    }

    pub(super) fn failed(why: &'a str) -> Self {
        Self(Content::Error(why))
    }

    pub(super) fn parse(json: &'a str) -> Self {
        serde_json::from_str(json).map_or(Self::failed(DAMAGED), Self::of)
    }

    fn of(json: &'a RawValue) -> Self {
        Self(match json.get() {
            whole if let Some(number) = Fixed::parse(whole) => Content::Fixed(number),
            "null" => Content::Missing,
            whole if whole.starts_with('[') => match serde_json::from_str(whole) {
                Ok((value, raw)) => Content::Json { whole, value, raw: Some(raw) },
                Err(_) => Content::Missing,
            },
            whole => Content::Json { whole, value: json, raw: None },
        })
    }

    /// The `count` items of a reading, or why it has none.
    pub(super) fn all(data: Result<&'a str, &'a str>, count: usize) -> Result<Vec<Self>, &'a str> {
        match serde_json::from_str::<Vec<&RawValue>>(data?) {
            Ok(items) if items.len() == count => Ok(items.into_iter().map(Self::of).collect()),
            _ => Err(DAMAGED),
        }
    }

    pub(super) fn all_or_failed(data: Result<&'a str, &'a str>, count: usize) -> Vec<Self> {
        Self::all(data, count).unwrap_or_else(|why| vec![Self::failed(why); count])
    }

    pub(super) fn as_fixed(self) -> Option<Fixed> {
        if let Content::Fixed(number) = self.0 { Some(number) } else { None }
    }

    pub fn failure(self) -> Option<&'a str> {
        if let Content::Error(why) = self.0 { Some(why) } else { None }
    }

    /// As it stands in a reading's array.
    pub fn json(self) -> Cow<'a, str> {
        match self.0 {
            Content::Fixed(number) => number.to_string().into(),
            Content::Json { whole, .. } => whole.into(),
            Content::Missing | Content::Error(_) => "null".into(),
        }
    }

    /// `None` unless it is good.
    pub(super) fn keep(self) -> Option<Kept> {
        match self.0 {
            Content::Fixed(number) => Some(Kept::Fixed(number)),
            Content::Json { whole, .. } => Some(Kept::Json(whole.into())),
            Content::Missing | Content::Error(_) => None,
        }
    }

    pub fn quality(self) -> Quality {
        match self.0 {
            Content::Fixed(_) | Content::Json { .. } => Quality::Good,
            Content::Missing => Quality::Missing,
            Content::Error(_) => Quality::Error,
        }
    }

    pub fn value(self) -> PointValue {
        match self.0 {
            Content::Fixed(number) => PointValue::Number(number.decimal().into()),
            Content::Json { value, .. } => PointValue::from_json(value).unwrap_or_default(),
            _ => PointValue::Null,
        }
    }

    /// The value of a number, or the number of a bit, an enum or flags.
    pub fn number(self) -> Option<f64> {
        match self.0 {
            Content::Fixed(number) => Some(number.to_f64()),
            Content::Json { value, raw, .. } => match raw.unwrap_or(value).get() {
                "true" => Some(1.0),
                "false" => Some(0.0),
                digits => digits.parse().ok(),
            },
            _ => None,
        }
    }

    /// As the view `samples` gives it: a text or a name as it is, and flags as a JSON array.
    pub fn text(self) -> Option<String> {
        let Content::Json { value, .. } = self.0 else { return None };
        match value.get().as_bytes().first()? {
            b'"' => serde_json::from_str(value.get()).ok(),
            b'[' => Some(value.get().to_owned()),
            _ => None,
        }
    }

    pub(super) fn sample(self, time: Time, id: u8, series: &Series) -> Sample {
        Sample {
            time,
            id,
            point: series.point.clone(),
            value: self.value(),
            raw: match self.0 {
                Content::Json { raw, .. } => raw.and_then(Number::from_json),
                _ => None,
            },
            unit: Some(series.unit.clone()).filter(|unit| !unit.is_empty()),
            quality: self.quality(),
            error: self.failure().map(Cause::text),
            kind: match series.kind {
                SeriesKind::Number => ValueKind::Number,
                SeriesKind::Code => ValueKind::Code,
                SeriesKind::Text | SeriesKind::Error => ValueKind::Text,
            },
            beyond: None,
        }
    }
}

impl Kept {
    pub fn item(&self) -> Item<'_> {
        match self {
            Self::Fixed(number) => Item::fixed(*number),
            Self::Json(json) => Item::parse(json),
        }
    }

    /// `None` unless it is a number that a decimal can hold.
    pub fn decimal(&self) -> Option<Decimal> {
        match self {
            Self::Fixed(number) => Some(number.decimal()),
            Self::Json(json) if json.starts_with(['"', '[', 't', 'f']) => None,
            Self::Json(json) => parse_decimal(json),
        }
    }
}

#[test]
fn only_a_number_that_prints_the_same_is_fixed() {
    for text in ["0", "0.000", "-0.05", "147.40", "-999999999999999999", "0.00000000000000001"] {
        let number = Fixed::parse(text).unwrap();
        assert_eq!((&*number.to_string(), number.to_f64()), (text, text.parse().unwrap()));
    }
    for text in ["", "-", "-0.0", "01", "1.", ".5", "1e3", "+1", "1.2.3", "1000000000000000000"] {
        assert_eq!(Fixed::parse(text), None, "{text}");
    }
}
