use super::*;
use crate::model::{PointValue, Quality, Sample, ValueKind};
use crate::store::{Encoder, Pending, Store};

/// 2026-01-05T00:00Z.
const MIDNIGHT: i64 = 1_767_571_200_000;
const SITE: &str = "format = 1\n[[bus]]\nname = 'line'\nlink = 'tcp://127.0.0.1:1'
    [[bus.device]]\nname = 'a'\nid = 1\nprofile = 'flex4025'\npoints = ['ch0.value', 'ch1.value', 'ch2.value']
    [[channel]]\npoint = 'a/ch1.value'\ncounter = true\n[[channel]]\npoint = 'a/*'\nlabel = 'Shelf'\n[[alarm]]\npoint = 'a/ch0.value'\nlow = 2\nhigh = 8";

/// Two days at 20 s. The first has an hour at 25 °C and a spike, and the second lacks six hours.
fn record(store: &mut Store) {
    let (mut pending, mut encoder) = (Pending::default(), Encoder::default());
    for second in (0..2 * 86_400).step_by(20).filter(|second| !(108_000..129_600).contains(second))
    {
        let celsius = match second {
            36_000..39_600 => 25.0,
            100_020 => 1.5,
            _ => 5.0,
        };
        let sample = |point: &str, unit: &str, value: f64| Sample {
            time: Time::from_millis(MIDNIGHT + second * 1000),
            id: 1,
            point: point.into(),
            value: PointValue::from(value),
            raw: None,
            unit: Some(unit.into()),
            quality: Quality::Good,
            error: None,
            kind: ValueKind::Number,
            beyond: None,
        };
        pending.readings.extend(encoder.encode(&[
            sample("a/ch0.value", "°C", celsius),
            sample("a/ch1.value", "kWh", second as f64),
        ]));
    }
    store.commit(&pending).unwrap();
    while store.roll_up().unwrap() {}
}

#[test]
fn samples_roll_ups_and_the_archive_give_the_same_figures() {
    let folder = tempfile::tempdir().unwrap();
    let site = Site::parse(&folder.path().join("plant.toml"), SITE).unwrap();
    record(&mut Store::open(&site.database).unwrap());
    let rows = |most_samples| {
        let points = ["a/ch0.value", "a/ch1.value", "a/ch2.value"].map(str::to_owned).into();
        let wanted = Wanted {
            points,
            range: MIDNIGHT..MIDNIGHT + 2 * DAY,
            period: Some(Period::Day),
            zone: TimeZone::UTC,
        };
        let report = PeriodReport::make_from(
            &Reader::open(&site.database).unwrap(),
            &site,
            wanted,
            most_samples,
        )
        .unwrap();
        assert_eq!(report.rows[1].name, "Shelf [a/ch1.value]");
        let figures = |row: &PeriodRow| {
            let all = [
                &row.min,
                &row.mean,
                &row.max,
                &row.outside_seconds,
                &row.mkt,
                &row.increase,
                &Some(row.coverage.clone()),
            ];
            let minute = row
                .min_time
                .zip(row.max_time)
                .map(|(min, max)| [min, max].map(|time| (time.millis() - MIDNIGHT) / MINUTE));
            (all.map(|one| one.as_ref().map_or("-", Number::digits)).join(" "), minute)
        };
        Vec::from_iter(report.rows.iter().map(figures))
    };
    let check = || {
        for (most_samples, spike) in [(MAX_SAMPLES, 20), (0, 60)] {
            let rows = rows(most_samples);
            assert_eq!(rows[0], ("5 5.83333 25 3600 7.75642 - 1".to_owned(), Some([0, 600])));
            assert!(rows[1].0.ends_with(" - - 86380 1"), "{rows:?}");
            assert_eq!(rows[2], ("- - - - - - 0".to_owned(), None));
            assert!(
                rows[3].0.starts_with(&format!("1.5 4.99892 5 {spike} 4.999"))
                    && rows[3].0.ends_with(" 0.75"),
                "{rows:?}"
            );
            assert_eq!(rows[3].1, Some([1667, 1440]));
            assert!(rows[4].0.ends_with(" 86400 0.75"), "{rows:?}");
        }
    };
    check();
    crate::store::pack(&site.database, std::time::Duration::from_hours(1), &|_| true).unwrap();
    check();
}
