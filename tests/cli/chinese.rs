//! Real faults and mistakes, as the command line tells them with `--lang zh`.

use std::fs;

use regex_lite::Regex;

use crate::support::{Simulator, command, finish, run, run_in};

/// Names and what is typed stay as they are, so English shows by two plain words in a row.
#[track_caller]
pub fn assert_chinese(text: &str) {
    let typed =
        Regex::new(r"(?m)`[^`]*`|^ *\d* \|.*|^ *--> .*|fieldhand [a-z]+|--[a-z-]+ \S+").unwrap();
    let english = Regex::new(r"\b[A-Za-z][a-z]* [a-z]{2,}\b|\b(error|warning|note|help):").unwrap();
    let said = typed.replace_all(text, "");
    assert!(said.contains(|sign| sign >= '一'), "{text}");
    assert_eq!(english.find(&said).map(|found| found.as_str()), None, "{text}");
}

#[test]
fn each_fault_of_a_line_is_told_in_chinese() {
    let serial = ["bad-checksum", "cut-short", "wrong-function", "wrong-count", "wrong-id", "late"];
    let more = ["deaf", "busy", "swapped-crc", "two-byte-count", "deaf=1 --fault echo"];
    let network = ["deaf", "cut-short", "bad-length", "wrong-transaction", "gateway-silent"];
    let faults = serial.into_iter().chain(more).map(|fault| (fault, ""));
    for (fault, on) in faults.chain(network.map(|fault| (fault, "--on tcp://127.0.0.1:0"))) {
        let rate = if fault.contains('=') { "" } else { "=1" };
        let line = Simulator::start(&format!("plr1400@1 --fault {fault}{rate} {on}"));
        let read = line.run("read", "input:0-1 --retries 0 --timeout 150ms --lang zh");
        assert_chinese(&read.ends(1, &["错误："]).err);
    }
}

#[test]
fn what_is_refused_is_told_in_chinese() {
    let line = Simulator::start("flex4025@1 plr1400@2,order=3412 --set 2/ch1.value=58.13");
    for (command, arguments, part) in [
        ("read", "--profile plr1400", "不像是 plr1400"),
        ("read", "--id 2 --profile plr1400 --option order=2143", "字节序"),
        ("read", "--id 2 holding:60000", "异常码 3：非法数据值"),
        ("read", "--profile flex4025 ch0.valeu", "是否想写 `ch0.value`"),
        ("read", "--profile flex4052", "既不是内置的设备描述"),
        ("write", "--profile flex4025 ch2.sensor=Pt7", "ch2.sensor: `Pt7` 不是它的可选值"),
        ("write", "--profile flex4025 ch2.filter=999", "999 超出范围；取值为 1 到 16"),
        ("write", "--id 0 holding:1=1", "未写入任何内容。"),
        ("send", "01 030", "位数是奇数"),
    ] {
        let ran = line.run(command, &format!("{arguments} --lang zh"));
        assert!(ran.status != 0 && ran.err.contains(part), "{ran:#?}");
        assert_chinese(&ran.err);
    }
    assert_chinese(&run("read /dev/null --id 300 --lang zh").ends(2, &["不是站号", "详情"]).err);
    assert_chinese(&run("read /dev/absent holding:0 --lang zh").err);
    assert_chinese(&run("run absent/site.toml --check --lang zh").err);
}

#[test]
fn each_mistake_in_a_site_file_is_told_in_chinese_around_its_line() {
    let folder = tempfile::tempdir().unwrap();
    let bus = "[[bus]]\nname = 'a'\nlink = 'tcp://127.0.0.1'\n";
    let device = "[[bus.device]]\nname = 'b'\nid = 1\nprofile = 'flex4025'\n";
    for mistake in [
        "evry = '1s'",
        "every = 'no reply'",
        "every = 1s",
        "every = '1s",
        "every ＝ '1s'",
        "every = ['1s']",
        "id = 2",
        "points = 'ch0.value'",
        "points = ['ch0.value' 'ch1.value']",
        "points = ['ch99.value']",
        "options = { order = '1' }",
        "[[bus.device]]\nname = 'c'\nid = 300",
        "[[bus.device]]\nname = 'c'",
        "[[bus.device]",
        "[[alarm]]\npoint = 'b/ch0.value'\nlow = 5\nhigh = 1",
        "[[alarm]]\npoint = 'b/ch0.value'\nhigh = true",
        "[alarm]\npoint = 'b/ch0.value'",
        "[retention]\nraw = '3m'",
        "[mqtt]\nurl = 'http://a'",
        "[postgres]\nurl = { file = 'absent' }",
        device,
        bus,
    ] {
        fs::write(folder.path().join("s.toml"), format!("format = 1\n{bus}{device}{mistake}\n"))
            .unwrap();
        let [english, chinese] = ["en", "zh"].map(|name| {
            run_in(folder.path(), &format!("run s.toml --check --lang {name}")).ends(2, &[]).err
        });
        assert_chinese(&chinese);
        let drawing =
            |text: &str| Vec::from_iter(text.lines().filter(|line| line.contains(" |"))).join("\n");
        assert_eq!(drawing(&chinese), drawing(&english));
    }
}

#[test]
fn tables_and_frames_follow_the_locale_and_json_does_not() {
    let line = Simulator::start("flex4025@1");
    let write = format!("write {} --profile flex4025 ch0.filter=8", line.link);
    finish(command(&write).env("LC_ALL", "zh_CN.UTF-8")).ok().prints(&["结果", "已写入并回读"]);
    let sent = line.run("send", "01 03 00 60 00 01 --profile flex4025 --lang zh").ok();
    assert_chinese(
        &sent.prints(&["站号 1, 功能码 3（读保持寄存器）, 地址 96, 数量 1", "寄存器:"]).out,
    );
    let json = line.run("read", "holding:60000 --format json --lang zh").ends(1, &["非法数据地址"]);
    assert_eq!(json.column("error")[0], "exception 2: illegal data address");
}

#[test]
fn an_import_asks_and_reports_in_chinese() {
    let folder = tempfile::tempdir().unwrap();
    let map = "地址,名称,类型,系数\n40001,温度,u16,10\n40002,压力,x9,1\n40003,保留,u16,1\n";
    fs::write(folder.path().join("map.csv"), map).unwrap();
    let import =
        |flags| run_in(folder.path(), &format!("profile import map.csv --lang zh {flags}"));
    assert_chinese(&import("").ends(2, &["点表有歧义", "--factors divide"]).err);
    let done = import("--factors divide --addresses plc --type x9=skip");
    assert_chinese(&done.ends(0, &["第 4 行：它是保留的", "已导入 1 个测点"]).err);
}
