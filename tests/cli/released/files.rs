//! Stored files still mean what they meant.

use std::fs;

use serde_json::{Value, json};

use super::{Site, copy_of_formats, fields, formats, list, text_of};
use crate::support::{Simulator, run, run_in};

/// Does what a transcript says, and expects the rows that follow each `read`.
///
/// A line that starts with `>` is typed to the simulator, and any other is a command.
fn replay(name: &str) {
    let folder = copy_of_formats();
    let transcript = text_of(name).replace(" ./", &format!(" {}/", folder.path().display()));
    let mut lines = transcript.lines().filter(|line| !line.starts_with('#')).peekable();
    let (mut simulator, mut rows) = (None, 0);
    while let Some(line) = lines.next() {
        if let Some(arguments) = line.strip_prefix("simulate ") {
            simulator = Some(Simulator::start(arguments));
            continue;
        }
        let simulator = simulator.as_mut().unwrap();
        if let Some(typed) = line.strip_prefix("> ") {
            simulator.order(typed);
            continue;
        }
        let arguments = line.replace(" LINK ", &format!(" {} ", simulator.link));
        let ran = run_in(folder.path(), &format!("{arguments} --format json")).ok();
        if line.starts_with("read ") {
            let mut samples = ran.json().into_iter();
            while let Some(row) = lines.next_if(|line| line.starts_with('[')) {
                let sample = samples.next().unwrap_or_default();
                let now = ["point", "value", "raw", "unit", "quality"].map(|field| &sample[field]);
                assert_eq!(json!(now), serde_json::from_str::<Value>(row).unwrap(), "{line}");
                rows += 1;
            }
            assert_eq!(samples.next(), None, "{line}");
        }
    }
    assert!(rows > 0, "{name} has no rows");
}

#[test]
fn profiles_of_format_1_put_the_same_values_in_the_same_registers() {
    replay("profile-1-values.txt");
}

#[test]
fn a_scenario_of_format_1_takes_the_same_course() {
    replay("scenario-1-values.txt");
}

/// Only its size is promised, so the transcript leaves it out.
#[test]
fn a_scenario_of_format_1_has_noise_of_the_same_size() {
    let scenario = formats().join("scenario-1.toml");
    let mut simulator = Simulator::start(&format!("--scenario {}", scenario.display()));
    let mut widest = 0.0_f64;
    for _ in 0..20 {
        simulator.order("skip 1s");
        let values = simulator.values("-p plr1400 --id 2 --option order=4321 ch7.value");
        widest = widest.max((values[0].as_f64().unwrap() - 50.0).abs());
    }
    // 1 mA is 6.25 on a scale of 0 to 100.
    assert!((3.0..=6.25).contains(&widest), "{widest}");
}

#[test]
fn a_state_of_format_1_brings_back_settings_totals_and_records() {
    replay("state-1-values.txt");
}

#[test]
fn backups_of_format_1_restore_the_same_settings() {
    replay("settings-1-values.txt");
}

/// Objects may have gained fields, and nothing else may differ.
fn still_holds(now: &Value, released: &Value) -> bool {
    match (now, released) {
        (Value::Object(now), Value::Object(_)) => fields(released)
            .all(|(name, old)| now.get(name).is_some_and(|new| still_holds(new, old))),
        (Value::Array(now), Value::Array(released)) => {
            now.len() == released.len()
                && now.iter().zip(released).all(|(new, old)| still_holds(new, old))
        }
        _ => now == released,
    }
}

#[track_caller]
fn assert_still_holds(now: &Value, released: &Value) {
    assert!(still_holds(now, released), "it was\n{released}\nand is\n{now}");
}

#[test]
fn a_site_of_format_1_has_the_same_devices_points_and_limits() {
    let folder = copy_of_formats();
    let site = Site::start(folder.path(), "site-1.toml");
    let point = |name, limits| json!({ "name": name, "limits": limits, "every_seconds": 1 });
    let oven = [
        point("ch0.value", json!({ "high": 180 })),
        point("ch1.value", json!({})),
        point("ch0.sensor", json!({})),
    ];
    let recorder = [point("ch1.alarm", json!({})), point("clock", json!({}))];
    let released = json!({
        "name": "plant",
        "buses": [{ "name": "line1", "link": "/dev/absent", "line": "9600 8N1 rtu" }],
        "devices": [
            { "name": "oven", "bus": "line1", "id": 1, "profile": "flex4025", "points": oven },
            { "name": "记录仪", "bus": "line1", "id": 2, "profile": "plr1400", "points": recorder },
        ],
    });
    assert_still_holds(&site.get("site"), &released);
    assert_still_holds(&site.get("status")["gateways"], &json!([{ "bus": "line1" }]));
}

#[test]
fn a_database_of_schema_1_keeps_its_samples_events_and_alarms_when_recording_goes_on() {
    let folder = copy_of_formats();
    let database = folder.path().join("plant.db");
    fs::rename(folder.path().join("store-1.db"), &database).unwrap();
    let check_exports = || {
        [("samples", ""), ("events", "--events")].map(|(kind, flag)| {
            let released = text_of(&format!("store-1-{kind}.jsonl"));
            let now = run(&format!("export {} {flag} --format json", database.display()));
            let mut now = now.ok().json();
            // The clock may be behind the release's, so new rows can come anywhere.
            for old in released.lines().map(|line| serde_json::from_str(line).unwrap()) {
                let place = now.iter().position(|new| still_holds(new, &old));
                now.remove(place.unwrap_or_else(|| panic!("{old} is not in {now:#?}")));
            }
            now.len()
        })
    };
    assert_eq!(check_exports(), [0, 0]);

    let mut site = Site::start(folder.path(), "site-1.toml");
    let alarms = site.get("alarms");
    let high = list(&alarms).iter().find(|alarm| alarm["level"] == "high");
    let released = json!({
        "subject": "oven/ch0.value", "active": true, "acknowledged": true,
        "since": "2026-12-21T09:38:48.176Z", "value": 190.0, "limit": 180, "unit": "°C",
    });
    assert_still_holds(high.unwrap_or(&alarms), &released);
    assert_eq!(site.process.stop(), Some(0));
    let [_, new_events] = check_exports();
    assert!(new_events >= 2, "the start and the stop were not logged");
}

/// The expected lines were exported before the history was packed.
#[test]
fn a_database_of_schema_2_gives_the_samples_roll_ups_and_events_of_its_archive() {
    let folder = copy_of_formats();
    run_in(folder.path(), "db check store-2.db").ok();
    let steps = "--step 5m --zone UTC --statistic mean,last,increase";
    for (kind, flags) in [("samples", ""), ("events", "--events"), ("steps", steps)] {
        let released = text_of(&format!("store-2-{kind}.jsonl"));
        let released = released.lines().map(|line| serde_json::from_str(line).unwrap());
        let now = run_in(folder.path(), &format!("export store-2.db {flags} --format json"));
        assert_still_holds(&Value::Array(now.ok().json()), &Value::Array(released.collect()));
    }
}

#[test]
fn a_database_of_schema_3_keeps_its_batches_and_their_seals() {
    let folder = copy_of_formats();
    let batch = |command: &str| {
        run_in(folder.path(), &format!("batch {command} --format json")).ok().json()
    };
    let released = text_of("store-3-batches.jsonl");
    let released = released.lines().map(|line| serde_json::from_str(line).unwrap());
    assert_still_holds(
        &Value::Array(batch("list site-1-batches.toml")),
        &Value::Array(released.collect()),
    );
    let verified = batch("verify store-3.db");
    assert_eq!(Vec::from_iter(verified.iter().map(|one| &one["result"])), ["intact", "intact"]);

    let mut site = Site::start(folder.path(), "site-1-batches.toml");
    assert_eq!(site.get("batches/A-3")["from"], "2026-12-25T09:17:12.690Z");
    assert_eq!(site.process.stop(), Some(0));
}

#[test]
fn an_older_database_has_no_batches_and_stays_as_it_is() {
    let folder = copy_of_formats();
    for name in ["store-1.db", "store-2.db"] {
        let before = fs::read(folder.path().join(name)).unwrap();
        assert!(
            run_in(folder.path(), &format!("batch list {name} --format json"))
                .ok()
                .json()
                .is_empty()
        );
        assert_eq!(fs::read(folder.path().join(name)).unwrap(), before);
    }
}
