//! Sites of thousands of points, and lists that name too many.

use std::fs;

use serde_json::json;

use super::{Plant, bus};
use crate::support::{Simulator, assert_has, run_in};

fn plain_device(name: &str, id: u8, points: &str) -> String {
    format!("[[bus.device]]\nname = '{name}'\nid = {id}\nevery = '1h'\npoints = [{points}]\n")
}

#[test]
fn each_point_of_a_large_site_has_its_own_limits_and_is_in_every_reply() {
    let line = Simulator::start("flex4025@1-2 --on tcp://127.0.0.1:0");
    let plant = Plant::start(&format!(
        "[[bus]]\nname = 'line'\nlink = '{}'\n{}{}
         [[alarm]]\npoint = '*/holding:0-1199'\nhigh = 50000
         [[alarm]]\npoint = 'A/holding:7'\nlow = -1
         [[alarm]]\npoint = 'b/holding:0-1'\nlow = 49000\n",
        line.link,
        plain_device("a", 1, "'holding:0-1200'"),
        plain_device("b", 2, "'holding:1'"),
    ));
    let site = plant.get("site");
    let limits = |device: usize, point: usize| &site["devices"][device]["points"][point]["limits"];
    assert_eq!(*limits(0, 7), json!({"high": 50000, "low": -1}));
    assert_eq!(*limits(0, 1199), json!({"high": 50000}));
    assert_eq!(*limits(0, 1200), json!({}));
    assert_eq!(*limits(1, 0), json!({"high": 50000, "low": 49000}));
    plant.wait_for("values", |one| one["point"] == "a/holding:1200");
    plant.wait_for("alarms", |one| one["subject"] == "b/holding:1");
    assert_has(&plant.ask_text("GET /metrics", "").1, &["point=\"holding:1200\""]);
}

#[test]
fn a_site_file_that_names_too_many_points_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let device = plain_device("a", 1, &"'holding:0-65535', ".repeat(1000));
    let text = format!("format = 1\n[[bus]]\nname = 'line'\nlink = '/dev/no-such-port'\n{device}");
    fs::write(folder.path().join("site.toml"), text).unwrap();
    run_in(folder.path(), "run site.toml").ends(2, &["may name points 500000 times", "fewer"]);
}

#[test]
fn a_request_that_names_too_many_points_is_refused() {
    let line = Simulator::start("flex4025@1");
    let plant = Plant::start(&bus("line", &line, "oven"));
    let ranges = (0..100).map(|first| (format!("holding:{first}-65535"), json!(1)));
    let values = serde_json::Value::Object(ranges.collect());
    let refusal = plant.refusal(400, "POST devices/oven/write?dry_run=true", values);
    assert_has(&refusal, &["may name 500000 points"]);
    let read = |ranges| format!("GET buses/line/read?id=1{}", "&point=coil:0-65535".repeat(ranges));
    assert_has(&plant.refusal(400, &read(8), ""), &["may name 500000 points"]);
    assert_has(&plant.refusal(400, &read(1), ""), &["500 points"]);
}
