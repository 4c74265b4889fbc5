mod archive;
mod expiry;
mod retime;
mod salvage;

use std::path::PathBuf;

use super::*;
use crate::model::{Alarm, Cause, Level, Number, PointValue, Quality, Sample, Time, ValueKind};

const START: i64 = 1_767_600_000_000;

/// A store in a folder of its own.
struct Rig {
    store: Store,
    path: PathBuf,
    _folder: tempfile::TempDir,
}

impl Rig {
    fn new() -> Self {
        let _folder = tempfile::tempdir().unwrap();
        let path = _folder.path().join("test.db");
        let store = Store::open(&path).unwrap();
        store.connection.execute_batch("PRAGMA synchronous = OFF").unwrap();
        Self { store, path, _folder }
    }

    fn restart(self) -> Self {
        drop(self.store);
        Self { store: Store::open(&self.path).unwrap(), ..self }
    }

    fn reader(&self) -> Reader {
        Reader::open(&self.path).unwrap()
    }

    fn roll_up(&mut self) {
        while self.store.roll_up().unwrap() {}
    }

    fn pack_before(&mut self, cutoff: i64) {
        let mut packer = super::archive::Packer::default();
        while packer.step(&mut self.store, before(cutoff)).unwrap() {}
    }

    fn rows(&self, table: &str) -> i64 {
        let sql = format!("SELECT count(*) FROM {table}");
        self.store.connection.query_row(&sql, [], |row| row.get(0)).unwrap()
    }
}

fn before(cutoff: i64) -> Option<super::archive::Scope> {
    Some(super::archive::Scope { cutoff, patience: 0, with_rollups: true })
}

fn samples_of(reader: &Reader, stored: &Stored) -> Vec<Sample> {
    reader
        .items(stored)
        .into_iter()
        .flat_map(|(id, item)| reader.sample(stored, id, item))
        .collect()
}

/// Every sample, by time.
fn history(reader: &Reader) -> Vec<Sample> {
    let mut all = Vec::new();
    let selection = reader.selection(reader.series.keys().copied());
    reader
        .scan(&selection, i64::MIN..i64::MAX, |stored| {
            all.extend(samples_of(reader, stored));
            Result::Ok(())
        })
        .unwrap();
    all
}

fn summaries(reader: &Reader, edges: &[i64]) -> Vec<Vec<Summary>> {
    let selection = reader.selection(reader.series.keys().copied());
    reader.summarize(&selection, edges, Detail::Ends).unwrap().buckets
}

/// `count` replies of two devices, `every` so many milliseconds, with every kind of sample.
fn mixed(seed: u64, start: i64, count: i64, every: i64) -> Pending {
    let mut dice = fastrand::Rng::with_seed(seed);
    let mut pending = Pending::default();
    let mut encoder = Encoder::default();
    for index in 0..count {
        let time = start + index * every + dice.i64(0..3 * every / 2);
        let named = |point: &str, value| Sample { point: point.into(), ..sample(time, value) };
        let number = |digits: String| PointValue::Number(Number::parse(&digits).unwrap());
        let mode = dice.u8(..3);
        let reply = match dice.u8(..10) {
            0 => vec![Sample {
                quality: Quality::Error,
                error: Some(Cause::text(["no reply", "校验错误"][dice.usize(..2)])),
                ..named("a/level", PointValue::Null)
            }],
            1..5 => vec![Sample {
                id: 2,
                ..named("b/count", number((index * 700 % 65536).to_string()))
            }],
            _ => vec![
                named(
                    "a/level",
                    if dice.u8(..9) == 0 {
                        PointValue::Null
                    } else {
                        number(format!("{:.2}", f64::from(dice.i8(..)) / 4.0))
                    },
                ),
                Sample {
                    raw: Some(mode.into()),
                    kind: ValueKind::Code,
                    ..named("a/mode", PointValue::Text(format!("mode {mode}")))
                },
            ],
        };
        pending.readings.extend(encoder.encode(&reply));
    }
    pending
}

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
        beyond: None,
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
        read.extend(samples_of(&reader, &stored));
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
    let writer = Writer::start(&path, false, std::sync::Arc::new(|_| ())).unwrap();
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
    assert_eq!(saved.identity, writer.opened().unwrap().saved.identity);
    assert_eq!(saved.alarms, [alarm]);
    assert_eq!(saved.cursors["mqtt"], position);
    assert_eq!(saved.device_records[&("a".into(), "x/y".into())], "1");
}

#[test]
fn summaries_equal_the_samples_whatever_the_range_and_the_order_of_times() {
    let mut rig = Rig::new();
    let mut dice = fastrand::Rng::with_seed(6);
    let sample =
        |_| (START + dice.i64(0..5 * DAY), (dice.u8(..10) > 0).then(|| dice.i32(-999..999)));
    let samples: Vec<_> = (0..3000).map(sample).collect();
    for (index, part) in samples.chunks(1000).enumerate() {
        store(&mut rig.store, part);
        if index < 2 {
            rig.roll_up();
            rig.pack_before(START + 3 * DAY - index as i64 * DAY);
        }
    }
    let reader = rig.reader();
    for _ in 0..100 {
        let from = START + dice.i64(-DAY..5 * DAY);
        let longest = [60_000, 3_600_000, 6 * DAY][dice.usize(..3)];
        let edges = Reader::edges(from..from + dice.i64(1..longest), dice.u32(1..40));
        for (edges, bucket) in edges.windows(2).zip(summaries(&reader, &edges)) {
            let inside = || samples.iter().filter(|(time, _)| (edges[0]..edges[1]).contains(time));
            let values = || inside().filter_map(|(_, value)| value.map(f64::from));
            let Summary { good, bad, min, max, sum, .. } = bucket[0];
            assert_eq!(
                (good as usize, (good + bad) as usize),
                (values().count(), inside().count())
            );
            if good > 0 {
                let extremes = (values().reduce(f64::min), values().reduce(f64::max));
                assert_eq!(((Some(min), Some(max)), sum), (extremes, values().sum()));
                let last =
                    inside().filter(|(_, value)| value.is_some()).max_by_key(|(time, _)| *time);
                assert_eq!(bucket[0].last(), last.unwrap().1.map(|last| f64::from(last).into()));
            }
        }
    }
}
