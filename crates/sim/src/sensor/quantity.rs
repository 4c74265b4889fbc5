use std::fmt;
use std::str::FromStr;

/// What a [`Quantity`] measures.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Unit {
    Celsius,
    Ohms,
    Millivolts,
    Volts,
    Milliamps,
    Hertz,
}

/// A number with its unit. As text it is `100C`, `212°F`, `138.5ohm`, `4.096mV`, `12mA` or `50Hz`.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Quantity {
    /// The number.
    pub value: f64,
    /// The unit.
    pub unit: Unit,
}

/// Spellings in lower case, the unit that they convert to, a factor, and what is added first.
const SPELLINGS: &[(&[&str], Unit, f64, f64)] = &[
    (&["c", "°c", "℃", "degc"], Unit::Celsius, 1.0, 0.0),
    (&["f", "°f", "℉", "degf"], Unit::Celsius, 5.0 / 9.0, -32.0),
    (&["kelvin"], Unit::Celsius, 1.0, -273.15),
    (&["ohm", "ohms", "ω", "r", "欧", "欧姆"], Unit::Ohms, 1.0, 0.0),
    (&["kohm", "kohms", "kω"], Unit::Ohms, 1e3, 0.0),
    (&["mv"], Unit::Millivolts, 1.0, 0.0),
    (&["uv", "µv", "μv"], Unit::Millivolts, 1e-3, 0.0),
    (&["v"], Unit::Volts, 1.0, 0.0),
    (&["ma"], Unit::Milliamps, 1.0, 0.0),
    (&["hz"], Unit::Hertz, 1.0, 0.0),
    (&["khz"], Unit::Hertz, 1e3, 0.0),
];

impl Quantity {
    /// So much of `unit`.
    pub fn new(value: f64, unit: Unit) -> Self {
        Self { value, unit }
    }

    /// The number in `unit`, if that measures the same thing.
    pub fn to(self, unit: Unit) -> Option<f64> {
        match (self.unit, unit) {
            (Unit::Volts, Unit::Millivolts) => Some(self.value * 1e3),
            (Unit::Millivolts, Unit::Volts) => Some(self.value / 1e3),
            (own, unit) => (own == unit).then_some(self.value),
        }
    }
}

impl FromStr for Quantity {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let lower = text.trim().to_lowercase().replace('−', "-");
        let number = lower.trim_end_matches(|c: char| !c.is_ascii_digit() && c != '.');
        let value = number.parse().ok().filter(|value: &f64| value.abs() < 1e12);
        let value = value.ok_or_else(|| format!("`{text}` is not a number with a unit; write it as 138.5ohm, with `.` as the decimal point"))?;
        let spelling = lower[number.len()..].trim();
        match SPELLINGS.iter().find(|(known, ..)| known.contains(&spelling)) {
            Some(&(_, unit, factor, shift)) => Ok(Self::new((value + shift) * factor, unit)),
            None if spelling == "k" => {
                Err(format!("`{text}` could be either; write {number}kelvin or {number}kohm"))
            }
            None => Err(format!(
                "`{text}` needs one of the units C, F, ohm, mV, V, mA and Hz, as in {number}C"
            )),
        }
    }
}

impl fmt::Display for Unit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(["°C", "Ω", "mV", "V", "mA", "Hz"][*self as usize])
    }
}

impl fmt::Display for Quantity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.value.fmt(f)?;
        write!(f, " {}", self.unit)
    }
}
