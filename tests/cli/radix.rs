//! `:hex` and `:bin`.

use serde_json::json;

use crate::support::{Simulator, run};

fn device() -> (Simulator, tempfile::TempDir) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("plain.toml");
    let point = "name = 'r{n}'\nrepeat = [0, 7]\naddress = 0\naccess = 'rw'";
    std::fs::write(&path, format!("format = 1\n[[point]]\n{point}\n")).unwrap();
    (Simulator::start(&format!("{}@1 --on tcp://127.0.0.1:0", path.display())), folder)
}

#[test]
fn people_see_every_digit_and_programs_get_a_number() {
    let (device, _folder) = device();
    device.run("write", "holding:0:hex=0x00ab 40002:bin=0b1_0000_0101").ok().prints(&[
        "holding:0:hex              0x00AB  written and read back",
        "40002:bin      0b0000000100000101  written and read back",
    ]);
    let points = "holding:0-1:hex 40001:BIN holding:0:u32:hex holding:0:u32:cdab:hex holding:0:u16:hex:ba holding:0:u64:hex";
    let shown = device.run("read", points).ok().out;
    let values =
        Vec::from_iter(shown.lines().skip(1).filter_map(|line| line.split(' ').next_back()));
    let expected =
        "0x00AB 0x0105 0b0000000010101011 0x00AB0105 0x010500AB 0xAB00 0x00AB010500000000";
    assert_eq!(values.join(" "), expected);
    assert_eq!(device.values("holding:0:hex 40002:bin"), json!([171, 261]));
    device.run("read", "holding:0:hex --format csv").ok().prints(&["holding:0:hex,171,"]);
}

#[test]
fn the_widest_value_is_written_exactly() {
    let (device, _folder) = device();
    device.run("write", "holding:0:u64:cdab:hex=0xFFFFFFFFFFFFFFFE holding:4:bin=0x8001").ok();
    assert_eq!(device.values("holding:0-4"), json!([65534, 65535, 65535, 65535, 32769]));
}

#[test]
fn a_value_that_could_be_meant_in_two_ways_is_refused() {
    let dry = |text: &str| run(&format!("write tcp://127.0.0.1:0 --dry-run {text}"));
    for value in ["10", "FF", "0b11", "0x", "0x+1", "-0x1", "1.0", "", "零"] {
        dry(&format!("holding:0:hex={value}")).ends(2, &["0x before it"]);
    }
    for value in ["10", "2", "0b12", "0b"] {
        dry(&format!("holding:0:bin={value}")).ends(2, &["0b before it"]);
    }
    dry("holding:0:hex=0x10000").ends(2, &["does not fit its 16 bits"]);
    dry("holding:0:u64:hex=0x10000000000000000").ends(2, &["does not fit its 64 bits"]);
    dry("holding:0=1 holding:0:hex=0x2").ends(2, &["holding:0"]);
    dry("holding:0:hex=1").ok().prints(&["06 00 00 00 01", "holding:0:hex=0x0001"]);
}

#[test]
fn only_unsigned_registers_have_a_radix() {
    for (address, reason) in [
        ("holding:0:f32:hex", "use u32"),
        ("holding:0:i16:bin", "use u16"),
        ("holding:0:bcd64:hex", "use u64"),
        ("coil:0:hex", "one bit, so leave :hex out"),
        ("10001:bin", "one bit, so leave :bin out"),
        ("holding:0:hex:bin", "one of :hex and :bin"),
        ("holding:0:binary", "hex, bin"),
    ] {
        run(&format!("read tcp://127.0.0.1:0 {address}")).ends(2, &[reason]);
    }
}
