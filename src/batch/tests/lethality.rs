use super::*;
use crate::model::process::Lethality;

fn rule(keys: &str) -> Lethality {
    let site = Site::parse("plant.toml".as_ref(), &site_text(&format!("lethality = {{ {keys} }}")))
        .unwrap();
    site.processes[0].criteria.lethality.clone().unwrap()
}

#[test]
fn the_presets_give_the_known_values() {
    let check = |preset: &str, samples: &[(i64, f64)], expected: &str| {
        let found = rule(&format!("preset = '{preset}'")).over(samples);
        let places = expected.split_once('.').map_or(9, |(_, rest)| rest.len());
        assert_eq!(
            format!("{found:.places$}").parse::<f64>(),
            expected.parse(),
            "{preset} of {samples:?}"
        );
    };
    for (preset, celsius, seconds, expected) in [
        ("F0", 121.1, 900, "15"),
        ("F0", 121.0, 900, "14.6586"),
        ("F0", 126.0, 600, "30.903"),
        ("F0", 134.0, 180, "58.4953"),
        ("F0", 115.0, 1800, "7.3641"),
        ("F0", 99.9, 1800, "0"),
        ("A0", 80.0, 600, "600"),
        ("A0", 90.0, 60, "600"),
        ("A0", 93.0, 150, "2992.89"),
        ("PU", 62.0, 1200, "38.614"),
    ] {
        check(preset, &[(0, celsius), (seconds * 1000, celsius)], expected);
    }
    check("F0", &[(0, 100.0), (21_100 * 60, 121.1)], "4.30923");
    check("F0", &[(0, 80.0), (41_100 * 60, 121.1)], "4.30923");
    let minutes = [100.0, 110.0, 118.0, 121.0, 121.0, 121.0, 115.0, 100.0];
    check("F0", &Vec::from_iter((0..).step_by(60_000).zip(minutes)), "3.51272");
    let dry = rule("preset = 'FH', cutoff = 130").over(&[(0, 190.0), (180_000, 190.0)]);
    assert!((dry - 30.0).abs() < 1e-9);
}

/// Midpoints of thin slices, with nothing of the code under test.
fn sliced(reference: f64, z: f64, cutoff: f64, samples: &[(i64, f64)]) -> f64 {
    const SLICES: u32 = 20_000;
    let mut minutes = 0.0;
    for pair in samples.windows(2) {
        for slice in 0..SLICES {
            let celsius =
                pair[0].1 + (pair[1].1 - pair[0].1) * (f64::from(slice) + 0.5) / f64::from(SLICES);
            if celsius >= cutoff {
                minutes += 10_f64.powf((celsius - reference) / z) * (pair[1].0 - pair[0].0) as f64
                    / 60_000.0
                    / f64::from(SLICES);
            }
        }
    }
    minutes
}

#[test]
fn lethality_is_that_of_a_fine_numeric_integration() {
    let mut dice = fastrand::Rng::with_seed(16);
    for _ in 0..100 {
        let (reference, z) = (dice.i32(60..180), dice.i32(5..25));
        let cutoff = reference - dice.i32(0..30);
        let (mut time, mut celsius) = (0, f64::from(reference));
        let samples = Vec::from_iter((0..8).map(|_| {
            time += dice.i64(1..60_000);
            celsius += [0.0, 1e-9, 0.1, 15.0][dice.usize(..4)] * (2.0 * dice.f64() - 1.0);
            (time, celsius)
        }));
        let ours =
            rule(&format!("reference = {reference}, z = {z}, cutoff = {cutoff}")).over(&samples);
        let fine = sliced(reference.into(), z.into(), cutoff.into(), &samples);
        // Where the cut-off is crossed, a slice is in or out as a whole.
        assert!((ours - fine).abs() <= 1e-6 * fine + 1e-4, "{ours} and {fine} for {samples:?}");
    }
}
