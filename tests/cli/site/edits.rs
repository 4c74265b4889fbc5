//! A site that changes while it runs.

use std::fs;
use std::net::TcpListener;

use serde_json::{Value, json};

use super::{HOT, Plant, bus, eventually};
use crate::support::{Simulator, assert_has, run};

fn second_device(line: &Simulator) -> Value {
    json!({ "link": line.link, "id": 2, "name": "spare", "profile": "flex4025" })
}

/// How many requests the first device of a bus has had since that bus started.
fn requests(plant: &Plant, bus: usize) -> u64 {
    plant.get("status")["buses"][bus]["devices"][0]["requests"].as_u64().unwrap()
}

#[test]
fn a_device_is_added_and_removed_and_the_other_bus_goes_on() {
    let lines =
        [Simulator::start("flex4025@1"), Simulator::start("flex4025@1,2 --set 2/ch0.value=20")];
    let plant = Plant::start(&(bus("line", &lines[0], "oven") + &bus("yard", &lines[1], "tank")));
    let before = plant.text();
    let polled = eventually(|| Some(requests(&plant, 0)).filter(|count| *count > 10));

    assert_eq!(plant.ok("POST devices", second_device(&lines[1])), json!({ "name": "spare" }));
    assert!(requests(&plant, 0) >= polled, "a bus that is restarted counts from 0");
    assert_has(&plant.text(), &["# by the door", "spare"]);
    plant.wait_for_good("spare/ch0.calibrated");

    plant.ok("DELETE devices/spare", "");
    assert_eq!(plant.text(), before);
    assert!(!plant.get("values").to_string().contains("spare"));
    for message in ["added by web at 127.0.0.1", "removed by web at 127.0.0.1"] {
        plant.wait_for("events?kind=site", |one| {
            one["subject"] == "spare" && one["message"] == message
        });
    }
}

#[test]
fn an_edit_that_is_refused_changes_nothing() {
    let line = Simulator::start("flex4025@1,2");
    let plant = Plant::start(&bus("line", &line, "oven"));
    let before = (plant.text(), plant.get("site"));
    for (key, value, status) in [
        ("name", json!("OVEN"), 400),
        ("name", json!("a/b"), 400),
        ("id", json!(1), 400),
        ("points", json!(["no.such"]), 400),
        ("profile", json!("elsewhere.toml"), 403),
    ] {
        let mut device = second_device(&line);
        device[key] = value;
        plant.refusal(status, "POST devices", device);
    }
    plant.refusal(404, "DELETE devices/absent", "");
    assert_eq!((plant.text(), plant.get("site")), before);
}

#[test]
fn an_edit_adopts_all_that_the_file_says() {
    let lines =
        [Simulator::start("flex4025@1 --set 1/ch0.value=190"), Simulator::start("flex4025@1,2")];
    let buses = bus("line", &lines[0], "oven") + &bus("yard", &lines[1], "tank");
    let mut plant = Plant::start(&buses);
    let polled = eventually(|| Some(requests(&plant, 0)).filter(|count| *count > 10));
    let buses = buses.replace("'yard'", "'yard'\ngateway = '127.0.0.1:0'");
    let text = format!("format = 1\nname = 'north'\ndatabase = 'new.db'\n{buses}{HOT}");
    fs::write(plant.path("site.toml"), text).unwrap();

    plant.ok("POST devices", second_device(&lines[1]));
    assert!(requests(&plant, 0) >= polled, "a bus that is restarted counts from 0");
    assert_eq!(plant.get("site")["name"], "north");
    assert_eq!(plant.get("status")["gateways"][0]["bus"], "yard");
    plant.wait_for("alarms", |one| one["level"] == "high");
    assert_eq!(plant.site.process.stop(), Some(0));
    let kinds = |database| {
        let events =
            run(&format!("export {} --events --format json", plant.path(database).display()));
        let mut kinds =
            Vec::from_iter(events.ok().json().iter().map(|one| one["kind"].to_string()));
        kinds.sort();
        kinds.concat().replace("\"\"", " ").replace('"', "")
    };
    assert_eq!(kinds("site.db"), "start stop");
    // The hand edit has changed four keys, and the request has added a device.
    assert_eq!(kinds("new.db"), "alarm site site site site site start stop");
}

#[test]
fn a_site_that_cannot_run_is_not_adopted_and_the_old_one_goes_on() {
    let line = Simulator::start("flex4025@1,2");
    let plant = Plant::start(&bus("line", &line, "oven"));
    let good = plant.text();
    let site = plant.get("site");
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let gateway = format!("'line'\ngateway = '{}'", taken.local_addr().unwrap());
    for (text, status, words) in [
        (good.replace("100ms", "soon"), 400, "soon"),
        (good.replace("format = 1", "format = 1\ndatabase = 'site.toml'"), 400, "not a database"),
        (good.replace("'line'", &gateway), 502, "cannot serve the gateway of line"),
    ] {
        fs::write(plant.path("site.toml"), &text).unwrap();
        assert_has(&plant.refusal(status, "POST devices", second_device(&line)), &[words]);
        assert_eq!(plant.text(), text);
        assert_eq!(plant.get("site"), site);
    }
    let polled = requests(&plant, 0);
    eventually(|| (requests(&plant, 0) > polled).then_some(()));
}

#[test]
fn the_file_follows_a_device_that_gets_a_new_id() {
    let line = Simulator::start("temp-transmitter@192");
    let device = "[[bus.device]]\nname = 'tank'\nid = 192\nprofile = 'temp-transmitter'\n";
    let plant = Plant::start(&format!("[[bus]]\nname = 'line'\nlink = '{}'\n{device}", line.link));
    let outcome = plant.ok("POST devices/tank/settings", json!({ "id": 200 }));
    assert_has(&outcome["notes"].to_string(), &["the site file now says where the device is"]);
    assert_has(&plant.text(), &["id = 200"]);
    assert_eq!(plant.wait_for_good("tank/value")["id"], 200);
}

#[test]
fn a_site_file_that_has_gone_is_not_taken_for_an_empty_site() {
    let line = Simulator::start("flex4025@1,2");
    let plant = Plant::start(&bus("line", &line, "oven"));
    let site = plant.get("site");
    fs::remove_file(plant.path("site.toml")).unwrap();
    assert_has(&plant.refusal(400, "POST devices", second_device(&line)), &["cannot read"]);
    assert_eq!(plant.get("site"), site);
}

#[test]
fn the_page_stays_where_it_is_if_its_new_address_is_taken() {
    let line = Simulator::start("flex4025@1,2");
    let plant = Plant::start(&format!("listen = '127.0.0.1:0'\n{}", bus("line", &line, "oven")));
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let text = plant.text().replace("127.0.0.1:0", &taken.local_addr().unwrap().to_string());
    fs::write(plant.path("site.toml"), text).unwrap();
    assert_has(
        &plant.refusal(502, "POST devices", second_device(&line)),
        &["cannot serve the page"],
    );
    plant.wait_for_good("oven/ch0.value");
}

#[test]
fn another_spelling_of_the_database_and_of_the_pages_port_is_the_same_site() {
    let line = Simulator::start("flex4025@1,2");
    let plant = Plant::start(&format!("listen = '127.0.0.1:0'\n{}", bus("line", &line, "oven")));
    let address = plant.url.trim_start_matches("http://");
    let keys = format!("'{address}'\ndatabase = '{}'", plant.path("site.db").display());
    fs::write(plant.path("site.toml"), plant.text().replace("'127.0.0.1:0'", &keys)).unwrap();
    plant.ok("POST devices", second_device(&line));
    plant.wait_for("events?kind=site", |_| true);
    assert_eq!(plant.get("events?kind=start").as_array().unwrap().len(), 1);
}
