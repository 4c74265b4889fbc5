//! Which steps of the clock are corrections, and when it is behind.

use super::*;

const MINUTE: i64 = 60_000;

/// A start, this long after the last recorded time.
fn start_after(millis: i64) -> Rig {
    let saved =
        SavedState { last_recorded: Some(Time::from_millis(START - millis)), ..Default::default() };
    let mut rig = Rig::after(&saved, &[OVEN, HOT].concat());
    rig.log();
    rig
}

impl Rig {
    /// Tells whether the step was taken for a correction.
    fn step(&mut self, millis: i64) -> bool {
        self.set_clock_ahead(millis);
        assert_eq!(self.pass(0).len(), 1, "every step is logged");
        std::mem::take(&mut self.corrections) > 0
    }

    fn is_behind(&self) -> bool {
        assert_eq!(self.health(&[]).1 == [(Part::Clock, String::new())], self.clock.is_behind);
        self.clock.is_behind
    }

    fn may_set_clocks(&self) -> bool {
        self.state.clock.as_ref().unwrap().is_trusted()
    }
}

#[test]
fn a_cold_start_is_behind_until_the_clock_is_set_and_then_its_alarms_move() {
    let mut rig = start_after(-50 * MINUTE);
    assert!(rig.is_behind() && !rig.may_set_clocks());
    rig.read(Value("190"));
    rig.pass(10_000);
    assert!(rig.step(55 * MINUTE));
    assert!(!rig.is_behind() && rig.may_set_clocks());
    assert_eq!(rig.saved[0].since.millis(), START + 55 * MINUTE);
}

#[test]
fn a_clock_that_only_catches_up_publishes_again_and_sets_no_instrument() {
    let mut rig = start_after(-50 * MINUTE);
    rig.pass(50 * MINUTE as u64);
    assert!(!rig.is_behind() && !rig.may_set_clocks());
}

#[test]
fn a_step_to_before_the_earlier_runs_is_an_error_and_the_step_back_corrects_it() {
    let mut rig = start_after(MINUTE);
    assert!(!rig.step(-60 * MINUTE) && rig.is_behind());
    rig.pass(10_000);
    assert!(rig.step(60 * MINUTE) && !rig.is_behind());
}

#[test]
fn a_jump_ahead_that_is_roughly_undone_is_corrected() {
    let mut rig = start_after(0);
    assert!(rig.step(500_000 * MINUTE) && rig.step(-500_001 * MINUTE));
    rig.pass(MINUTE as u64);
    assert!(!rig.is_behind());
}

#[test]
fn a_start_that_was_ahead_is_corrected_backwards() {
    let mut rig = start_after(600 * MINUTE);
    assert!(rig.step(-590 * MINUTE) && !rig.is_behind());
}

#[test]
fn a_right_clock_after_a_run_in_the_future_can_be_confirmed() {
    let mut rig = start_after(-5_000_000 * MINUTE);
    assert!(rig.state.confirm_clock("admin".to_owned(), rig.now));
    assert!(rig.log()[0].starts_with("admin confirmed that the time is 2026-01-05T08:00"));
    assert!(!rig.is_behind() && rig.may_set_clocks());
    assert!(!rig.state.confirm_clock("admin".to_owned(), rig.now));
}

#[test]
fn sleep_drift_and_a_step_of_a_synchronised_clock_move_nothing() {
    let mut rig = start_after(MINUTE);
    rig.now.slept += Duration::from_hours(8);
    assert!(!rig.step(480 * MINUTE) && !rig.is_behind());
    rig.pass(86_400_000);
    assert!(!rig.step(8000));
    rig.state.vouch_for_clock(true);
    assert!(!rig.step(10 * MINUTE) && !rig.is_behind());
}

#[test]
fn a_reading_that_was_under_way_during_a_correction_is_corrected_too() {
    for by in [60 * MINUTE, -60 * MINUTE] {
        let mut rig = start_after(600 * MINUTE);
        let before = rig.now.wall;
        rig.step(by);
        let true_time = |time| rig.state.clock.as_ref().unwrap().true_time(time, rig.now);
        assert_eq!([before, rig.now.wall].map(true_time), [rig.now.wall; 2]);
    }
}
