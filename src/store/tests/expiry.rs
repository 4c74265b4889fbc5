use std::time::Duration;

use super::*;

const HOUR: i64 = 60 * MINUTE;
const EVERYTHING: Position = Position { reading: i64::MAX, event: i64::MAX };

fn hours(count: u64) -> Option<Duration> {
    Some(Duration::from_hours(count))
}

impl Rig {
    /// A sample every ten minutes.
    fn record(&mut self, times: std::ops::Range<i64>) {
        store(&mut self.store, &Vec::from_iter(times.step_by(600_000).map(|time| (time, Some(1)))));
        self.roll_up();
    }

    /// The oldest reading after expiry, and whether something is held back.
    fn expire(&mut self, retention: Retention, sent: Position, now: i64) -> (i64, bool) {
        let retention = Retention { period: Duration::from_mins(10), ..retention };
        loop {
            let expired = self.store.expire(&retention, sent, now).unwrap();
            if !expired.has_more {
                return (history(&self.reader())[0].time.millis(), expired.is_held);
            }
        }
    }
}

#[test]
fn a_clock_that_is_ahead_by_any_amount_expires_no_history() {
    for ahead in [HOUR / 2, 2 * HOUR, 3650 * DAY] {
        let mut rig = Rig::new();
        rig.record(START..START + HOUR);
        let now = START + HOUR + ahead;
        rig.record(now..now + 1);
        let retention = Retention { raw: hours(1), rollups: hours(1), ..Retention::default() };
        assert_eq!(rig.expire(retention, EVERYTHING, now + MINUTE).0, START);
        // What is recorded from now on does age it.
        rig.record(now + 10 * MINUTE..now + HOUR / 2 + 1);
        assert_eq!(rig.expire(retention, EVERYTHING, now + HOUR / 2).0, START + 20 * MINUTE);
    }
}

#[test]
fn the_archive_expires_by_whole_spans_and_waits_for_publishers() {
    let mut rig = Rig::new();
    let midnight = START - START % DAY;
    let now = midnight + 10 * DAY + HOUR;
    rig.record(midnight..now);
    rig.pack_before(now - 2 * DAY);
    let retention =
        Retention { raw: hours(5 * 24), rollups: hours(7 * 24), ..Retention::default() };
    let sent = Position { reading: 2 * 144 + 5, event: 0 };
    assert_eq!(rig.expire(retention, sent, now), (midnight + 2 * DAY, true));
    assert_eq!(rig.expire(retention, EVERYTHING, now), (midnight + 5 * DAY, false));
    assert_eq!(rig.reader().next_time(0).unwrap(), Some(midnight + 3 * DAY));
}

#[test]
fn readings_with_a_wrong_early_time_stay_as_long_as_those_before_them() {
    for is_packed in [false, true] {
        let mut rig = Rig::new();
        rig.record(START..START + 4 * DAY);
        rig.record(0..HOUR);
        rig.record(START + 4 * DAY..START + 5 * DAY);
        if is_packed {
            rig.pack_before(START + 4 * DAY);
        }
        let retention = Retention { raw: hours(72), ..Retention::default() };
        assert_eq!(rig.expire(retention, EVERYTHING, START + 5 * DAY).0, 0);
    }
}

#[test]
fn roll_ups_expire_once_their_whole_cell_is_old() {
    let mut rig = Rig::new();
    rig.record(START..START + 10 * HOUR + 1);
    let retention = Retention { raw: hours(1), rollups: hours(3), ..Retention::default() };
    rig.expire(retention, EVERYTHING, START + 10 * HOUR);
    let cells = [1, 60, 240].map(|level| rig.rows(&format!("rollup WHERE minutes = {level}")));
    assert_eq!(cells, [19, 4, 2]);
}

#[test]
fn what_was_recorded_during_a_batch_never_expires() {
    for is_packed in [false, true] {
        let mut rig = Rig::new();
        let midnight = START - START % DAY;
        let (sealed, open, now) = (midnight + DAY + HOUR, midnight + 3 * DAY, midnight + 9 * DAY);
        rig.record(midnight..now);
        if is_packed {
            rig.pack_before(now);
        }
        let (number, record, digests, signature) = Default::default();
        let row = BatchRow { number, times: [sealed, sealed + HOUR], record, digests, signature };
        Ledger::open(&rig.path).unwrap().add_batch(&row).unwrap();
        let mut pending = Pending::default();
        let text = Some(format!(r#"{{"from":{open},"to":{}}}"#, open + HOUR));
        pending.save(StateChange::Batch { number: "2".into(), text });
        rig.store.commit(&pending).unwrap();

        let retention = Retention { raw: hours(24), rollups: hours(48), ..Retention::default() };
        rig.expire(retention, EVERYTHING, now);
        let reader = rig.reader();
        let edges = Vec::from_iter((0..=9).map(|day| midnight + day * DAY));
        let all = history(&reader);
        let samples = |day: &[i64]| {
            all.iter().filter(|one| (day[0]..day[1]).contains(&one.time.millis())).count()
        };
        let kept = if is_packed { 144 } else { 7 };
        assert_eq!(Vec::from_iter(edges.windows(2).map(samples))[..7], [0, kept, 0, kept, 0, 0, 0]);
        let rolled = Vec::from_iter(summaries(&reader, &edges).iter().map(|day| day[0].good));
        assert_eq!(rolled[..6], [0, 144, 0, 144, 0, 0]);
    }
}
