use serde_json::json;

use crate::support::Simulator;

const RECORDER: &str = "plr1400@1 --set 1/ch1.value=20.5";

#[test]
fn the_checksum_is_added_unless_it_is_there() {
    let simulator = Simulator::start(RECORDER);
    for frame in ["01 03 00 00 00 02", "010300000002c40b", "0x01,0x03,0x00,0x00,0x00,0x02"] {
        let parts = [
            "> 01 03 00 00 00 02 C4 0B",
            "< 01 03 04 00 00 41 A4 CB D8",
            "read holding registers",
            "ch1.value = 20.5",
        ];
        simulator.run("send", &format!("{frame} -p plr1400")).ok().prints(&parts);
    }
}

#[test]
fn a_wrong_checksum_is_refused_unless_verbatim() {
    let simulator = Simulator::start(RECORDER);
    simulator.run("send", "01 03 06 08 00 01 64 83").ends(2, &["should be 05 40", "--verbatim"]);
    simulator
        .run("send", "01 03 06 08 00 01 64 83 --verbatim --timeout 100ms")
        .ends(1, &["no reply"])
        .prints(&["NOT VALID"]);
    simulator
        .run("send", "01 03 00 00 00 02 C4 0B --verbatim")
        .ok()
        .prints(&["< 01 03 04 00 00 41 A4 CB D8"]);
}

#[test]
fn an_ascii_line_is_sent_as_ascii() {
    let simulator = Simulator::start(
        "flex4025@1 --protocol ascii --set 1/ch*.value=missing --set 1/ch0.value=-0.7",
    );
    for frame in [
        ":010400000006F5",
        ":010400000006",
        ":010400000006f5\\r\\n",
        "01 04 00 00 00 06 --protocol ascii",
    ] {
        simulator
            .run("send", frame)
            .ok()
            .prints(&["> :010400000006F5", "< :01040CFFF98000800080008000800077"]);
    }
}

#[test]
fn on_modbus_tcp_the_header_is_added_unless_it_is_there() {
    let simulator = Simulator::start(&format!("{RECORDER} --on tcp://127.0.0.1:0"));
    for frame in
        ["01 03 00 00 00 02", "01 03 00 00 00 02 C4 0B", "00 01 00 00 00 06 01 03 00 00 00 02"]
    {
        let ran = simulator.run("send", &format!("{frame} --format json")).ok();
        assert_eq!(
            ran.column("frame"),
            json!([
                "00 01 00 00 00 06 01 03 00 00 00 02",
                "00 01 00 00 00 07 01 03 04 00 00 41 A4"
            ])
        );
    }
}

#[test]
fn an_exception_is_told_in_the_devices_own_meaning() {
    let simulator = Simulator::start(&format!("{RECORDER} --fault echo"));
    simulator
        .run("send", "01 03 00 00 00 7E -p plr1400")
        .ends(1, &["exception 2: bad register count"])
        .prints(&["< 01 83 02 C0 F1\n"]);
    simulator.run("send", "00 06 08 00 00 01").ends(2, &["--yes"]);
}
