use std::path::Path;

use serde_json::{Value, json};
use strum::VariantArray;

use super::*;

const PLANT: &str = r#"# The north plant
format = 1

[[bus]]
name = "line"
link = "tcp://127.0.0.1:1"

[[bus.device]]
name = "store1" # by the door
id = 1
profile = "flex4025"
points = ["ch0.value", "ch1.value"]

[[bus.device]]
name = "store2"
id = 2
profile = "flex4025"
points = ["ch0.value"]

# Agreed with the auditor
[[alarm]]
point = "store*/*"
high = 8 # degrees
delay = "5m"

[[channel]]
point = "*/*"
group = "Cold"
decimals = 1

[[computed]]
name = "gap"
formula = "{store1/ch0.value} - {store2/ch0.value}"

[mqtt]
url = "mqtt://127.0.0.1:1"
username = "plant"
password = "hush-hush"
"#;

fn plant() -> Site {
    Site::parse(Path::new("site.toml"), PLANT).unwrap()
}

fn try_edit(site: &Site, entries: Value, points: Value, is_admin: bool) -> Result<Edited> {
    let entries: Vec<EntryEdit> = serde_json::from_value(entries).unwrap();
    edit(site, &entries, &serde_json::from_value::<Vec<PointEdit>>(points).unwrap(), is_admin)
}

fn with_entry(site: &Site, entry: Value) -> Site {
    try_edit(site, json!([entry]), json!([]), true).unwrap_or_else(|error| panic!("{error}")).site
}

fn with_point(site: &Site, point: &str, values: Value) -> Site {
    let edited = try_edit(site, json!([]), json!([{ "point": point, "values": values }]), false);
    edited.unwrap_or_else(|error| panic!("{error}")).site
}

fn refusal(entry: Value, is_admin: bool) -> String {
    try_edit(&plant(), json!([entry]), json!([]), is_admin).err().unwrap().to_string()
}

fn row(site: &Site, point: &str) -> Value {
    json!(rows(site).into_iter().find(|row| row.point == point).unwrap().values)
}

fn log(old: &Site, new: &Site) -> Vec<String> {
    let line = |(subject, change): (String, crate::model::event::SiteChange)| {
        format!("{subject} {}", change.said("qa"))
    };
    differences(old, new).into_iter().map(line).collect()
}

#[test]
fn a_changed_key_keeps_every_comment_and_all_else() {
    let edited =
        with_entry(&plant(), json!({ "section": "device", "at": [0, 0], "values": { "id": "7" } }));
    assert_eq!(edited.text, PLANT.replace("id = 1", "id = 7"));
    assert_eq!(log(&plant(), &edited), ["store1 id changed by qa: 1 → 7"]);
}

#[test]
fn one_point_leaves_a_glob_and_the_others_stay_under_it() {
    let edited = with_point(
        &plant(),
        "store1/ch1.value",
        json!({ "high": "－18.5", "group": null, "label": "Door" }),
    );
    assert_eq!(
        row(&edited, "store1/ch1.value"),
        json!({ "label": "Door", "decimals": "1", "high": "-18.5", "delay": "5m" })
    );
    assert_eq!(row(&edited, "store1/ch0.value"), row(&plant(), "store1/ch0.value"));
    assert!(edited.text.contains(
        "# Agreed with the auditor\n[[alarm]]\npoint = \"store*/*\"\nhigh = 8 # degrees"
    ));
    assert_eq!(log(&plant(), &edited).len(), 3);
}

#[test]
fn a_counter_of_the_profile_is_one_in_the_site_until_it_is_unticked() {
    let device = "[[bus.device]]\nname = 'solar'\nprofile = 'tracer'\n";
    let text = format!("format = 1\n[[bus]]\nname = 'line'\nlink = 'tcp://127.0.0.1:1'\n{device}");
    let (site, total) =
        (Site::parse(Path::new("site.toml"), &text).unwrap(), "solar/energy_generated");
    assert_eq!(row(&site, total), json!({ "counter": true }));
    assert_eq!(row(&site, "solar/pv.power"), json!({}));
    for off in [json!(null), json!(false)] {
        let unticked = with_point(&site, total, json!({ "counter": off }));
        assert!(!unticked.channel(total).unwrap().is_counter);
        assert_eq!(log(&site, &unticked).len(), 1);
        let ticked = with_point(&unticked, total, json!({ "counter": true }));
        assert!(ticked.channel(total).unwrap().is_counter && !ticked.text.contains("counter"));
    }
}

#[test]
fn a_limit_for_all_points_of_a_glob_changes_the_glob() {
    let points = ["store1/ch0.value", "store1/ch1.value", "store2/ch0.value"];
    let edits = points.map(|point| json!({ "point": point, "values": { "high": "6" } }));
    let edited = try_edit(&plant(), json!([]), json!(edits), false).unwrap();
    assert_eq!(edited.site.text, PLANT.replace("high = 8", "high = 6"));
}

#[test]
fn any_run_of_edits_changes_just_what_it_names() {
    let points = ["store1/ch0.value", "store1/ch1.value", "store2/ch0.value", "computed/gap"];
    let settings = [
        ("label", json!("a \"b\" # c")),
        ("group", json!("Warm")),
        ("decimals", json!("3")),
        ("scale", json!(["4", "20", "0", "1.5"])),
        ("valid", json!(["-1", "123456789012345678.9"])),
        ("low", json!("2")),
        ("high", json!("9.5")),
        ("delay", json!("2s")),
        ("missing", json!(false)),
        ("counter", json!(true)),
    ];
    let mut random = fastrand::Rng::with_seed(3);
    let mut site = plant();
    for _ in 0..120 {
        let point = points[random.usize(..points.len())];
        let (key, value) = &settings[random.usize(..settings.len())];
        let value = if random.bool() { value } else { &Value::Null };
        let edited = with_point(&site, point, json!({ *key: value }));
        for other in points {
            let mut expected = row(&site, other);
            if other == point {
                expected[key] = value.clone();
                expected.as_object_mut().unwrap().retain(|_, value| !value.is_null());
            }
            let mut found = row(&edited, other);
            // A point that has no alarm at all shows no delay.
            if other == point && (found["missing"] == false || *key == "missing") {
                for row in [&mut found, &mut expected] {
                    row.as_object_mut().unwrap().remove("delay");
                }
            }
            assert_eq!(found, expected, "{point} {key} {value}\n{}", edited.text);
        }
        site = edited;
    }
}

#[test]
fn a_renamed_device_keeps_its_channels_limits_and_formulas() {
    let old = with_point(&plant(), "store1/ch0.value", json!({ "label": "Door" }));
    let new = with_entry(
        &old,
        json!({ "section": "device", "at": [0, 0], "values": { "name": "freezer" } }),
    );
    assert_eq!(row(&new, "freezer/ch0.value"), row(&old, "store1/ch0.value"));
    assert_eq!(
        log(&old, &new),
        [
            "freezer name changed by qa: store1 → freezer",
            "gap formula changed by qa: {store1/ch0.value} - {store2/ch0.value} → {freezer/ch0.value} - {store2/ch0.value}",
        ]
    );
}

#[test]
fn writable_points_follow_a_renamed_device_and_go_with_a_removed_one() {
    let writable = |site: &Site| Vec::from_iter(site.services.mqtt.clone().unwrap().writable);
    let values = json!({ "writable": ["store1/ch0.filter", "store*/ch1.filter"] });
    let site = with_entry(&plant(), json!({ "section": "mqtt", "values": values }));
    let site = with_entry(
        &site,
        json!({ "section": "device", "at": [0, 0], "values": { "name": "ice" } }),
    );
    assert_eq!(writable(&site), ["ice/ch0.filter", "ice/ch1.filter", "store2/ch1.filter"]);
    let site = with_entry(&site, json!({ "section": "computed", "at": [0], "remove": true }));
    let site = with_entry(&site, json!({ "section": "device", "at": [0, 0], "remove": true }));
    assert_eq!(writable(&site), ["store2/ch1.filter"]);
}

#[test]
fn what_named_only_a_removed_point_goes_with_it_and_is_logged() {
    let old = with_point(&plant(), "store1/ch1.value", json!({ "label": "Door", "high": "5" }));
    let new = with_entry(
        &old,
        json!({ "section": "device", "at": [0, 0], "values": { "points": ["ch0.value"] } }),
    );
    assert!(!new.text.contains("Door"));
    assert!(log(&old, &new)[1].starts_with("store1/ch1.value point removed by qa: label = Door"));
    let words = refusal(json!({ "section": "device", "at": [0, 1], "remove": true }), true);
    assert!(
        words.starts_with("something still needs") && words.contains("gap (formula)"),
        "{words}"
    );
}

#[test]
fn no_removal_leaves_a_notifier_with_nothing_to_tell() {
    let removal = json!([{ "section": "computed", "at": [0], "remove": true }]);
    let removed_under = |points: &[&str]| {
        let values =
            json!({ "name": "qa", "kind": "slack", "url": "http://127.0.0.1:1", "points": points });
        let site = with_entry(&plant(), json!({ "section": "notify", "values": values }));
        try_edit(&site, removal.clone(), json!([]), false)
    };
    let words = removed_under(&["computed/gap"]).err().unwrap().to_string();
    assert!(words.starts_with("the notifier qa is only for"), "{words}");
    let kept = removed_under(&["store1/*", "computed/gap"]).unwrap();
    assert!(kept.site.text.contains(r#"points = ["store1/*"]"#));
}

#[test]
fn a_secret_is_neither_shown_nor_logged_nor_sent_elsewhere() {
    let shown = json!(entries(&plant()).unwrap()).to_string();
    assert!(
        shown.contains(r#""password":true"#)
            && !shown.contains("hush")
            && !shown.contains("mqtt://")
    );
    let moved = json!({ "section": "mqtt", "values": { "url": "mqtt://127.0.0.1:2" } });
    assert!(refusal(moved, true).contains("never sent to a new address"));
    let new = with_entry(&plant(), json!({ "section": "mqtt", "values": { "password": "other" } }));
    assert_eq!(log(&plant(), &new), [" password of mqtt changed by qa: *** → ***"]);
}

#[test]
fn no_form_names_a_file_and_an_operator_opens_no_door() {
    for (section, key) in [("site", "database"), ("site", "read_only"), ("mqtt", "ca_file")] {
        let words = refusal(json!({ "section": section, "values": { key: "x" } }), true);
        assert_eq!(words, format!("`{key}` cannot be changed here"));
    }
    for &section in Section::VARIANTS.iter().filter(|section| section.needs_admin()) {
        for remove in [false, true] {
            assert!(
                refusal(json!({ "section": section, "remove": remove }), false)
                    .starts_with("only an admin")
            );
        }
    }
    let gateway = json!({ "section": "bus", "at": [0], "values": { "gateway": "0.0.0.0:502" } });
    assert_eq!(refusal(gateway, false), "only an admin may change gateway");
}

#[test]
fn a_path_in_place_of_a_host_is_refused_unless_the_file_had_it() {
    let links = |all: &[&str]| json!({ "section": "site", "values": { "allow_links": all } });
    let mut paths = vec![links(&["/etc/*"]), links(&["tcp://127.0.0.*", "*"])];
    if cfg!(unix) {
        for url in ["postgres://%2Frun%2Fpostgresql/plant", "host=/run/postgresql"] {
            paths.push(json!({ "section": "postgres", "values": { "url": url } }));
        }
    }
    for entry in paths {
        assert!(refusal(entry, true).contains("takes only network addresses"));
    }
    let by_hand = PLANT.replace("format = 1", "format = 1\nallow_links = ['/dev/pts/*']")
        + "[postgres]\nurl = 'host=/run/postgresql'";
    let by_hand = Site::parse(Path::new("site.toml"), &by_hand).unwrap();
    let edited = with_entry(&by_hand, links(&["/dev/pts/*", "serial+tcp://127.0.0.1:*"]));
    assert_eq!(edited.services.links.len(), 2);
}

#[test]
fn the_first_user_is_an_admin_and_only_a_hash_is_stored() {
    let user = |role| json!({ "section": "user", "values": { "name": "qa", "role": role, "password": "correct horse" } });
    assert!(refusal(user("operator"), true).contains("give one user the role admin"));
    let site = with_entry(&plant(), user("admin"));
    assert!(!site.text.contains("horse") && !log(&plant(), &site).concat().contains("argon"));
    assert!(crate::site::credentials::is_password("correct horse", &site.services.users[0].hash));
}

#[test]
fn a_place_that_does_not_exist_is_refused() {
    for (section, at) in [
        ("device", json!([3, 0])),
        ("device", json!([])),
        ("bus", json!([0, 0])),
        ("mqtt", json!([0])),
        ("point", json!([])),
    ] {
        assert!(refusal(json!({ "section": section, "at": at }), true).contains("no such entry"));
    }
}

#[test]
fn the_forms_have_every_key_of_the_file_but_those_for_a_hand() {
    let by_hand = "format database read_only ca_file hash point except folder";
    let lists = "bus device group channel alarm computed process report notify user token retention webhook mqtt postgres";
    let quoted = regex_lite::Regex::new("`([a-z_0-9]+)`").unwrap();
    for &section in Section::VARIANTS {
        let headers: Vec<String> = match section {
            Section::Site => vec![String::new()],
            Section::Point => vec!["[[channel]]".into(), "[[alarm]]".into()],
            _ if section.lists().is_empty() => vec![format!("[{}]", section.name())],
            _ => vec![
                (1..=section.lists().len())
                    .map(|depth| format!("[[{}]]\n", section.lists()[..depth].join(".")))
                    .collect(),
            ],
        };
        for header in headers {
            let text = format!("format = 1\n{header}\nzzzz = 1");
            let error = toml::from_str::<crate::site::keys::SiteKeys>(&text).err().unwrap();
            let keys = Vec::from_iter(
                quoted.captures_iter(error.message()).map(|found| found[1].to_owned()),
            );
            assert!(keys.len() > 2, "{error}");
            for key in &keys[1..] {
                let is_known =
                    section.fields().iter().any(|field| field.key.split('.').next() == Some(key));
                assert!(
                    is_known || by_hand.split(' ').chain(lists.split(' ')).any(|one| one == key),
                    "{key}"
                );
            }
        }
    }
}

#[test]
fn a_process_is_made_by_its_form_and_follows_a_renamed_device() {
    let values = json!({
        "name": "steam", "points": ["store1/ch0.value"], "lethality.preset": "F0", "lethality.min": "15",
        "hold.band": ["121", "124.5"], "hold.time": "15m", "start": "{store1/ch0.value} > 90",
    });
    let site = with_entry(&plant(), json!({ "section": "process", "values": values }));
    assert!(site.text.contains("lethality = { preset = \"F0\", min = 15 }\nhold = { band = [121, 124.5], time = \"15m\" }"), "{}", site.text);
    let process =
        entries(&site).unwrap().into_iter().find(|entry| entry.section == Section::Process);
    assert_eq!(json!(process.unwrap().values), values);

    let site = with_entry(
        &site,
        json!({ "section": "device", "at": [0, 0], "values": { "name": "store9" } }),
    );
    assert_eq!(site.processes[0].criteria.probes[0].point, "store9/ch0.value");
    assert!(site.text.contains("{store9/ch0.value} > 90"));
    let site = with_entry(
        &site,
        json!({ "section": "process", "at": [0], "values": { "hold.band": null, "hold.time": null } }),
    );
    assert!(!site.text.contains("hold"));
}

#[test]
fn a_device_that_comes_with_seven_data_bits_is_added_as_it_was_found() {
    use fieldhand_bus::{Medium, Settings};
    use fieldhand_wire::Protocol;

    use crate::site::edit::{NewDevice, add_device};

    for (protocol, data_bits) in [(Protocol::Rtu, 8), (Protocol::Ascii, 8), (Protocol::Ascii, 7)] {
        let mut found = Settings::new(Medium::SerialOverTcp, &Default::default());
        (found.protocol, found.line.data_bits) = (protocol, data_bits);
        let new = NewDevice { profile: Some("dtb".into()), ..NewDevice::plain(1, found) };
        let link = "serial+tcp://127.0.0.1:1".parse().unwrap();
        let (text, _) = add_device("format = 1\n", &link, &new).unwrap();
        let site = Site::parse(Path::new("site.toml"), &text).unwrap();
        let reached = site.buses[0].instruments[0].device.settings.unwrap();
        assert_eq!((reached.protocol, reached.line), (protocol, found.line));
    }
}

#[test]
fn a_bus_keeps_the_signals_that_a_scan_used_and_leaves_rts_to_rs485() {
    use crate::model::link::LinkOverrides;
    use crate::site::edit::{EMPTY, NewDevice, add_device};

    let link = "/dev/ttyUSB0".parse().unwrap();
    let flags = LinkOverrides { dtr: Some(false), ..LinkOverrides::default() };
    let settings = flags.settings(&link, &Default::default());
    let device =
        NewDevice { points: vec!["holding:0".to_owned()], ..NewDevice::plain(1, settings) };
    let (text, _) = add_device(EMPTY, &link, &device).unwrap();
    let parse = |text: &str| Site::parse(Path::new("site.toml"), text);
    let options = parse(&text).unwrap().buses[0].settings.port_options();
    assert_eq!((options.dtr, options.rts), (false, true));

    let refusal = |keys| parse(&text.replace(r#"dtr = "off""#, keys)).err().unwrap().to_string();
    assert!(refusal("dtr = 'low'").contains("dtr takes on or off"));
    assert!(refusal("rs485 = true\nrts = 'on'").contains("the driver switches RTS"));
}
