//! The FLEX4025 in Advantech's protocol.

use crate::wired::Wired;

fn module(controls: &str) -> Wired {
    let module = Wired::new("flex4025", "ch0=147.4C ch1=-0.7C ch15=Pt1000@25C");
    module.set(&format!("port0.protocol=adam {controls}"));
    module.cycle_power();
    module
}

#[track_caller]
fn converse(module: &Wired, exchanges: &[(&str, &str)]) {
    exchanges
        .iter()
        .for_each(|(command, reply)| assert_eq!(module.say(command), *reply, "{command}"));
}

#[test]
fn every_command_is_answered() {
    let all = format!(">+0147.4-0000.7{}", "+9999.9".repeat(14));
    converse(
        &module(""),
        &[
            ("#01", &all),
            ("#011", ">-0000.7"),
            ("$01B", "!01FFFC"),
            ("$017CFR03", "!01"),
            ("$018CF", "!01CFR03"),
            ("#01F", ">+0025.0"),
            ("$01M", "!01FLEX4025"),
            ("$01F", concat!("!01", env!("CARGO_PKG_VERSION"))),
            ("$016", "!01FFFF"),
            ("$0150006", "!01"),
            ("$016", "!010006"),
            ("#010", ">+9999.9"),
            ("$01B", "!010004"),
            ("$012", "!01000600"),
            ("%01070F0600", "!07"),
            ("$012", ""),
            ("$072", "!070F0600"),
        ],
    );
}

#[test]
fn an_invalid_command_gets_a_question_mark_and_bad_syntax_silence() {
    let module = module("");
    converse(
        &module,
        &[
            ("$01Z", "?01"),
            ("$017C0R26", "?01"),
            ("%0101000601", "?01"),
            ("%0100000600", "?01"),
            ("#01G", ""),
            ("#0184", ""),
            ("#02", ""),
        ],
    );
    assert_eq!(module.read("ch0.value"), "silence");
}

#[test]
fn with_the_checksum_on_lines_need_it_and_get_it() {
    converse(
        &module("checksum=on"),
        &[("#010B4", ">+0147.497"), ("#010B5", ""), ("#010", ""), ("$012B7", "!01000640AC")],
    );
}

#[test]
fn speed_and_checksum_change_only_in_set_up_mode() {
    let mut module = module("");
    converse(&module, &[("%0101000700", "?01"), ("%0101000640", "?01")]);
    module.set("setup=on");
    module.cycle_power();
    converse(&module, &[("%0005000740", "!05"), ("$002", "!00000740")]);
    module.set("setup=off");
    module.cycle_power();
    module.baud = Some(19_200);
    converse(&module, &[("$052", ""), ("$052BB", "!05000740B1")]);
}
