use super::*;
use crate::store::retime::Moved;

fn under_wrong_clock(mut pending: Pending) -> Pending {
    for reading in &mut pending.readings {
        reading.steps = Some(0);
    }
    pending
}

fn correct(rig: &mut Rig, by: i64) {
    rig.store.commit(&Pending { correction: Some(by), ..Pending::default() }).unwrap();
}

#[test]
fn a_corrected_run_equals_one_recorded_at_the_true_time_despite_crashes() {
    let earlier = || mixed(1, START, 400, 10_000);
    let true_start = START + 70 * MINUTE + 1234;
    let mut right = Rig::new();
    right.store.commit(&earlier()).unwrap();
    right.store.commit(&mixed(2, true_start, 6000, 500)).unwrap();
    right.roll_up();
    let edges = Vec::from_iter((0..150).map(|minute| START + minute * MINUTE));
    // Into the earlier run, far before it, a little early, and ahead.
    for error in [-50 * MINUTE - 777, -400 * DAY, -3001, 3650 * DAY] {
        let mut rig = Rig::new();
        rig.store.commit(&earlier()).unwrap();
        let mut wrong = under_wrong_clock(mixed(2, true_start + error, 6000, 500));
        let unrolled = Pending { readings: wrong.readings.split_off(5900), ..Pending::default() };
        rig.store.commit(&wrong).unwrap();
        rig.roll_up();
        rig.store.commit(&unrolled).unwrap();
        correct(&mut rig, -error);
        let mut moved = Moved::default();
        while rig.store.retime(&mut moved).unwrap() {
            rig = rig.restart();
        }
        rig.roll_up();
        assert_eq!(moved.readings, 6000);
        assert!(history(&rig.reader()) == history(&right.reader()));
        assert_eq!(rig.rows("rollup"), right.rows("rollup"));
        for edges in [&edges[..], &[0, START + 9000 * DAY]] {
            let figures = |rig: &Rig| {
                let all = summaries(&rig.reader(), edges).concat().into_iter();
                Vec::from_iter(all.map(|one| (one.good, one.bad, one.figures(), one.last())))
            };
            assert_eq!(figures(&rig), figures(&right), "{error}");
        }
    }
}

#[test]
fn a_minute_whose_own_samples_are_gone_never_keeps_a_figure_of_those_that_leave() {
    let mut rig = Rig::new();
    store(&mut rig.store, &[(START, Some(10)), (START + 1, Some(30)), (START + MINUTE, Some(10))]);
    rig.roll_up();
    rig.store.connection.execute("DELETE FROM reading", []).unwrap();
    let mut wrong = Pending::default();
    for time in [START + 5, START + MINUTE + 5] {
        wrong.readings.extend(Encoder::default().encode(&[sample(time, 25.0.into())]));
    }
    rig.store.commit(&under_wrong_clock(wrong)).unwrap();
    rig.roll_up();
    correct(&mut rig, DAY);
    while rig.store.retime(&mut Moved::default()).unwrap() {}
    let found = summaries(&rig.reader(), &[START, START + MINUTE, START + 2 * MINUTE]).concat();
    assert_eq!(
        Vec::from_iter(found.iter().map(|one| (one.good, one.figures()))),
        [(2, Some([10.0, 20.0, 30.0])), (1, None)]
    );
}
