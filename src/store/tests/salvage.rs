use std::fs;
use std::path::Path;

use super::*;
use crate::model::{Event, LoggedEvent};
use crate::store::salvage::Lost;

const PAGE: usize = 4096;
const DAYS: [i64; 2] = [0, START + 9 * DAY];

/// A closed database with every table in use, and its bytes. The first day has only roll-ups left.
fn recorded() -> (Rig, Vec<u8>) {
    let mut rig = Rig::new();
    rig.store.commit(&mixed(3, START - DAY, 100, 20_000)).unwrap();
    rig.roll_up();
    rig.store.connection.execute("DELETE FROM reading", []).unwrap();
    rig.store.commit(&mixed(1, START, 3000, 500)).unwrap();
    let mut pending = mixed(2, START + DAY, 800, 3000);
    let outage =
        |index| Event::Outage { from: Time::from_millis(index), to: Time::from_millis(index) };
    let events = (0..500)
        .map(|index| LoggedEvent::new(Time::from_millis(START + index * 1000), &outage(index)));
    pending.events.extend(events.map(|event| (event, None)));
    rig.store.commit(&pending).unwrap();
    rig.roll_up();
    rig.pack_before(START + DAY - 1);
    rig.store.checkpoint().unwrap();
    let bytes = fs::read(&rig.path).unwrap();
    (rig, bytes)
}

fn save(source: &Path, into: &Path) -> Salvaged {
    let raw = Some(std::time::Duration::from_hours(1));
    salvage(source, into, &Retention { raw, ..Retention::default() }, &|_| true).unwrap()
}

fn events(reader: &Reader) -> usize {
    reader.events(&EventFilter::default(), 9999).unwrap().len()
}

/// By point, what the roll-ups say of all time.
fn totals(reader: &Reader) -> Vec<(String, i64, Option<[f64; 3]>)> {
    let all = reader.series.values().zip(summaries(reader, &DAYS).concat());
    let mut all = Vec::from_iter(
        all.map(|(series, one)| (format!("{series:?}"), one.count(), one.figures())),
    );
    all.sort_by(|one, other| one.0.cmp(&other.0));
    all
}

#[test]
fn whichever_table_or_index_is_damaged_that_is_found_and_only_its_own_rows_are_lost() {
    let (rig, bytes) = recorded();
    let reader = rig.reader();
    let whole = history(&reader);
    // Of each tree: its root, a leaf from the middle, and an overflow page.
    let sql = "SELECT name, pagetype, pageno, ncell FROM (SELECT *, row_number() OVER own AS place, count(*) OVER own AS size
        FROM dbstat WINDOW own AS (PARTITION BY name, pagetype)) WHERE place = size / 2 + 1";
    let mut select = reader.connection.prepare(sql).unwrap();
    let pages = select.query_map([], |row| <(String, String, u32, u32)>::try_from(row)).unwrap();
    let pages = Vec::from_iter(pages.map(Result::unwrap));
    assert!(pages.len() > 22, "{pages:?}");
    for (name, kind, page, cells) in pages {
        let what = format!("{kind} of {name}");
        let folder = tempfile::tempdir().unwrap();
        let [damaged, fresh] = ["damaged.db", "fresh.db"].map(|name| folder.path().join(name));
        let mut spoiled = bytes.clone();
        spoiled[(page as usize - 1) * PAGE..][..PAGE].fill(0xA5);
        fs::write(&damaged, &spoiled).unwrap();
        assert!(!check(&damaged, &|_| true).unwrap().findings.is_empty(), "{what}");

        let salvaged = save(&damaged, &fresh);
        assert!(
            fs::read(&damaged).unwrap() == spoiled
                && check(&fresh, &|_| true).unwrap().findings.is_empty()
        );
        let saved = Reader::open(&fresh).unwrap();
        let lost = |kind| salvaged.losses.iter().filter(move |loss| loss.lost == kind);
        let count = |kind| lost(kind).filter_map(|loss| loss.count).sum::<u64>();
        let mut kept = history(&saved).into_iter().peekable();
        let mut gone =
            Vec::from_iter(whole.iter().filter(|sample| kept.next_if_eq(sample).is_none()));
        assert_eq!(kept.next(), None, "{what} has brought a sample that never was");
        assert_eq!(events(&saved) + count(Lost::Events) as usize, 500, "{what}");
        match (&*name, &*kind) {
            ("reading", "leaf") => assert_eq!(count(Lost::Readings), u64::from(cells)),
            ("event", "leaf") => assert_eq!(count(Lost::Events), u64::from(cells)),
            ("pack", "leaf" | "overflow") => {
                assert!(!salvaged.losses.is_empty() && gone.len() < whole.len())
            }
            _ => assert!(
                salvaged.losses.is_empty() && totals(&saved) == totals(&reader),
                "{what}: {salvaged:?}"
            ),
        }
        // Replies do not arrive quite in the order of their times, so one at each end may lie outside.
        gone.retain(|sample| {
            !salvaged
                .losses
                .iter()
                .any(|loss| loss.from <= Some(sample.time) && Some(sample.time) <= loss.to)
        });
        assert!(
            gone.len() < 3,
            "{what} has lost samples outside the spans that it lists: {gone:?}"
        );
    }
}

#[test]
fn salvaging_twice_or_onto_a_backup_adds_only_what_is_lacking() {
    let (mut rig, _) = recorded();
    let copy = rig.path.with_file_name("copy.db");
    back_up(&rig.path, &copy, &|_| true).unwrap();
    let more = mixed(4, START + 2 * DAY, 50, 1000);
    rig.store.commit(&more).unwrap();
    assert_eq!(save(&rig.path, &copy).samples, more.sample_count());
    let again = save(&rig.path, &copy);
    assert_eq!((again.samples, again.events, again.unreadable_pages), (0, 0, 0));
    let (ours, theirs) = (rig.reader(), Reader::open(&copy).unwrap());
    assert!(history(&ours) == history(&theirs));
    assert_eq!(totals(&ours), totals(&theirs));
}

#[test]
fn with_all_names_lost_the_values_are_still_saved() {
    let (rig, mut bytes) = recorded();
    bytes[..9 * PAGE].fill(0);
    let [damaged, fresh] = ["damaged.db", "fresh.db"].map(|name| rig.path.with_file_name(name));
    fs::write(&damaged, bytes).unwrap();
    assert!(!save(&damaged, &fresh).nameless.is_empty());
    let values = |reader: Reader| {
        Vec::from_iter(history(&reader).into_iter().map(|one| (one.time, one.value)))
    };
    assert!(values(Reader::open(&fresh).unwrap()) == values(rig.reader()));
}

#[test]
fn random_damage_never_panics() {
    let (rig, bytes) = recorded();
    let mut dice = fastrand::Rng::with_seed(14);
    for round in 0..8 {
        let mut spoiled = bytes[..bytes.len() - dice.usize(..3 * PAGE)].to_vec();
        for _ in 0..400 {
            let place = dice.usize(100..spoiled.len());
            spoiled[place] = dice.u8(..);
        }
        let [damaged, fresh] =
            ["damaged", "fresh"].map(|name| rig.path.with_file_name(format!("{name}{round}.db")));
        fs::write(&damaged, spoiled).unwrap();
        assert!(!check(&damaged, &|_| true).unwrap().findings.is_empty());
        assert!(save(&damaged, &fresh).samples > 0);
        assert!(check(&fresh, &|_| true).unwrap().findings.is_empty());
    }
}
