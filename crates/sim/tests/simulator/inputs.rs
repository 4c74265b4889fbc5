//! Motions, as a recorder's 0-10 V channel with a range of 0 to 10 sees them.

use std::time::Duration;

use fieldhand_sim::{Damage, Input, Quantity, Waypoint};

use crate::wired::Wired;

fn volts(value: f64) -> Quantity {
    format!("{value}V").parse().unwrap()
}

fn course(points: &[(u64, f64)]) -> Vec<Waypoint> {
    points
        .iter()
        .map(|(seconds, value)| (Duration::from_secs(*seconds), Some(volts(*value))))
        .collect()
}

/// The value after each of `count` seconds.
fn trace(input: Input, count: usize) -> Vec<f64> {
    let recorder = Wired::new("plr1100", "");
    recorder.write("ch1.signal=0-10V ch1.range_high=10");
    recorder.wait("7s");
    recorder.attach("ch1", input);
    let next = |_| {
        recorder.wait("1s");
        recorder.read("ch1.value").parse().unwrap()
    };
    (0..count).map(next).collect()
}

#[test]
fn ramps_steps_and_sines_start_when_they_are_wired() {
    let (points, period) = (course(&[(0, 1.0), (2, 5.0), (3, 2.0)]), Duration::from_secs(4));
    assert_eq!(trace(Input::ramps(&points, None).unwrap(), 5), [3.0, 5.0, 2.0, 2.0, 2.0]);
    assert_eq!(trace(Input::ramps(&points, Some(period)).unwrap(), 5), [3.0, 5.0, 2.0, 1.0, 3.0]);
    assert_eq!(trace(Input::steps(&points, None).unwrap(), 4), [1.0, 5.0, 2.0, 2.0]);
    assert_eq!(
        trace(Input::sine(volts(2.0), volts(8.0), period).unwrap(), 4),
        [8.0, 5.0, 2.0, 5.0]
    );
}

#[test]
fn noise_keeps_to_its_size_and_its_seed() {
    let noisy = |seed| {
        trace(
            Input::constant(Some(volts(5.0))).with_noise("500mV".parse().unwrap(), seed).unwrap(),
            200,
        )
    };
    let values = noisy(1);
    assert!(values.iter().all(|value| (4.5..=5.5).contains(value)));
    assert!(values.iter().any(|value| *value < 4.6) && values.iter().any(|value| *value > 5.4));
    assert_eq!(values, noisy(1));
    assert_ne!(values, noisy(2));
}

#[test]
fn an_input_that_makes_no_sense_is_refused() {
    assert!(Input::steps(&course(&[(5, 1.0), (2, 1.0)]), None).unwrap_err().contains("in order"));
    assert!(
        Input::sine(volts(1.0), "4mA".parse().unwrap(), Duration::from_secs(1))
            .unwrap_err()
            .contains("one kind of unit")
    );
    assert!("Pt100@900C".parse::<Input>().unwrap_err().contains("-200 to 850"));
    assert!("Pt100@100ohm".parse::<Input>().unwrap_err().contains("takes a temperature"));
}

#[test]
fn a_waveform_can_be_typed_and_is_shown_as_it_was() {
    for (text, values) in [
        ("sine:2V:8V:4s", [8.0, 5.0, 2.0]),
        ("ramp:1V:5V:2s", [3.0, 5.0, 5.0]),
        ("square:1V:5V:3s", [1.0, 5.0, 1.0]),
    ] {
        let input: Input = text.parse().unwrap();
        assert_eq!(input.to_string(), text);
        assert_eq!(trace(input, 3), values);
    }
    for (text, why) in [
        ("saw:1V:2V:1s", "not a waveform"),
        ("sine:1V:2V", "not a waveform"),
        ("square:1V:2V:0", "more than 0"),
        ("sine:1V:2mA:1s", "one kind of unit"),
        ("Pt100@ramp:20C:2000C:1s", "2000"),
    ] {
        assert!(text.parse::<Input>().unwrap_err().contains(why), "{text}");
    }
}

#[test]
fn a_mended_sensor_goes_on_where_its_input_is_by_then() {
    let recorder = Wired::new("plr1100", "ch1=Pt100@ramp:0C:100C:100s ch2=K@300C");
    recorder.write("ch1.signal=Pt100 ch2.signal=K");
    let after = |damage| {
        recorder.with(|device| device.damage("ch*", damage)).unwrap();
        recorder.wait("10s");
        ["ch1.value", "ch2.value"].map(|point| recorder.read(point).parse::<f64>().ok())
    };
    assert_eq!(after(Some(Damage::Open)), [None, None]);
    // A shorted thermocouple measures its terminals.
    assert_eq!(after(Some(Damage::Short)), [None, Some(25.0)]);
    assert_eq!(after(None), [Some(30.0), Some(300.0)]);
}

#[test]
fn each_control_takes_the_value_that_it_shows() {
    for name in ["flex4025", "plr1400", "temp-transmitter"] {
        Wired::new(name, "").with(|device| {
            device.set(&[("busy_after_write", "1.5s"), ("locked", "on")]).unwrap();
            let controls = device.controls();
            assert!(controls.contains(&("busy_after_write".into(), "1500ms".into())));
            device.set(&controls).unwrap();
            assert_eq!(device.controls(), controls);
        });
    }
}
