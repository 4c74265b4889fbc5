//! Temperature sensors, and their curves both ways.

mod quantity;
mod resistors;
mod thermocouples;

use std::fmt;
use std::str::FromStr;

pub use quantity::{Quantity, Unit};
use thermocouples::Piece;

const NAMES: &str = "use Pt100 or another platinum one, perhaps with -3851, -3916, -3920, -3911, -3928 or -3750; \
    Ni120-6720, Ni1000-6180 or another nickel one; Cu50, Cu100 or Cu1000; R-400 or R-3200; \
    or a thermocouple B, E, J, K, N, R, S, T, WRe3-25 or WRe5-26";

/// A resistance thermometer, a thermocouple, or a plain range of resistance.
///
/// ```
/// use fieldhand_sim::Sensor;
///
/// let sensor: Sensor = "Pt100-3851".parse()?;
/// assert_eq!(format!("{:.2}", sensor.convert("100C".parse()?, 0.0)?), "138.51 Ω");
/// assert_eq!(format!("{:.1}", sensor.convert("138.51ohm".parse()?, 0.0)?), "100.0 °C");
/// # Ok::<(), String>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Sensor {
    kind: Kind,
    lowest: f64,
    pieces: &'static [Piece],
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Kind {
    Resistor {
        metal: &'static str,
        ohms: u16,
        coefficient: &'static str,
    },
    Thermocouple(&'static str),
    /// Its "temperature" is the resistance itself.
    Ohmmeter,
}

impl FromStr for Sensor {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let name = text.trim().to_lowercase().replace(['_', '/'], "-");
        let ohmmeter = |pieces| Ok(Self { kind: Kind::Ohmmeter, lowest: 0.0, pieces });
        let name = match name.trim_start_matches("type").trim_start_matches([' ', '-']) {
            "r-400" => return ohmmeter(&[(400.0, &[0.0, 1.0])]),
            "r-3200" => return ohmmeter(&[(3200.0, &[0.0, 1.0])]),
            "cu53" | "f1" | "f2" => {
                return Err(format!(
                    "{text} is a valid setting, but no published curve was found for it, so it cannot be converted"
                ));
            }
            "c" => "wre5-26",
            "d" => "wre3-25",
            name => name,
        };
        if let Some(&(name, lowest, pieces)) =
            thermocouples::TYPES.iter().find(|(known, ..)| known.eq_ignore_ascii_case(name))
        {
            return Ok(Self { kind: Kind::Thermocouple(name), lowest, pieces });
        }
        let (head, stated) = name.split_once('-').unwrap_or((name, ""));
        let resistor =
            |&(metal, coefficient, lowest, pieces): &(&'static str, &'static str, _, _)| {
                let ohms = head
                    .strip_prefix(&metal.to_lowercase())?
                    .parse()
                    .ok()
                    .filter(|ohms| *ohms > 0)?;
                // Both nickel curves are common, and they differ by 8 °C at 100 °C.
                let is_meant = stated == coefficient || stated.is_empty() && metal != "Ni";
                is_meant.then_some(Self {
                    kind: Kind::Resistor { metal, ohms, coefficient },
                    lowest,
                    pieces,
                })
            };
        resistors::CURVES.iter().find_map(resistor).ok_or_else(|| {
            match head.starts_with("ni") && stated.is_empty() {
                true => format!("nickel has two curves; say {text}-6180 or {text}-6720"),
                false => format!("there is no sensor `{text}`; {NAMES}"),
            }
        })
    }
}

impl fmt::Display for Sensor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.kind {
            Kind::Resistor { metal: "Cu", ohms, .. } => write!(f, "Cu{ohms}"),
            Kind::Resistor { metal, ohms, coefficient } => write!(f, "{metal}{ohms}-{coefficient}"),
            Kind::Thermocouple(name) => f.write_str(name),
            Kind::Ohmmeter => write!(f, "R-{}", self.highest()),
        }
    }
}

impl Sensor {
    /// Whether it gives millivolts rather than ohms.
    pub fn is_thermocouple(&self) -> bool {
        matches!(self.kind, Kind::Thermocouple(_))
    }

    /// Turns a temperature into the sensor's signal, or a signal into °C.
    ///
    /// `cold_junction` is the temperature in °C where a thermocouple's wires meet the meter's.
    pub fn convert(&self, quantity: Quantity, cold_junction: f64) -> Result<Quantity, String> {
        if self.is_thermocouple() && !(-50.0..=150.0).contains(&cold_junction) {
            return Err("the cold junction must be from -50 to 150 °C".to_owned());
        }
        let unit = self.unit();
        let (from, to) = match (quantity.to(Unit::Celsius), quantity.to(unit)) {
            (_, Some(ohms)) if self.kind == Kind::Ohmmeter => match self.reading(ohms, 0.0) {
                Some(_) => return Ok(Quantity::new(ohms, unit)),
                None => (Quantity::new(0.0, unit), Quantity::new(self.highest(), unit)),
            },
            _ if self.kind == Kind::Ohmmeter => {
                return Err(format!("{self} measures plain resistance, and has no temperature"));
            }
            (Some(celsius), _) => match self.signal(celsius, cold_junction) {
                Some(signal) => return Ok(signal),
                None => (
                    Quantity::new(self.lowest, Unit::Celsius),
                    Quantity::new(self.highest(), Unit::Celsius),
                ),
            },
            (_, Some(signal)) => match self.reading(signal, cold_junction) {
                Some(celsius) => return Ok(Quantity::new(celsius, Unit::Celsius)),
                None => {
                    let ends = [self.lowest_readable(), self.highest()];
                    let [low, high] =
                        ends.map(|end| self.curve(end) - self.junction(cold_junction));
                    let [from, to] = ends;
                    return Err(format!(
                        "{quantity} is out of range; {self} gives {low:.3} to {high:.3} {unit}, which is {from} to {to} °C"
                    ));
                }
            },
            _ => {
                return Err(format!(
                    "{self} gives {unit}, not {}; give that, or a temperature",
                    quantity.unit
                ));
            }
        };
        Err(format!("{quantity} is out of range; {self} goes from {} to {to}", from.value))
    }

    pub(crate) fn unit(&self) -> Unit {
        if self.is_thermocouple() { Unit::Millivolts } else { Unit::Ohms }
    }

    pub(crate) fn is_ohmmeter(&self) -> bool {
        self.kind == Kind::Ohmmeter
    }

    /// What a meter sees at the sensor's wires.
    pub(crate) fn signal(&self, celsius: f64, cold_junction: f64) -> Option<Quantity> {
        let signal = Quantity::new(self.curve(celsius) - self.junction(cold_junction), self.unit());
        // 1562 °F is 850 °C, less the rounding of the conversion.
        (self.lowest - 1e-9..=self.highest() + 1e-9).contains(&celsius).then_some(signal)
    }

    /// The temperature at which the sensor gives `signal`, in its own unit.
    pub(crate) fn reading(&self, signal: f64, cold_junction: f64) -> Option<f64> {
        let (signal, mut low, mut high) =
            (signal + self.junction(cold_junction), self.lowest_readable(), self.highest());
        // Tables round the ends of a range outwards at times.
        let slack = if self.is_thermocouple() { 5e-4 } else { 5e-5 * self.curve(0.0) };
        if !(self.curve(low) - slack..=self.curve(high) + slack).contains(&signal) {
            return None;
        }
        // Halving is exact where the published inverse polynomials are off by up to 0.06 °C.
        while high - low > 1e-7 {
            let middle = low.midpoint(high);
            if self.curve(middle) < signal { low = middle } else { high = middle }
        }
        Some((low.midpoint(high) * 1e6).round() / 1e6 + 0.0)
    }

    fn highest(&self) -> f64 {
        self.pieces.last().map_or(self.lowest, |(end, _)| *end)
    }

    /// Type B gives the same voltage at two temperatures below 42 °C.
    fn lowest_readable(&self) -> f64 {
        if self.kind == Kind::Thermocouple("B") { 50.0 } else { self.lowest }
    }

    fn junction(&self, celsius: f64) -> f64 {
        if self.is_thermocouple() { self.curve(celsius) } else { 0.0 }
    }

    fn curve(&self, celsius: f64) -> f64 {
        let piece = self.pieces.iter().find(|(end, _)| celsius <= *end).or(self.pieces.last());
        let terms = piece.map_or(&[][..], |(_, terms)| terms);
        let sum = terms.iter().rev().fold(0.0, |sum, term| sum * celsius + term);
        match self.kind {
            Kind::Resistor { ohms, .. } => sum * f64::from(ohms),
            Kind::Thermocouple("K") => sum + thermocouples::bump_of_k(celsius),
            _ => sum,
        }
    }
}
