//! The units of temperature, however they are spelt.

const ZERO_CELSIUS: f64 = 273.15;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Degrees {
    Celsius,
    Fahrenheit,
    Kelvin,
}

impl Degrees {
    pub fn of(unit: &str) -> Option<Self> {
        let unit = unit.trim().to_lowercase();
        let unit = unit.trim_start_matches(['°', 'º', '˚']);
        match unit.trim_start_matches("degrees").trim_start_matches("deg").trim() {
            "c" | "℃" | "celsius" | "摄氏度" => Some(Self::Celsius),
            "f" | "℉" | "fahrenheit" | "华氏度" => Some(Self::Fahrenheit),
            "k" | "kelvin" => Some(Self::Kelvin),
            _ => None,
        }
    }

    pub fn to_celsius(self, value: f64) -> f64 {
        let celsius = match self {
            Self::Celsius => return value,
            Self::Fahrenheit => (value - 32.0) / 1.8,
            Self::Kelvin => value - ZERO_CELSIUS,
        };
        // Or 249.8 °F would fall just short of a band that starts at 121 °C.
        (celsius * 1e9).round() / 1e9
    }

    pub fn convert_celsius(self, celsius: f64) -> f64 {
        match self {
            Self::Celsius => celsius,
            Self::Fahrenheit => celsius * 1.8 + 32.0,
            Self::Kelvin => celsius + ZERO_CELSIUS,
        }
    }
}

#[test]
fn a_converted_temperature_lands_on_the_round_number() {
    let celsius = |unit, value| Degrees::of(unit).map(|unit| unit.to_celsius(value));
    assert_eq!(celsius("degF", 249.8), Some(121.0));
    assert_eq!(celsius("℉", 255.2), Some(124.0));
    assert_eq!(celsius("K", 394.15), Some(121.0));
    assert_eq!(celsius("bar", 2.0), None);
}
