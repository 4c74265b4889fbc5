use super::*;
use crate::store::archive::Packer;

const EDGES: [i64; 6] =
    [0, START + 12_345, START + DAY / 3, START + DAY + 1, START + 2 * DAY, START + 9 * DAY];

/// Every sample with its reading's number, as a publisher gets them.
fn by_number(reader: &mut Reader, count: u32) -> Vec<(i64, Vec<Sample>)> {
    let mut all: Vec<(i64, _)> = Vec::new();
    loop {
        let page = reader.readings_after(all.last().map_or(0, |(id, _)| *id), count).unwrap();
        if page.is_empty() {
            return all;
        }
        all.extend(page.iter().map(|stored| (stored.id, samples_of(reader, stored))));
    }
}

/// Three days, and then some readings under a clock that was a day behind.
fn recorded() -> Rig {
    let mut rig = Rig::new();
    rig.store.commit(&mixed(1, START, 500, 3 * DAY / 500)).unwrap();
    rig.store.commit(&mixed(2, START + DAY, 50, 7000)).unwrap();
    rig.roll_up();
    rig
}

#[test]
fn all_reads_give_the_same_after_each_step_of_packing_and_after_a_crash_there() {
    let mut rig = recorded();
    let all = |rig: &Rig| {
        let mut reader = rig.reader();
        let next =
            [0, START + DAY / 2, START + 8 * DAY].map(|time| reader.next_time(time).unwrap());
        (
            history(&reader),
            by_number(&mut reader, 70),
            summaries(&reader, &EDGES),
            next,
            reader.end_time().unwrap(),
        )
    };
    let expected = all(&rig);
    let mut dice = fastrand::Rng::with_seed(3);
    let mut packer = Packer::default();
    while packer.step(&mut rig.store, before(START + 9 * DAY)).unwrap() {
        assert!(all(&rig) == expected);
        if dice.u8(..5) == 0 {
            packer = Packer::default();
        }
    }
    assert_eq!([rig.rows("reading"), rig.rows("rollup")], [0, 0]);
}

#[test]
fn a_read_that_packing_overtakes_misses_nothing() {
    let mut rig = Rig::new();
    rig.store.commit(&mixed(1, START, 7000, 30_000)).unwrap();
    rig.roll_up();
    let mut reader = rig.reader();
    let expected = history(&reader);
    let first = reader.readings_after(0, 10).unwrap().len();
    let mut seen = Vec::new();
    let mut packer = Packer::default();
    let selection = reader.selection(reader.series.keys().copied());
    reader
        .scan(&selection, 0..i64::MAX, |stored| {
            seen.extend(samples_of(&reader, stored));
            if stored.id % 250 == 0 {
                packer.step(&mut rig.store, before(START + 9 * DAY))?;
            }
            Result::Ok(())
        })
        .unwrap();
    assert!(seen == expected && rig.rows("reading") < 4000);
    assert_eq!(first + reader.readings_after(10, 9000).unwrap().len(), 7000);
}

#[test]
fn only_what_is_older_than_the_cutoff_and_rolled_up_is_packed() {
    let mut rig = recorded();
    rig.pack_before(START + DAY / 2);
    assert_eq!(rig.rows(&format!("reading WHERE time < {}", START + DAY / 2)), 0);
    assert!(rig.rows(&format!("reading WHERE time < {}", START + DAY / 2 + 20 * MINUTE)) > 0);
    rig.store.commit(&mixed(3, START, 10, 1000)).unwrap();
    rig.pack_before(START + DAY / 2);
    assert_eq!(rig.rows(&format!("reading WHERE time < {}", START + DAY / 2)), 10);
}

#[test]
fn readings_that_come_for_a_day_while_it_is_packed_are_counted_once() {
    let mut rig = recorded();
    let mut packer = Packer::default();
    let mut seed = 0;
    while packer.step(&mut rig.store, before(START + 9 * DAY)).unwrap() {
        seed += 1;
        if seed < 40 && seed % 6 == 0 || (5..9).contains(&seed) {
            rig.store.commit(&mixed(seed, START, 3, 1000)).unwrap();
        }
        rig.roll_up();
    }
    let reader = rig.reader();
    let counted: i64 =
        summaries(&reader, &[0, START + 9 * DAY])[0].iter().map(Summary::count).sum();
    assert_eq!(counted as usize, history(&reader).len());
}

#[test]
fn a_pack_with_one_wrong_bit_is_an_error_and_no_value() {
    let mut rig = recorded();
    rig.pack_before(START + 9 * DAY);
    let sql = "SELECT id, data FROM pack WHERE part = 0 ORDER BY length(data) DESC";
    let (id, mut data): (i64, Vec<u8>) =
        rig.store.connection.query_row(sql, [], |row| row.try_into()).unwrap();
    data[20] ^= 1;
    rig.store.connection.execute("UPDATE pack SET data = ? WHERE id = ?", (data, id)).unwrap();
    let error = rig.reader().readings_after(0, 1000).err().unwrap();
    assert!(error.to_string().contains("of the archive is damaged"));
}
