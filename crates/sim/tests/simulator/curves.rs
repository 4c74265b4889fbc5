use fieldhand_device::Profile;
use fieldhand_sim::{Quantity, Sensor, Unit};

fn convert(sensor: &str, quantity: &str) -> Result<f64, String> {
    Ok(sensor.parse::<Sensor>()?.convert(quantity.parse()?, 0.0)?.value)
}

/// Each sensor, then temperatures and what tables give for them.
const PUBLISHED: &[(&str, &[(i32, &str)])] = &[
    ("Pt100-3851", &[(-200, "18.52"), (100, "138.51"), (850, "390.48")]),
    ("Pt100-3916", &[(-200, "17.118"), (100, "139.152"), (850, "395.371")]),
    ("Pt100-3920", &[(-200, "17.078"), (100, "139.200"), (850, "395.789")]),
    ("Pt100-3911", &[(-200, "17.260"), (100, "139.107"), (850, "395.119")]),
    ("Pt100-3928", &[(-200, "16.934"), (100, "139.297"), (850, "396.312")]),
    ("Pt100-3750", &[(-200, "19.952"), (100, "137.498"), (850, "380.356")]),
    ("Ni1000-6180", &[(-60, "695.2"), (100, "1617.8"), (150, "1986.3")]),
    ("Ni120-6720", &[(-60, "79.62"), (100, "200.64"), (250, "366.53")]),
    ("Cu50", &[(-50, "39.242"), (100, "71.400"), (150, "82.134")]),
    ("B", &[(100, "0.033"), (400, "0.787")]),
    ("E", &[(100, "6.319"), (400, "28.946")]),
    ("J", &[(100, "5.269"), (400, "21.848")]),
    ("K", &[(100, "4.096"), (400, "16.397")]),
    ("N", &[(100, "2.774"), (400, "12.974")]),
    ("R", &[(100, "0.647"), (400, "3.408")]),
    ("S", &[(100, "0.646"), (400, "3.259")]),
    ("T", &[(100, "4.279"), (400, "20.872")]),
    ("WRe5-26", &[(1000, "18.260")]),
    ("WRe3-25", &[(1000, "18.226")]),
];

#[test]
fn curves_match_published_points_to_their_rounding() {
    for (sensor, points) in PUBLISHED {
        for (celsius, published) in *points {
            let (signal, places) = (
                convert(sensor, &format!("{celsius}C")).unwrap(),
                published.split_once('.').unwrap().1.len(),
            );
            assert!(
                (signal - published.parse::<f64>().unwrap()).abs()
                    <= 0.501 / 10f64.powi(places as i32),
                "{sensor} at {celsius}: {signal}"
            );
            let unit =
                if sensor.parse::<Sensor>().unwrap().is_thermocouple() { "mV" } else { "ohm" };
            let back = convert(sensor, &format!("{published}{unit}")).unwrap();
            // Half a microvolt is over half a degree for type B at 100 °C.
            assert!(
                (back - f64::from(*celsius)).abs() < if *sensor == "B" { 0.6 } else { 0.07 },
                "{sensor} at {published}: {back}"
            );
        }
    }
}

#[test]
fn round_trips_hold_over_the_whole_range_of_every_sensor() {
    let flex = Profile::builtin("flex4025", &[]).unwrap();
    let names = flex.point("ch0.sensor").unwrap().choices().iter().map(|choice| choice.name());
    for name in names.chain(PUBLISHED[9..].iter().map(|(name, _)| *name)) {
        let sensor: Sensor = name.parse().unwrap();
        assert_eq!(sensor.to_string(), name);
        let mut count = 0;
        for celsius in
            (if name == "B" { 100 } else { -540 }..=4640).map(|halves| f64::from(halves) / 2.0)
        {
            if let Ok(signal) = sensor.convert(Quantity::new(celsius, Unit::Celsius), 23.0) {
                let back = sensor.convert(signal, 23.0).unwrap().value;
                assert!((back - celsius).abs() < 0.01, "{name} at {celsius}: {back}");
                count += 1;
            }
        }
        assert!(count > 400 || name.starts_with("R-"), "{name}");
    }
}

#[test]
fn the_cold_junction_is_compensated_in_millivolts_not_degrees() {
    let k: Sensor = "type K".parse().unwrap();
    assert_eq!(format!("{:.3}", k.convert("100C".parse().unwrap(), 25.0).unwrap()), "3.096 mV");
    assert_eq!(format!("{:.1}", k.convert("4.096mV".parse().unwrap(), 25.0).unwrap()), "124.3 °C");
}

#[test]
fn what_cannot_be_converted_says_why() {
    for (sensor, quantity, reason) in [
        ("Pt100", "851C", "-200 to 850 °C"),
        ("Pt100", "10ohm", "18.520 to 390.481 Ω"),
        ("B", "0mV", "50 to 1820 °C"),
        ("R-400", "401ohm", "0 to 400 Ω"),
        ("R-400", "20C", "no temperature"),
        ("K", "100ohm", "gives mV"),
        ("K", "100", "needs one of the units"),
        ("K", "1,5mV", "decimal point"),
        ("Pt1000", "1.2k", "1.2kohm"),
        ("Cu53", "20C", "no published curve"),
        ("F1", "900C", "no published curve"),
        ("Ni1000", "20C", "Ni1000-6180 or Ni1000-6720"),
        ("Pt100-385", "20C", "-3851"),
    ] {
        let error = convert(sensor, quantity).unwrap_err();
        assert!(error.contains(reason), "{error}");
    }
}
