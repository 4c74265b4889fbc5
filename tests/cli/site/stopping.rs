//! A site that is stopped while a request has the line.

use serde_json::json;

use super::{Plant, bus};
use crate::support::{Simulator, assert_has, run};

/// Longer than any test waits.
fn with_long_timeout(bus: &str) -> String {
    bus.replacen("link", "timeout = '5m'\nlink", 1)
}

impl Plant {
    fn wait_until_sent(&self, bytes: &str) {
        self.wait_for("buses/line/traffic", |one| {
            one["frame"].as_str().unwrap().starts_with(bytes)
        });
    }
}

#[test]
fn the_last_write_ends_the_file_follows_it_and_other_buses_poll_meanwhile() {
    let slow = Simulator::start("temp-transmitter@192 --latency 500ms");
    let other = Simulator::start("flex4025@1");
    let device =
        "[[bus.device]]\nname = 'tank'\nid = 192\nprofile = 'temp-transmitter'\nevery = '1m'\n";
    let line = format!("[[bus]]\nname = 'line'\nlink = '{}'\ntimeout = '2s'\n{device}", slow.link);
    let mut plant = Plant::start(&(line + &bus("yard", &other, "oven")));
    let _client = plant.post_and_leave("devices/tank/write", r#"{ "id": 193 }"#);
    plant.wait_until_sent("C0 06");
    let asked_to_stop = jiff::Timestamp::now();
    assert_eq!(plant.site.process.stop(), Some(0));

    assert_has(&plant.text(), &["id = 193"]);
    let export =
        |what| run(&format!("export {} {what} --format json", plant.path("site.db").display()));
    assert!(export("--events").ok().json().iter().any(|event| event["subject"] == "tank/id"));
    let later = export("oven/ch0.value").ok().json().into_iter().filter(|sample| {
        sample["time"].as_str().unwrap().parse::<jiff::Timestamp>().unwrap() > asked_to_stop
    });
    assert!(later.count() > 1);
}

#[test]
fn bytes_that_are_sent_as_typed_are_logged_before_the_wait_for_a_reply() {
    let line = Simulator::start("flex4025@1");
    let plant = Plant::start(&with_long_timeout(&bus("line", &line, "oven")));
    let typed = json!({ "frame": "07 06 00 22 00 01 00 00", "verbatim": true });
    let _client = plant.post_and_leave("buses/line/send", &typed.to_string());
    assert_eq!(plant.wait_for("events?kind=write", |_| true)["data"]["frame"], typed["frame"]);
}
