//! The device class that a unit stands for, and the unit as Home Assistant spells it.

use crate::model::Degrees;

#[derive(Debug, Clone, Copy, PartialEq, strum::IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub enum DeviceClass {
    Temperature,
    Humidity,
    Energy,
    ReactiveEnergy,
    Power,
    ApparentPower,
    ReactivePower,
    Voltage,
    Current,
    Frequency,
    Pressure,
    Volume,
    VolumeFlowRate,
}

use DeviceClass::*;

/// It refuses an entity whose unit is not one of its class.
const UNITS: &[(DeviceClass, &[&str])] = &[
    (Energy, &["Wh", "kWh", "MWh", "GWh", "kJ", "MJ", "GJ"]),
    (ReactiveEnergy, &["varh", "kvarh"]),
    (Power, &["mW", "W", "kW", "MW"]),
    (ApparentPower, &["VA", "kVA"]),
    (ReactivePower, &["var", "kvar"]),
    (Voltage, &["mV", "V", "kV"]),
    (Current, &["mA", "A"]),
    (Frequency, &["Hz", "kHz"]),
    (Pressure, &["Pa", "hPa", "kPa", "mbar", "bar", "psi", "mmHg"]),
    (Volume, &["L", "m³"]),
    (VolumeFlowRate, &["L/s", "L/min", "L/h", "m³/s", "m³/min", "m³/h"]),
];

pub fn class_of(unit: &str) -> Option<(DeviceClass, &'static str)> {
    // A bare C or F may be coulombs or farads, and kelvins are mostly differences.
    match Degrees::of(unit).filter(|_| unit.len() > 1) {
        Some(Degrees::Celsius) => return Some((Temperature, "°C")),
        Some(Degrees::Fahrenheit) => return Some((Temperature, "°F")),
        _ => {}
    }
    let unit = unit.replace([' ', '·'], "").replace("m3", "m³");
    if unit.eq_ignore_ascii_case("%RH") {
        return Some((Humidity, "%"));
    }
    // Only the case tells milli from mega.
    let may_fold = unit.len() > 1 && !unit.starts_with(['m', 'M']);
    let is_it = |own: &str| own == unit || may_fold && own.eq_ignore_ascii_case(&unit);
    UNITS.iter().find_map(|(class, units)| Some((*class, *units.iter().find(|own| is_it(own))?)))
}

#[test]
fn a_unit_is_known_however_it_is_spelt_unless_that_changes_its_size() {
    for (unit, class, spelt) in [
        ("℃", Temperature, "°C"),
        ("degF", Temperature, "°F"),
        ("KWH", Energy, "kWh"),
        ("kW·h", Energy, "kWh"),
        ("kVArh", ReactiveEnergy, "kvarh"),
        ("m3/h", VolumeFlowRate, "m³/h"),
        ("% rh", Humidity, "%"),
        ("MW", Power, "MW"),
    ] {
        assert_eq!(class_of(unit), Some((class, spelt)));
    }
    for unit in ["mw", "MV", "mWh", "MPa", "a", "F", "K", "%", "Ω", ""] {
        assert_eq!(class_of(unit), None, "{unit}");
    }
}
