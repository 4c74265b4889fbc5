use super::*;
use crate::model::event::{ClockChange, DeviceChange, Rescaled};
use crate::model::process::Verdict;

const SHORT: &str = "The longest holding time is 0:08:39, and 0:15:00 is needed.";
const IN_GAP: &str = "The rest may have been reached during a gap in the data.";

fn judged(
    keys: &str,
    seconds: impl Iterator<Item = i64>,
    values: impl Fn(i64) -> [f64; 2],
) -> Examined {
    let mut rig = Rig::new(keys);
    rig.record("°C", seconds, values);
    rig.seal("1", 1080)
}

fn but(at: std::ops::RangeInclusive<i64>, value: f64) -> impl Fn(i64) -> [f64; 2] {
    move |second| if at.contains(&second) { [121.5, value] } else { cycle(second) }
}

#[test]
fn a_whole_cycle_passes_by_its_coldest_probe() {
    let examined = judged(STEAM, 0..1081, cycle);
    assert_eq!(outcome(&examined), "pass: F0 is 16.62 min at rec/ch2.value, and 15 min is needed.");
    assert_eq!((examined.findings.hold_ms(), &examined.findings.gaps[..]), (960_000, &[][..]));
}

#[test]
fn exactly_enough_passes_and_a_second_less_fails() {
    let outcomes = [900, 899].map(|seconds| {
        let mut rig = Rig::new(STEAM);
        rig.record("°C", 0..seconds + 1, |_| [121.1, 124.0]);
        let examined = rig.seal("1", seconds);
        (outcome(&examined), examined.findings.reasons.len())
    });
    assert_eq!(outcomes[0].0, "pass: F0 is 15.00 min at rec/ch1.value, and 15 min is needed.");
    assert_eq!(outcomes[1].0, "fail: F0 is 14.98 min at rec/ch1.value, and 15 min is needed.");
}

#[test]
fn one_sample_outside_the_band_breaks_the_holding() {
    for value in [120.9, 124.1] {
        let expected = format!("fail: {SHORT} rec/ch2.value left the band at 1021 s, with 116 °C.");
        let found = outcome(&judged(STEAM, 0..1081, but(500..=500, value)));
        assert_eq!(found, expected.replace("ch2", "ch1"), "{value}");
    }
    let late = outcome(&judged(STEAM, 0..1081, but(900..=900, 120.9)));
    assert!(
        late.ends_with("0:15:00 is needed. rec/ch2.value left the band at 900 s, with 120.9 °C."),
        "{late}"
    );
}

#[test]
fn a_gap_while_holding_cannot_be_judged_unless_the_batch_fails_or_passes_without_it() {
    let without = |gap: std::ops::Range<i64>| (0..1081).filter(move |second| !gap.contains(second));
    let examined = judged(STEAM, without(491..501), cycle);
    assert_eq!(outcome(&examined), format!("cannot be judged: {SHORT} {IN_GAP}"));
    assert_eq!(examined.findings.gaps[0].times, [490, 501].map(|second| START + second * 1000));
    assert_eq!(
        judged(STEAM, without(492..501), cycle).findings.verdict,
        Verdict::Pass,
        "10 s are bridged"
    );
    assert_eq!(judged(STEAM, without(70..100), cycle).findings.verdict, Verdict::Pass);
    assert_eq!(
        judged(STEAM, without(491..501), but(300..=300, 119.0)).findings.verdict,
        Verdict::Fail
    );
    let lone = without(400..600).chain([500]);
    let mut seconds = Vec::from_iter(lone);
    seconds.sort_unstable();
    assert_eq!(
        judged(STEAM, seconds.into_iter(), but(500..=500, 119.0)).findings.verdict,
        Verdict::Fail
    );
    let only_f0 = judged("lethality = { preset = 'F0', min = 15 }", without(400..600), cycle);
    assert_eq!(
        outcome(&only_f0),
        format!(
            "cannot be judged: F0 is 13.27 min at rec/ch2.value, and 15 min is needed. {IN_GAP}"
        )
    );
}

#[test]
fn a_dead_probe_never_passes() {
    let dead = judged(STEAM, 0..1081, |second| [cycle(second)[0], f64::NAN]);
    let reasons = dead.view(|time| time.to_string(), Language::English).reasons;
    assert_eq!(
        (dead.findings.verdict, dead.findings.lethality()),
        (Verdict::CannotBeJudged, Some(0.0))
    );
    assert_eq!(reasons[2], "rec/ch2.value gave no value.");
    assert_eq!(judged(STEAM, 0..1081, |_| [110.0, f64::NAN]).findings.verdict, Verdict::Fail);
    // Not even for the time that a lost reply may take.
    assert_eq!(
        judged(STEAM, 0..1081, but(500..=500, f64::NAN)).findings.verdict,
        Verdict::CannotBeJudged
    );
}

#[test]
fn a_spike_or_an_impossible_value_helps_no_batch_pass() {
    let keys = "lethality = { preset = 'F0', min = 15 }";
    let with =
        |value| judged(keys, 0..1081, move |second| [if second == 500 { value } else { 115.0 }; 2]);
    assert!(outcome(&with(165.0)).starts_with("cannot be judged"));
    assert!(outcome(&with(165.0)).ends_with("single samples far above their neighbours."));
    assert_eq!(
        (with(850.0).findings.verdict, with(850.0).findings.probes[0].doubtful),
        (Verdict::Fail, 1)
    );
}

#[test]
fn fahrenheit_is_converted_also_when_the_unit_changes_and_other_units_count_for_nothing() {
    let mut rig = Rig::new(STEAM);
    rig.record("°F", 0..500, |_| [249.8, 255.2]);
    rig.record("°C", 500..1001, |_| [121.0, 124.0]);
    rig.record("mA", 1001..1100, |_| [122.0; 2]);
    let findings = rig.seal("1", 1099).findings;
    assert_eq!((findings.verdict, findings.hold_ms()), (Verdict::Pass, 1_000_000));
    assert!((findings.lethality().unwrap() - 14.6586 * 1000.0 / 900.0).abs() < 1e-4);
    assert_eq!(findings.probes[1].extremes, Some([124.0; 2]));
}

#[test]
fn a_step_of_the_clock_earns_nothing() {
    let at = |second: i64| Time::from_millis(START + second * 1000);
    let mut rig = Rig::new(STEAM);
    rig.record("°C", (0..495).chain(501..1081), cycle);
    rig.log(501, &Event::Clock { from: at(495), to: at(501), change: ClockChange::Jumped });
    let examined = rig.seal("1", 1080);
    assert_eq!(
        (examined.findings.verdict, examined.findings.gaps[0].cause),
        (Verdict::CannotBeJudged, GapCause::ClockStep)
    );

    let mut rig = Rig::new(STEAM);
    rig.record("°C", (0..600).chain(300..1081), cycle);
    assert!(outcome(&rig.seal("1", 1080)).starts_with("cannot be judged: The clock went back"));
}

#[test]
fn a_probe_that_was_given_another_scale_passes_nothing() {
    let mut rig = Rig::new(STEAM);
    rig.record("°C", 0..1081, but(1050..=1060, 127.0));
    let change =
        DeviceChange::Rescaled { change: Rescaled::Rescaled, old: None, new: Some("x".into()) };
    rig.log(30, &Event::Site { device: "rec/ch1.value".into(), change });
    let examined = rig.seal("1", 1080);
    assert_eq!(
        outcome(&examined),
        "cannot be judged: The scale of rec/ch1.value was changed during the batch."
    );
    let notes = examined.notes(|time| time.to_string(), Language::English);
    assert_eq!(notes[1], "rec/ch2.value went above the band, up to 127 °C.");
    assert!(notes[2].ends_with("during the batch: 1. See its events."));
}

#[test]
fn a_process_that_asks_for_nothing_passes_nothing() {
    let examined = judged("lethality = { preset = 'F0' }", 0..1081, cycle);
    assert!(outcome(&examined).starts_with("cannot be judged: The process has neither"));
    assert!(examined.findings.lethality() > Some(16.0));
}

#[test]
fn taking_samples_away_never_turns_a_verdict_into_its_opposite() {
    let mut dice = fastrand::Rng::with_seed(16);
    let criteria = &Site::parse("plant.toml".as_ref(), &site_text(STEAM)).unwrap().processes[0]
        .criteria
        .clone();
    let mut seen = [0; 2];
    for _ in 0..300 {
        let (dip, start) = (dice.i64(0..3000), dice.i64(0..250));
        let value = |second: i64| {
            if (dip..dip + 20).contains(&second) || second < start { 118.0 } else { 121.4 }
        };
        let gap = dice.i64(0..1000);
        let gap = gap..gap + dice.i64(11..400);
        let [whole, holed] = [0..0, gap].map(|gap| {
            let seconds = (0..1081).filter(|second| !gap.contains(second));
            let mut trace = super::super::trace::Trace::default();
            trace.samples.extend(seconds.map(|second| (second * 1000, value(second))));
            Findings::judge(criteria, [0, 1_080_000], &[trace.clone(), trace], &[], false).verdict
        });
        assert!(holed == whole || holed == Verdict::CannotBeJudged, "{whole} became {holed}");
        seen[usize::from(whole == Verdict::Pass)] += 1;
    }
    assert!(seen.iter().all(|count| *count > 50), "{seen:?}");
}
