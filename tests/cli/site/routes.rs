//! What the routes give, write and refuse.

use std::fs;

use serde_json::json;

use super::{HOT, Plant, Site, bus, eventually};
use crate::support::{Simulator, assert_has};

const SENSOR: &str = r#"{ "ch2.sensor": "Pt1000-3851" }"#;

fn hot_oven() -> (Simulator, Plant) {
    let line = Simulator::start("flex4025@1 --set 1/ch0.value=190");
    let plant = Plant::start(&(bus("line", &line, "oven") + HOT));
    (line, plant)
}

fn sensor(site: &Site, id: u8) -> serde_json::Value {
    site.get(&format!("buses/line/read?id={id}&point=ch2.sensor"))[0]["value"].clone()
}

#[test]
fn a_sample_reaches_the_values_the_history_the_export_and_the_metrics() {
    let (_line, plant) = hot_oven();
    let mut sample = plant.wait_for_good("oven/ch0.value");
    let time = sample.as_object_mut().unwrap().remove("time").unwrap();
    let wanted = json!({ "id": 1, "point": "oven/ch0.value", "value": 190.0, "unit": "°C", "quality": "good" });
    assert_eq!(sample, wanted);
    let bucket = plant.wait_for("history?point=oven/ch0.value", |one| one["count"] != 0);
    assert_eq!([&bucket["min"], &bucket["mean"], &bucket["max"]], [190.0; 3]);
    let export = || plant.ask_text("GET export?format=json", "").1;
    eventually(|| export().contains(time.as_str().unwrap()).then_some(()));
    let metric = r#"fieldhand_point_value{device="oven",point="ch0.value",unit="°C"} 190"#;
    assert_has(&plant.ask_text("GET /metrics", "").1, &[metric]);
    assert_eq!(plant.get("/healthz"), json!({ "status": "ok", "problems": [] }));
}

#[test]
fn an_alarm_is_acknowledged_and_stays_so_after_a_restart() {
    let (mut line, mut plant) = hot_oven();
    plant.wait_for("alarms", |one| one["active"] == true);
    assert_eq!(plant.ok("POST alarms/acknowledge", "{}"), json!({ "acknowledged": 1 }));
    let alarms = plant.get("alarms");
    assert_eq!(plant.site.process.stop(), Some(0));
    plant.site = Site::start(plant.folder.path(), "site.toml");
    assert_eq!(plant.get("alarms"), alarms);
    line.order("set 1/ch0.value=20");
    plant.wait_for("events?kind=alarm", |one| one["data"]["change"] == "cleared");
    assert_eq!(plant.get("alarms"), json!([]));
}

#[test]
fn decimals_come_as_text_on_request_wherever_they_are() {
    let (_line, plant) = hot_oven();
    let event = plant.wait_for("events?kind=alarm&decimals=text", |_| true);
    assert_eq!([&event["data"]["value"], &event["data"]["limit"]], ["190.0", "180"]);
    assert!(event["number"].is_u64());
    assert_eq!(plant.get("events?kind=alarm")[0]["data"]["limit"], 180);
    let sample = &plant.get("values?decimals=text")[0];
    assert_eq!([&sample["value"], &sample["id"]], [&json!("190.0"), &json!(1)]);
    assert_eq!(plant.get("site?decimals=text")["devices"][0]["points"][0]["limits"]["high"], "180");
    let frames =
        plant.ok("POST buses/line/send?decimals=text", json!({ "frame": "01 04 0000 0001" }));
    assert_eq!(frames["frames"][1]["points"][0]["value"], "190.0");
}

#[test]
fn a_write_is_tried_dry_then_made_and_logged() {
    let (_line, plant) = hot_oven();
    let plan = plant.ok("POST devices/oven/write?dry_run=true", SENSOR);
    assert_eq!(
        [&plan["changes"][0]["old"], &plan["changes"][0]["new"]],
        ["Pt100-3851", "Pt1000-3851"]
    );
    for mistyped in ["dry_run=1", "dry_run=", "dryrun=true", "dry_run=true&dry_run=false"] {
        plant.refusal(400, &format!("POST devices/oven/write?{mistyped}"), SENSOR);
    }
    assert_eq!(sensor(&plant, 1), "Pt100-3851");
    assert_eq!(plant.ok("POST devices/oven/write", SENSOR)["results"][0]["result"], "verified");
    assert_eq!(sensor(&plant, 1), "Pt1000-3851");
    let event = plant.wait_for("events?kind=write", |_| true);
    assert_eq!(event["subject"], "oven/ch2.sensor");
    let data = json!({ "old": "Pt100-3851", "new": "Pt1000-3851", "result": "verified", "from": "web at 127.0.0.1" });
    assert_eq!(event["data"], data);
}

#[test]
fn a_restore_first_saves_what_the_device_held() {
    let (_line, plant) = hot_oven();
    let (_, backup) = plant.ask_text("GET devices/oven/backup", "");
    plant.ok("POST devices/oven/settings", SENSOR);
    assert_eq!(plant.ok("POST devices/oven/backup", &backup)["results"][0]["result"], "verified");
    assert_eq!(sensor(&plant, 1), "Pt100-3851");
    let saved =
        Vec::from_iter(fs::read_dir(plant.path("backups")).unwrap().map(|one| one.unwrap().path()));
    assert_eq!(saved.len(), 1);
    plant.ok("POST devices/oven/backup", fs::read_to_string(&saved[0]).unwrap());
    assert_eq!(sensor(&plant, 1), "Pt1000-3851");
}

#[test]
fn nothing_is_restored_if_the_present_settings_cannot_be_saved() {
    let (_line, plant) = hot_oven();
    fs::write(plant.path("backups"), "a file is in the folder's way").unwrap();
    let backup = "format = 1\nprofile = 'flex4025'\n[settings]\nch2.sensor = 'Pt1000-3851'\n";
    assert_has(&plant.refusal(502, "POST devices/oven/backup", backup), &["Nothing was written"]);
    assert_eq!(sensor(&plant, 1), "Pt100-3851");
}

#[test]
fn a_write_to_id_0_of_a_serial_line_needs_a_yes() {
    let line = Simulator::start("flex4025@1");
    let plant = Plant::start(&bus("line", &line, "oven"));
    let frame = json!({ "frame": "00 06 0022 0001" });
    assert_has(&plant.refusal(400, "POST buses/line/send", frame), &["every device", "verbatim"]);

    let line = Simulator::start("flex4025@0");
    let plant = Plant::start(&bus("line", &line, "oven").replace("id = 1", "id = 0"));
    assert_eq!(
        plant.ok("POST devices/oven/write?dry_run=true", SENSOR)["reaches_every_device"],
        true
    );
    for route in ["write", "settings"] {
        assert_has(
            &plant.refusal(400, &format!("POST devices/oven/{route}"), SENSOR),
            &["every device", "yes=true"],
        );
    }
    assert_eq!(sensor(&plant, 0), "Pt100-3851");
    plant.ok("POST devices/oven/write?yes=true", SENSOR);
    assert_eq!(sensor(&plant, 0), "Pt1000-3851");
}

#[test]
fn a_scan_finds_what_the_site_has_and_what_it_lacks() {
    let line = Simulator::start("flex4025@1 flex4025@3");
    let plant = Plant::start(&bus("line", &line, "oven"));
    plant.ok("POST scan", json!({ "link": line.link, "ids": "1-3" }));
    let scan = eventually(|| Some(plant.get("scan")).filter(|scan| scan["running"] == false));
    let finds = scan["finds"].as_array().unwrap().iter();
    let finds = finds.map(|find| json!([find["id"], find["profile"], find["device"]]));
    assert_eq!(
        json!(Vec::from_iter(finds)),
        json!([[1, "flex4025", "oven"], [3, "flex4025", null]])
    );
}

#[test]
fn a_refusal_has_its_status_and_comes_in_either_language() {
    let (_line, plant) = hot_oven();
    for (status, request, body, english, chinese) in [
        (404, "GET absent?", "", "no route", "路径"),
        (405, "GET devices?", "", "does not take GET", "不接受 GET"),
        (404, "GET buses/absent/traffic?", "", "no bus `absent`", "`absent` 的总线"),
        (400, "GET events?limit=0&", "", "limit: it takes 1 to 1000", "limit: 取值为 1 到 1000"),
        (
            400,
            "GET export?format=pdf&",
            "",
            "csv, xlsx, json, table",
            "csv, xlsx, json, table 之一",
        ),
        (
            400,
            "GET history?point=a&from=soon&",
            "",
            "from: `soon` is not a time",
            "`soon` 不是时间",
        ),
        (400, "GET buses/line/read?id=9&point=value&", "", "needs a profile", "需要设备描述"),
        (400, "POST buses/line/send?", r#"{"frame":"01 030"}"#, "odd number", "奇数"),
        (400, "POST devices/oven/settings?", r#"{"ch2.sensor":"Pt7"}"#, "ch2.sensor:", "可选值"),
        (403, "POST scan?", r#"{"link":"/dev/absent"}"#, "allow_links", "本机的串口"),
    ] {
        for (language, words) in [("en", english), ("zh", chinese)] {
            let error = plant.refusal(status, &format!("{request}lang={language}"), body);
            assert_has(&error, &[words]);
            assert!(!error.contains(" --"), "{error}");
        }
    }
}

#[test]
fn a_fault_of_the_line_is_told_in_chinese_and_names_no_flag() {
    let line = Simulator::start("plr1400@1,order=3412 --set 1/ch1.value=58.13");
    let device =
        "[[bus.device]]\nname = 'rec'\nid = 1\nprofile = 'plr1400'\noptions = { order = '2143' }\n";
    let plant = Plant::start(&format!("[[bus]]\nname = 'line'\nlink = '{}'\n{device}", line.link));
    let problem =
        eventually(|| plant.ask("GET /healthz?lang=zh", "").1["problems"].get(0).cloned());
    let sample = plant.wait_for("values?lang=zh", |one| one["quality"] == "error");
    let event = plant.wait_for("events?kind=site", |_| true);
    assert_has(event["message"].as_str().unwrap(), &["needs the option order=3412"]);
    for words in [&problem["error"], &sample["error"]] {
        let words = words.as_str().unwrap();
        assert_has(words, &["的字节序似乎不同", r#"options = { order = "3412" }"#]);
        assert!(!words.contains("--"), "{words}");
    }
}

#[test]
fn the_pages_files_are_served_and_no_others() {
    let plant = Plant::start("");
    for (path, part) in
        [("/", "main.js"), ("/main.js", "./trends/index.js"), ("/trends/index.js", "show")]
    {
        assert_has(&plant.ask_text(&format!("GET {path}"), "").1, &[part]);
    }
    plant.refusal(404, "GET /../page.d.ts", "");
}
