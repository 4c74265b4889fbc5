use super::*;
use crate::model::{Alarm, Cause, Level, Number, PointValue, Quality, Sample, Time, ValueKind};

const START: i64 = 1_767_600_000_000;
const DAY: i64 = 86_400_000;

fn sample(time: i64, value: PointValue) -> Sample {
    Sample {
        time: Time::from_millis(time),
        id: 1,
        point: "a/b".into(),
        quality: if value.is_null() { Quality::Missing } else { Quality::Good },
        value,
        raw: None,
        unit: None,
        error: None,
        kind: ValueKind::Number,
    }
}

fn commit(store: &mut Store, samples: impl Iterator<Item = Sample>) {
    let mut pending = Pending::default();
    let mut encoder = Encoder::default();
    pending.readings.extend(samples.flat_map(|sample| encoder.encode(&[sample])));
    store.commit(&pending).unwrap();
}

fn store(store: &mut Store, samples: &[(i64, Option<i32>)]) {
    let value =
        |value: Option<i32>| value.map_or(PointValue::Null, |value| f64::from(value).into());
    commit(store, samples.iter().map(|(time, number)| sample(*time, value(*number))));
}

#[test]
fn every_kind_of_sample_comes_back_as_it_was() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("test.db");
    let coded =
        |value| Sample { raw: Some(5u8.into()), kind: ValueKind::Code, ..sample(START, value) };
    let samples = [
        Sample {
            unit: Some("°C".into()),
            ..sample(START, PointValue::Number(Number::parse("20.10").unwrap()))
        },
        sample(START, PointValue::Null),
        Sample { kind: ValueKind::Code, ..sample(START, PointValue::Bool(true)) },
        coded(PointValue::Text("[auto]".into())),
        coded(PointValue::Flags(vec!["low".into(), "high".into()])),
        Sample {
            quality: Quality::Error,
            error: Some(Cause::text("no reply")),
            kind: ValueKind::Text,
            ..sample(START, PointValue::Null)
        },
    ];
    commit(&mut Store::open(&path).unwrap(), samples.iter().cloned());
    let mut reader = Reader::open(&path).unwrap();
    let mut read = Vec::new();
    for stored in reader.readings_after(0, 100).unwrap() {
        read.extend(reader.items(&stored).flat_map(|(id, item)| reader.sample(&stored, id, item)));
    }
    assert_eq!(read, samples);
}

#[test]
fn saved_state_outlasts_the_process() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("test.db");
    let alarm = Alarm {
        value: Number::parse("190.0"),
        ..Alarm::new("a/b", Level::High, Time::from_millis(START))
    };
    let gone = Alarm { level: Level::Low, ..alarm.clone() };
    let position = Position { reading: 7, event: 3 };
    let writer = Writer::start(
        Store::open(&path).unwrap(),
        Retention::default(),
        std::sync::Arc::new(|_| ()),
    );
    for change in [
        StateChange::Running(true),
        StateChange::Alarm(alarm.clone()),
        StateChange::Alarm(gone.clone()),
        StateChange::Alarm(Alarm { active: false, acknowledged: true, ..gone }),
        StateChange::Cursor { publisher: "mqtt", position },
        StateChange::DeviceRecord { device: "a".into(), record: "x/y".into(), text: "1".into() },
    ] {
        writer.save(change);
    }
    writer.close().unwrap();
    let saved = Store::open(&path).unwrap().saved;
    assert!(saved.was_running && saved.last_alive.is_some());
    assert_eq!(saved.identity, writer.opened_with.identity);
    assert_eq!(saved.alarms, [alarm]);
    assert_eq!(saved.cursors["mqtt"], position);
    assert_eq!(saved.device_records[&("a".into(), "x/y".into())], "1");
}

#[test]
fn summaries_equal_the_samples_whatever_the_range_and_the_order_of_times() {
    let folder = tempfile::tempdir().unwrap();
    let mut dice = fastrand::Rng::with_seed(6);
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
