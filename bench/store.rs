//! The store beside a plain SQLite table with a row for each sample.
//! It leaves 30 days of one device in `target/month.db`, for the page's benchmark.

#[path = "../src/model/mod.rs"]
#[allow(unused)]
mod model;
#[path = "../src/store/mod.rs"]
#[allow(unused)]
mod store;
#[path = "../src/text/mod.rs"]
#[allow(unused)]
mod text;

use std::error::Error;
use std::ops::Range;
use std::path::Path;

use std::time::Instant;

use fieldhand_device::Decimal;
use model::{PointValue, Quality, Sample, Time, ValueKind};
use rusqlite::Connection;
use store::{Detail, Encoder, Pending, Reader, Store};

type Result<T = ()> = std::result::Result<T, Box<dyn Error>>;

const POINTS: i64 = 16;
const MONTH: i64 = 30 * 86_400;

/// A temperature that drifts, with noise in its last digit.
fn tenths(point: i64, second: i64) -> i64 {
    1400 + 30 * point
        + ((second as f64 / 90_000.0 + point as f64).sin() * 200.0) as i64
        + fastrand::i64(0..4)
}

fn record(path: &Path, devices: u8, seconds: Range<i64>, per_commit: usize) -> Result {
    let device = |id| {
        Vec::from_iter((0..POINTS).map(|point| Sample {
            time: Time::from_millis(0),
            id,
            point: format!("d{id}/ch{point}.value").into(),
            value: PointValue::Null,
            raw: None,
            unit: Some("°C".into()),
            quality: Quality::Good,
            error: None,
            kind: ValueKind::Number,
            beyond: None,
        }))
    };
    let mut devices = Vec::from_iter((1..=devices).map(device));
    let mut store = Store::open(path)?;
    let mut encoder = Encoder::default();
    for first in seconds.clone().step_by(per_commit) {
        let mut pending = Pending::default();
        for second in first..seconds.end.min(first + per_commit as i64) {
            for samples in &mut devices {
                for (sample, point) in samples.iter_mut().zip(0..) {
                    sample.time = Time::from_millis(second * 1000 + i64::from(sample.id));
                    sample.value =
                        PointValue::Number(Decimal::new(tenths(point, second), 1).into());
                }
                pending.readings.extend(encoder.encode(samples));
            }
        }
        store.commit(&pending)?;
        while (per_commit > 1 || first % 60 == 0) && store.roll_up()? {}
    }
    Ok(())
}

fn record_plainly(path: &Path, points: i64, seconds: Range<i64>, per_commit: usize) -> Result {
    let mut connection = Connection::open(path)?;
    connection.execute_batch(
        "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;
        CREATE TABLE sample (point, time, value, PRIMARY KEY (point, time)) WITHOUT ROWID",
    )?;
    for first in seconds.step_by(per_commit) {
        let transaction = connection.transaction()?;
        for second in first..first + per_commit as i64 {
            let mut insert =
                transaction.prepare_cached("INSERT INTO sample VALUES (?, ?, ? / 10.0)")?;
            for point in 0..points {
                insert.execute([point, second * 1000, tenths(point % POINTS, second)])?;
            }
        }
        transaction.commit()?;
    }
    Ok(())
}

/// The median time of each of `count` jobs, which take turns so that all meet the same noise.
fn median_millis(count: usize, rounds: usize, work: impl Fn(usize) -> Result) -> Result<Vec<f64>> {
    let mut times = vec![Vec::new(); count];
    for job in (0..count).cycle().take(count * rounds) {
        let start = Instant::now();
        work(job)?;
        times[job].push(start.elapsed().as_secs_f64() * 1000.0);
    }
    for times in &mut times {
        times.sort_by(f64::total_cmp);
    }
    Ok(times.iter().map(|times| times[rounds / 2]).collect())
}

fn writing(folder: &Path, now: i64) -> Result {
    println!("\n## Storing 1,600 points, with a commit for each second\n");
    println!("| Store | Samples a second | Ratio | Bytes a sample |\n| --- | --- | --- | --- |");
    let mut plain_rate = None;
    for (name, seconds) in [("plain table", 600), ("fieldhand", 3600)] {
        let (path, start) = (folder.join(name), Instant::now());
        match plain_rate {
            None => record_plainly(&path, 100 * POINTS, now - seconds..now, 1)?,
            Some(_) => record(&path, 100, now - seconds..now, 1)?,
        }
        let samples = (100 * POINTS * seconds) as f64;
        let (rate, size) = (samples / start.elapsed().as_secs_f64(), path.metadata()?.len() as f64);
        println!(
            "| {name} | {rate:.0} | {:.1} | {:.1} |",
            rate / *plain_rate.get_or_insert(rate),
            size / samples
        );
    }
    Ok(())
}

fn reading(folder: &Path, now: i64) -> Result {
    println!("\n## 1,000 buckets over 30 days of one-second samples\n");
    println!(
        "| Store | Days held | Points | Time | Times as fast |\n| --- | --- | --- | --- | --- |"
    );
    record_plainly(&folder.join("plain"), 1, now - MONTH..now, 86_400)?;
    let plain = Connection::open(folder.join("plain"))?;
    let sql = "SELECT count(*) FROM (SELECT min(value), avg(value), max(value) FROM sample WHERE point = 0 GROUP BY time / ?)";
    let peer = median_millis(1, 9, |_| Ok(plain.query_row(sql, [MONTH], |_| Ok(()))?))?[0];
    println!("| plain table | 30 | 1 | {peer:.1} ms | 1 |");
    let path = |months: i64| folder.join(format!("{months}.db"));
    for months in [1, 10] {
        record(&path(months), 1, now - months * MONTH..now, 3600)?;
    }
    let jobs = [(1, 1), (10, 1), (1, POINTS), (10, POINTS)];
    let times = median_millis(jobs.len(), 101, |job| {
        let ((months, points), edges) =
            (jobs[job], Reader::edges((now - MONTH) * 1000..now * 1000, 1000));
        let reader = Reader::open(&path(months))?;
        let buckets =
            reader.summarize(&reader.selection(1..=points), &edges, Detail::Figures)?.buckets;
        assert_eq!(buckets.iter().flatten().map(|one| one.good).sum::<i64>(), points * MONTH);
        Ok(())
    })?;
    for ((months, points), millis) in jobs.into_iter().zip(times) {
        let ratio = peer * points as f64 / millis;
        println!("| fieldhand | {} | {points} | {millis:.1} ms | {ratio:.0} |", 30 * months);
    }
    Ok(std::fs::rename(folder.join("1.db"), "target/month.db")?)
}

fn main() -> Result {
    fastrand::seed(1);
    let (folder, now) = (tempfile::tempdir_in("target")?, jiff::Timestamp::now().as_second());
    writing(folder.path(), now)?;
    reading(folder.path(), now)
}
