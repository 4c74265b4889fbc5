use std::sync::Arc;

use super::*;

const START: i64 = 1_767_600_000_000;
const DAY: i64 = 86_400_000;

fn reading(time: i64, value: Option<i32>) -> Reading {
    let series = Series { point: "a/b".into(), unit: String::new(), kind: Kind::Number };
    let data = Ok(value.map_or("[null]".to_owned(), |value| format!("[{value}]")));
    Reading { time, shape: Arc::new(Shape { device_id: 1, series: vec![series] }), data }
}

fn store(store: &mut Store, samples: &[(i64, Option<i32>)]) {
    let readings = samples.iter().map(|(time, value)| reading(*time, *value)).collect();
    store.commit(&Batch { readings, ..Batch::default() }).unwrap();
}

#[test]
fn summaries_equal_the_samples_whatever_the_range_and_the_order_of_times() {
    let (folder, mut dice) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(6));
    let path = folder.path().join("test.db");
    let mut writer = Store::open(&path).unwrap();
    let sample =
        |_| (START + dice.i64(0..5 * DAY), (dice.u8(..10) > 0).then(|| dice.i32(-999..999)));
    let samples: Vec<_> = (0..3000).map(sample).collect();
    for (index, part) in samples.chunks(1000).enumerate() {
        store(&mut writer, part);
        while index < 2 && writer.roll_up().unwrap() {}
    }
    let reader = Reader::open(&path).unwrap();
    for _ in 0..100 {
        let from = START + dice.i64(-DAY..5 * DAY);
        let longest = [60_000, 3_600_000, 6 * DAY][dice.usize(..3)];
        let edges = Reader::edges(from..from + dice.i64(1..longest), dice.u32(1..40));
        for (edges, bucket) in edges.windows(2).zip(reader.summarize(&[1], &edges).unwrap()) {
            let inside = || samples.iter().filter(|(time, _)| (edges[0]..edges[1]).contains(time));
            let values = || inside().filter_map(|(_, value)| value.map(f64::from));
            let Summary { good, bad, min, max, sum } = bucket[0];
            assert_eq!(
                (good as usize, (good + bad) as usize),
                (values().count(), inside().count())
            );
            if good > 0 {
                let extremes = (values().reduce(f64::min), values().reduce(f64::max));
                assert_eq!(((Some(min), Some(max)), sum), (extremes, values().sum()));
            }
        }
    }
}

#[test]
fn a_clock_that_jumps_ahead_expires_no_history() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("test.db");
    let mut writer = Store::open(&path).unwrap();
    let mut samples: Vec<_> = (0..240).map(|hour| (START + hour * DAY / 24, Some(1))).collect();
    samples.push((START + 4000 * DAY, Some(1)));
    store(&mut writer, &samples);
    while writer.roll_up().unwrap() {}
    let mut oldest_after = |days: u64| {
        let raw = Some(std::time::Duration::from_hours(24 * days));
        let sent = Position { reading: i64::MAX, event: i64::MAX };
        writer
            .expire(&Retention { raw, ..Retention::default() }, sent, START + 4000 * DAY + 1)
            .unwrap();
        Reader::open(&path).unwrap().extent().unwrap().unwrap().start
    };
    assert_eq!(oldest_after(30), START);
    assert_eq!((oldest_after(5) - START) / DAY, 5);
}
