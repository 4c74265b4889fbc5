//! The log of events, which is stored in English, with `lang=zh`.

use serde_json::{Value, json};

use super::{HOT, Plant, bus};
use crate::chinese::assert_chinese;
use crate::support::{Simulator, assert_has, run_in};

const LABEL: &str = "[[channel]]\npoint = 'oven/ch0.value'\nlabel = '一号烘箱'\n";
/// It is made of the catalogue's own messages.
const COMMENT: &str = "no reply; try again: 3 points";

fn messages(plant: &Plant, query: &str) -> Vec<String> {
    let message = |event: &Value| event["message"].as_str().unwrap().to_owned();
    plant.get(&format!("events?{query}")).as_array().unwrap().iter().map(message).collect()
}

#[test]
fn events_are_shown_searched_and_exported_in_chinese() {
    let mut line = Simulator::start("flex4025@1 --set 1/ch0.value=190");
    let absent = "[[bus]]\nname = 'gone'\nlink = '/dev/absent'\n\
        [[bus.device]]\nname = 'far'\nid = 1\nprofile = 'flex4025'\noffline_after = '100ms'\n";
    let plant = Plant::start(&format!("{}{absent}{HOT}{LABEL}", bus("line", &line, "oven")));
    plant.wait_for("events", |event| event["data"]["level"] == "high");
    plant.ok("POST alarms/acknowledge", json!({"subject": "oven/ch0.value", "comment": COMMENT}));
    plant.ok("POST devices/oven/write", json!({"ch0.filter": 8}));
    line.order("set 1/ch0.value=20");
    plant.wait_for("events", |event| event["data"]["change"] == "cleared");
    plant.wait_for("events", |event| event["data"]["level"] == "offline");
    plant.wait_for("events", |event| event["kind"] == "bus");

    let all = messages(&plant, "lang=zh");
    all.iter().for_each(|message| assert_chinese(&message.replace(COMMENT, "")));
    assert_has(
        &all.join("\n"),
        &["上限报警已由", COMMENT, "已写入并回读", "端口 /dev/absent 不存在", "已启动"],
    );

    let raised = ["上限报警已触发：190.0 °C，限值 180 °C"];
    let found = |text: &str| {
        let text = form_urlencoded::byte_serialize(text.as_bytes()).collect::<String>();
        messages(&plant, &format!("lang=zh&text={text}"))
    };
    assert_eq!(found("上限报警已触发"), raised);
    assert_eq!(found("190.0 °c，限值"), raised);
    assert_eq!(found("HIGH RAISED"), raised);
    assert_eq!(found("号烘箱"), found("oven/ch0.value"));
    assert_eq!(found("下限"), [""; 0]);
    assert_eq!(messages(&plant, "lang=zh&text=%E4%B8%8A%E9%99%90&limit=2").len(), 2);

    assert_has(&plant.ask_text("GET export?events=true&format=csv&lang=zh", "").1, &raised);
    let export = |format| {
        run_in(
            plant.folder.path(),
            &format!("export site.toml --events --lang zh --format {format}"),
        )
    };
    export("table").prints(&raised).prints(&["对象", "报警 "]);
    export("json").prints(&["high raised at 190.0 °C"]);
}

#[test]
fn a_recorders_own_records_are_shown_in_chinese() {
    let mut line =
        Simulator::start("plr1400@1 --set 1/ch1.alarm_enabled=true --set 1/ch1.limit_high_high=50");
    let plant = Plant::start(
        &bus("line", &line, "rec").replace("flex4025", "plr1400").replace("ch0", "ch1"),
    );
    for order in ["power 1", "set 1/ch1.value=60"] {
        line.order(order);
    }
    for record in ["outage", "alarm"] {
        plant.wait_for("events", |event| event["data"]["record"] == record);
    }
    assert_has(
        &messages(&plant, "lang=zh&kind=device").join("\n"),
        &["掉电", "通道 1 的上上限报警于"],
    );
}
