//! Motions, as a recorder's 0-10 V channel with a range of 0 to 10 sees them.

use std::time::Duration;

use fieldhand_sim::{Input, Quantity, Waypoint};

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
