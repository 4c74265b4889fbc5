mod lethality;
mod seal;
mod verdict;

use std::path::PathBuf;

use super::*;
use crate::model::{Event, LoggedEvent, Number, PointValue, Quality, Sample, Time, ValueKind};
use crate::site::Site;
use crate::store::{Encoder, Pending, Store};
use crate::text::Language;

/// 2026-01-05T08:00Z.
const START: i64 = 1_767_600_000_000;
const STEAM: &str = "lethality = { preset = 'F0', min = 15 }\nhold = { preset = 121 }";

/// A site whose process `steam` has two probes, with its database.
struct Rig {
    site: Site,
    store: Store,
    database: PathBuf,
    _folder: tempfile::TempDir,
}

fn site_text(keys: &str) -> String {
    format!(
        "format = 1\n[[bus]]\nname = 'line'\nlink = 'tcp://127.0.0.1:1'
        [[bus.device]]\nname = 'rec'\nid = 1\nprofile = 'plr1400'\npoints = ['ch1.value', 'ch2.value', 'ch1.f0']
        [[process]]\nname = 'steam'\npoints = ['rec/ch*.value']\n{keys}"
    )
}

impl Rig {
    fn new(keys: &str) -> Self {
        let _folder = tempfile::tempdir().unwrap();
        let site = Site::parse(&_folder.path().join("plant.toml"), &site_text(keys))
            .unwrap_or_else(|error| panic!("{error}"));
        Self {
            store: Store::open(&site.database).unwrap(),
            database: site.database.clone(),
            site,
            _folder,
        }
    }

    /// A sample of both probes at each of `seconds`. NaN is a missing value.
    fn record(
        &mut self,
        unit: &str,
        seconds: impl Iterator<Item = i64>,
        values: impl Fn(i64) -> [f64; 2],
    ) {
        let (mut pending, mut encoder) = (Pending::default(), Encoder::default());
        for second in seconds {
            let sample = |(value, channel): (f64, u8)| Sample {
                time: Time::from_millis(START + second * 1000),
                id: 1,
                point: format!("rec/ch{channel}.value").into(),
                value: Number::from_f64(value).map_or(PointValue::Null, PointValue::Number),
                raw: None,
                unit: Some(unit.into()).filter(|_| !unit.is_empty()),
                quality: if value.is_nan() { Quality::Missing } else { Quality::Good },
                error: None,
                kind: ValueKind::Number,
                beyond: None,
            };
            pending.readings.extend(
                encoder.encode(&Vec::from_iter(values(second).into_iter().zip(1..).map(sample))),
            );
        }
        self.store.commit(&pending).unwrap();
    }

    fn log(&mut self, second: i64, event: &Event) {
        let mut pending = Pending::default();
        pending
            .events
            .push_back((LoggedEvent::new(Time::from_millis(START + second * 1000), event), None));
        self.store.commit(&pending).unwrap();
    }

    fn book(&self) -> Book {
        Book::open(&self.database).unwrap()
    }

    /// Seals the first so many seconds, and reads them back.
    fn seal(&self, number: &str, seconds: i64) -> Examined {
        let (process, number, details, by) =
            ("steam".into(), number.into(), Details::default(), "qa".into());
        let marking =
            Marking { process, number, times: [START, START + seconds * 1000], details, by };
        let batch = self.book().mark(&self.site, marking).unwrap();
        self.book().seal(&batch).unwrap();
        self.book().examine(&batch.number).unwrap()
    }
}

/// The verdict, and the reason that decides.
fn outcome(examined: &Examined) -> String {
    let clock = |time: Time| format!("{} s", (time.millis() - START) / 1000);
    format!("{}: {}", examined.findings.verdict, examined.view(clock, Language::English).reasons[0])
}

/// It holds from 60 s to 1020 s, which is a minute longer than it must.
fn cycle(second: i64) -> [f64; 2] {
    if (60..=1020).contains(&second) { [121.5, 121.1] } else { [116.0; 2] }
}
