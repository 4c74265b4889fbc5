//! `fieldhand convert`

use clap::Args;
use fieldhand_sim::{Quantity, Sensor, Unit};
use serde::Serialize;

use crate::cli::error::{Error, Result};
use crate::cli::output::{Style, print_line};
use crate::model::PointValue;

const EXAMPLES: &str = "\
Examples:
  fieldhand convert Pt100-3851 138.51ohm
  fieldhand convert Pt1000 -40C 212F
  fieldhand convert K 3.096mV --cold-junction 25C";

/// Turn a sensor's ohms or millivolts into a temperature, or the other way
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Convert {
    /// Pt100, Pt1000-3916, Ni120-6720, Cu50…, or a thermocouple: B E J K N R S T WRe3-25 WRe5-26
    sensor: Sensor,
    /// A number with its unit: C, F, ohm or mV
    #[arg(required = true)]
    quantity: Vec<String>,
    /// For a thermocouple, the temperature where its wires meet the meter's [default: 0C]
    #[arg(long, value_name = "TEMPERATURE", visible_alias = "cj")]
    cold_junction: Option<String>,
}

#[derive(Serialize)]
struct Converted {
    value: PointValue,
    unit: String,
    sensor: String,
}

/// Writes a leading minus of a number as `−`, so that `-40C` is not taken for flags.
pub fn shield_negative(argument: &str) -> Option<String> {
    argument
        .strip_prefix('-')
        .filter(|rest| rest.starts_with(|c: char| c.is_ascii_digit() || c == '.'))
        .map(|rest| format!("−{rest}"))
}

impl Convert {
    pub fn run(self, style: Style) -> Result {
        let cold_junction = self.cold_junction()?;
        // A unit may be a word of its own.
        let texts = self
            .quantity
            .chunk_by(|_, next| !next.contains(|c: char| c.is_ascii_digit()))
            .map(<[String]>::concat);
        let results = texts
            .map(|text| self.sensor.convert(text.parse()?, cold_junction))
            .collect::<std::result::Result<Vec<_>, _>>();
        let results = results.map_err(Error::input)?;
        let rounded = |result: &Quantity, places| {
            (result.value * 10f64.powi(places)).round() / 10f64.powi(places) + 0.0
        };
        if style.is_table() {
            let line = |result: &Quantity| {
                format!(
                    "{} {}",
                    rounded(result, if result.unit == Unit::Celsius { 2 } else { 3 }),
                    result.unit
                )
            };
            return Ok(print_line(results.iter().map(line).collect::<Vec<_>>().join("\n"))?);
        }
        let row = |result: &Quantity| Converted {
            value: rounded(result, 6).into(),
            unit: result.unit.to_string(),
            sensor: self.sensor.to_string(),
        };
        Ok(style
            .print(&["value", "unit", "sensor"], &results.iter().map(row).collect::<Vec<_>>())?)
    }

    fn cold_junction(&self) -> Result<f64> {
        let Some(text) = &self.cold_junction else { return Ok(0.0) };
        if !self.sensor.is_thermocouple() {
            let why = format!("{} has no cold junction; leave --cold-junction out", self.sensor);
            return Err(Error::input(why));
        }
        let unit = if text.ends_with(|c: char| !c.is_ascii_digit()) { "" } else { "C" };
        let quantity: Quantity = format!("{text}{unit}").parse().map_err(Error::Input)?;
        quantity.to(Unit::Celsius).ok_or_else(|| {
            Error::input(format!("the cold junction is a temperature, such as 25C, not {quantity}"))
        })
    }
}
