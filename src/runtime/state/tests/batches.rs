//! When batches start and stop, and what the clerk is given to do.

use super::*;
use crate::batch::{Actor, BatchError, Details};

const STEAM: &str =
    "[[process]]\nname = 'steam'\npoints = ['oven/ch0.value']\nhold = { preset = 121 }
    start = '{oven/ch0.value} > 90'\nstop = '{oven/ch0.value} < 80'\n";

impl Rig {
    fn with_process(saved: &SavedState) -> Self {
        let mut rig = Self::after(saved, &[OVEN, STEAM].concat());
        rig.state.batches.learn_numbers(&["6".into()]);
        rig.log();
        rig
    }

    fn start_by_hand(&mut self, number: &str) -> crate::batch::Result<String> {
        let (by, now) = (Actor::Person("qa".into()), self.now.wall.millis());
        self.state.start_batch("Steam", Some(number.into()), Details::default(), by, now)
    }

    /// What happens at each value, a second apart.
    fn cycle(&mut self, values: &[Answer]) -> Vec<String> {
        let mut messages = Vec::new();
        for value in values {
            messages.extend(self.read(*value).into_iter().chain(self.pass(1000)));
        }
        messages.retain(|message| message.starts_with("batch"));
        messages
    }

    /// As the next run finds the store.
    fn saved_batches(&mut self) -> SavedState {
        self.state.resume_batches(&SavedState::default());
        let text = |effect| {
            if let Effect::Save(StateChange::Batch { text, .. }) = effect { text } else { None }
        };
        SavedState {
            batches: self.state.take_effects().into_iter().filter_map(text).collect(),
            ..SavedState::default()
        }
    }
}

#[test]
fn conditions_start_and_stop_a_batch_as_they_become_true() {
    let mut rig = Rig::with_process(&SavedState::default());
    let values = [Value("20"), Value("95"), Value("85"), Value("121"), Missing, Silence];
    assert_eq!(rig.cycle(&values), ["batch 7 has started on its condition"]);
    assert_eq!(
        rig.cycle(&[Value("79"), Value("91")]),
        ["batch 7 has stopped on its condition", "batch 8 has started on its condition"]
    );
    let first = &rig.state.batches.all()[0];
    assert_eq!(first.times(), [START + 1000, START + 6000]);
}

#[test]
fn a_hand_overrules_a_condition_that_is_true_already() {
    let mut rig = Rig::with_process(&SavedState::default());
    rig.start_by_hand("A").unwrap();
    assert!(matches!(rig.start_by_hand("B"), Err(BatchError::Running(_))));
    assert_eq!(rig.cycle(&[Value("20"), Value("20"), Value("121")]), ["batch A was started by qa"]);
    rig.state.stop_batch("steam", Actor::Person("qa".into()), rig.now).unwrap();
    assert_eq!(rig.cycle(&[Value("121"), Value("95")]), ["batch A was stopped by qa"]);
    assert!(matches!(rig.start_by_hand("a"), Err(BatchError::NumberTaken(_))));
}

#[test]
fn a_batch_outlasts_a_restart_and_an_edit_with_the_criteria_of_its_start() {
    let mut rig = Rig::with_process(&SavedState::default());
    rig.cycle(&[Value("95"), Value("121")]);
    let mut rig = Rig::with_process(&rig.saved_batches());
    rig.adopt(&[OVEN, &STEAM.replace("121", "134")].concat());
    assert_eq!(rig.cycle(&[Value("20")]), ["batch 7 has stopped on its condition"]);
    assert!(rig.state.next_errand(true, rig.now).is_none(), "a late reply may still come");
    rig.pass(2000);
    assert!(rig.state.next_errand(false, rig.now).is_none());
    let Some(Errand::Seal(batch)) = rig.state.next_errand(true, rig.now) else { panic!() };
    assert_eq!(batch.criteria.hold.unwrap().band, [121.0, 124.0]);
}

#[test]
fn a_batch_moves_with_a_corrected_clock_and_is_in_doubt_after_one_that_went_back() {
    let mut rig = Rig::with_process(&SavedState::default());
    rig.cycle(&[Value("95")]);
    rig.set_clock_ahead(3_600_000);
    rig.pass(0);
    let batch = rig.state.batches.all().remove(0);
    assert_eq!((batch.from, batch.is_disordered), (START + 3_600_000, false));
    rig.state.vouch_for_clock(true);
    rig.set_clock_ahead(-60_000);
    rig.pass(0);
    assert!(rig.state.batches.all()[0].is_disordered);
}

#[test]
fn a_batch_that_has_lost_its_process_is_a_problem_until_it_is_stopped() {
    let mut rig = Rig::with_process(&SavedState::default());
    rig.start_by_hand("A").unwrap();
    rig.adopt(OVEN);
    assert_eq!(rig.health(&[]).1, [(Part::Batch, "A".to_owned())]);
    rig.state.stop_batch("steam", Actor::Person("qa".into()), rig.now).unwrap();
    assert_eq!(rig.health(&[]).1, []);
}

#[test]
fn a_forgotten_batch_is_stopped_after_a_month() {
    let mut rig = Rig::with_process(&SavedState::default());
    rig.start_by_hand("A").unwrap();
    let month = 31 * crate::store::DAY;
    assert!(
        rig.pass(month as u64 + 5000)
            .contains(&"batch A has stopped, since a batch may last no longer".to_owned())
    );
    assert_eq!(rig.state.batches.all()[0].times(), [START, START + month]);
}
