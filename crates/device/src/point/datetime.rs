use jiff::civil::DateTime;

use super::kind::{from_bcd, to_bcd};
use super::order::{bytes_of, words_of};

/// The letters of a layout, in the order of [`DateTime::new`]'s arguments.
const FIELDS: &str = "YMDhms";

/// How a date and time lie in registers.
#[derive(Debug, Clone)]
pub(crate) struct DateLayout {
    /// A letter of [`FIELDS`] for each slot, `w` for a weekday or `x` for a slot without use.
    pub(crate) letters: String,
    pub(crate) one_per_register: bool,
    pub(crate) bcd: bool,
    /// What is added to the stored year.
    pub(crate) year_base: u16,
}

impl DateLayout {
    pub(crate) fn is_valid(letters: &str) -> bool {
        let count = |letter| letters.matches(letter).count();
        letters.len() <= 16
            && letters.chars().all(|letter| "YMDhmswx".contains(letter))
            && "YMDhm".chars().all(|letter| count(letter) == 1)
            && count('s') <= 1
    }

    pub(crate) fn size(&self) -> usize {
        if self.one_per_register { self.letters.len() } else { self.letters.len().div_ceil(2) }
    }

    pub(crate) fn read(&self, words: &[u16]) -> Option<DateTime> {
        let slots = match self.one_per_register {
            true => words.to_vec(),
            false => bytes_of(words).into_iter().map(u16::from).collect(),
        };
        let field = |letter: char| {
            let slot = self.letters.find(letter).map_or(Some(&0), |index| slots.get(index))?;
            if self.bcd { from_bcd((*slot).into()) } else { Some(u64::from(*slot)) }
        };
        let small = |letter| i8::try_from(field(letter)?).ok();
        let year = i16::try_from(field('Y')? + u64::from(self.year_base)).ok()?;
        DateTime::new(year, small('M')?, small('D')?, small('h')?, small('m')?, small('s')?, 0).ok()
    }

    pub(crate) fn write(&self, time: DateTime) -> Result<Vec<u16>, String> {
        let first = i32::from(self.year_base);
        // Clocks that keep the year in a byte count two digits of it.
        let last = first + if self.one_per_register { 9999 } else { 99 };
        if !(first..=last).contains(&time.year().into()) {
            return Err(format!("the year must be from {first} to {last}"));
        }
        let year = (i32::from(time.year()) - first) as u16;
        let [month, day, hour, minute, second] =
            [time.month(), time.day(), time.hour(), time.minute(), time.second()].map(|n| n as u16);
        let slots = self.letters.chars().map(|letter| {
            let number = match FIELDS.find(letter) {
                Some(index) => [year, month, day, hour, minute, second][index],
                None if letter == 'w' => time.weekday().to_monday_one_offset() as u16,
                None => 0,
            };
            if self.bcd { to_bcd(number.into()) as u16 } else { number }
        });
        Ok(match self.one_per_register {
            true => slots.collect(),
            false => words_of(&slots.map(|slot| slot as u8).collect::<Vec<_>>()),
        })
    }
}

/// Reads `2025-05-15T23:00:00`, `2025-05-15 23:00` or `now`, which is this computer's local time.
pub(crate) fn parse(text: &str) -> Option<DateTime> {
    if text.eq_ignore_ascii_case("now") {
        return jiff::ZonedDateTime::now().datetime().round(jiff::Unit::Second).ok();
    }
    // By hand, because a general parser would drop a zone or a leap second without a word.
    let (date, time) = text.split_once(['T', 't', ' '])?;
    let numbers = |text: &str, separators: &[char]| -> Option<Vec<i16>> {
        let number = |digits: &str| {
            digits.bytes().all(|b| b.is_ascii_digit()).then(|| digits.parse().ok())?
        };
        text.split(separators).map(number).collect()
    };
    let [year, month, day] = numbers(date, &['-', '/'])?[..] else { return None };
    let (hour, minute, second) = match numbers(time.trim(), &[':'])?[..] {
        [hour, minute] => (hour, minute, 0),
        [hour, minute, second] => (hour, minute, second),
        _ => return None,
    };
    let small = |number: i16| i8::try_from(number).ok();
    DateTime::new(year, small(month)?, small(day)?, small(hour)?, small(minute)?, small(second)?, 0)
        .ok()
}
