//! What no input can bring about.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::*;
use crate::store::{EventFilter, Reader};

const LINE: &str = "format = 1\n[[bus]]\nname = 'line'\nlink = 'tcp://127.0.0.1:1'\n";

/// The error with which a site ends after `harm`, and the messages that it has stored.
fn ending(harm: impl FnOnce(&SiteHandle)) -> (String, Vec<String>) {
    let folder = tempfile::tempdir().unwrap();
    let site = Site::parse(&folder.path().join("site.toml"), LINE).unwrap();
    let listen = Some(([127, 0, 0, 1], 0).into());
    let runtime = Runtime::start(site, listen, Patience::KeepTrying, |_| Arc::new(drop)).unwrap();
    harm(&runtime.site);
    let start = Instant::now();
    while runtime.is_alive() {
        assert!(start.elapsed() < Duration::from_secs(60), "it ran on");
        std::thread::sleep(Duration::from_millis(10));
    }
    let error = runtime.finish().unwrap_err();
    assert!(!error.is_input_mistake());
    let events = Reader::open(&folder.path().join("site.db"))
        .unwrap()
        .events(&EventFilter::default(), 9)
        .unwrap();
    (error.to_string(), events.into_iter().map(|(_, event)| event.message).collect())
}

#[test]
fn a_bus_thread_that_dies_is_logged_and_ends_the_site() {
    let (error, log) =
        ending(|site| drop(site.bus("line").unwrap().tasks.run(|_| panic!("a fault"))));
    assert!(error.contains("the thread of the bus line has died"), "{error}");
    assert!(log.iter().any(|message| message.contains("its thread has ended")), "{log:?}");
}

#[test]
fn a_store_thread_that_dies_ends_the_site() {
    let (error, _) = ending(|site| drop(site.running().writer.close()));
    assert!(error.contains("the thread of the store has died"), "{error}");
}
