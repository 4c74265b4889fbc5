use std::time::Duration;

use super::*;
use crate::site::services::{Account, Role};
use crate::store::{self, Retention};

fn sealed() -> Rig {
    let mut rig = Rig::new(STEAM);
    rig.record("°C", 0..1200, |second| if second == 7 { [1e-7, f64::NAN] } else { cycle(second) });
    rig.log(30, &Event::Stop {});
    let mut examined = rig.seal("A-1", 1080);
    let user = Account { name: "qa".into(), hash: String::new(), role: Role::Operator };
    let correction =
        Remark::correction(examined.details(), Field::Product, "Soup", "qa".into(), "left out");
    for remark in [correction, Remark::review(&user, Decision::Released, "fine")] {
        rig.book().remark(&mut examined, remark.unwrap()).unwrap();
    }
    rig
}

fn faults(database: &std::path::Path) -> Vec<Vec<Finding>> {
    let mut all = Vec::new();
    let take = |one: Verified| {
        all.push(one.faults);
        true
    };
    Book::open(database).unwrap().verify(None, take).unwrap();
    all
}

#[test]
fn packing_a_backup_a_restore_and_salvage_keep_the_seal_valid() {
    let Rig { store, database, _folder, .. } = sealed();
    drop(store);
    let backup = database.with_file_name("copy.db");
    store::back_up(&database, &backup, &|_| true).unwrap();
    assert_eq!(faults(&backup), [[Finding::NoRegister]]);
    store::pack(&database, Duration::from_hours(1), &|_| true).unwrap();
    assert!(store::check(&database, &|_| true).unwrap().readings == 0);
    assert_eq!(faults(&database), [[]]);
    store::salvage(&database, &database, &Retention::default(), &|_| true).unwrap();
    assert_eq!(faults(&database), [[]]);
    store::restore(&database, &backup, &|_| true).unwrap();
    assert_eq!((note_restore(&database).unwrap(), faults(&database)), (0, vec![vec![]]));
    let listed = Book::open(&database).unwrap().list(&Search {
        words: "SOUP a-1".into(),
        limit: 9,
        ..Search::default()
    });
    assert_eq!(listed.unwrap()[0].review, Some(Decision::Released));
}

#[test]
fn a_batch_that_a_restore_has_lost_is_told_of_and_its_number_is_not_given_again() {
    let rig = sealed();
    let backup = rig.database.with_file_name("copy.db");
    store::back_up(&rig.database, &backup, &|_| true).unwrap();
    rig.seal("2", 1100);
    let Rig { store, database, _folder, .. } = rig;
    drop(store);
    store::restore(&database, &backup, &|_| true).unwrap();
    assert_eq!(faults(&database), [vec![], vec![Finding::BatchRemoved]]);
    assert_eq!(note_restore(&database).unwrap(), 1);
    assert!(matches!(faults(&database)[1][..], [Finding::BatchLost(_)]));
    assert!(Book::open(&database).unwrap().numbers().unwrap().contains(&"2".to_owned()));
}

#[test]
fn a_seal_made_with_another_key_is_refused() {
    let (own, other) = (sealed(), sealed());
    std::fs::copy(own.database.with_extension("seals"), other.database.with_extension("seals"))
        .unwrap();
    assert_eq!(faults(&other.database)[0][0], Finding::ForeignKey);
    let mut examined = other.book().examine("a-1").unwrap();
    assert_eq!(examined.remarks, []);
    let user = Account { name: "qa".into(), hash: String::new(), role: Role::Admin };
    let release = Remark::review(&user, Decision::Released, "fine").unwrap();
    assert!(matches!(other.book().remark(&mut examined, release), Err(BatchError::Altered(_))));
}

#[test]
fn sealing_again_after_a_crash_changes_nothing() {
    let rig = sealed();
    let examined = rig.book().examine("A-1").unwrap();
    assert_eq!(rig.book().seal(&examined.batch).unwrap().1, examined.seal.unwrap().0);
    assert_eq!(faults(&rig.database), [[]]);
}
