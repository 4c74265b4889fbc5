use serde_json::json;

use crate::support::run;

#[test]
fn it_converts_both_ways() {
    for (arguments, expected) in [
        ("Pt100-3851 138.51ohm", "100.01 °C\n"),
        ("K 100C", "4.096 mV\n"),
        ("k 4.096 mV", "99.99 °C\n"),
        ("pt1000 -40C 1.385kΩ", "842.707 Ω\n99.99 °C\n"),
        ("K 212F --cold-junction 25", "3.096 mV\n"),
        ("T -5.603mV --cj -10C", "-228.13 °C\n"),
    ] {
        assert_eq!(run(&format!("convert {arguments}")).ok().out, expected, "{arguments}");
    }
    assert_eq!(
        run("convert Pt100 -200C --format json").ok().json(),
        [json!({"value": 18.52008, "unit": "Ω", "sensor": "Pt100-3851"})]
    );
}

#[test]
fn out_of_range_is_exit_status_2_with_the_range() {
    run("convert K 2000C").ends(2, &["-270 to 1372 °C"]);
    run("convert Cu53 20C").ends(2, &["no published curve"]);
    run("convert Pt100 20C --cj 20C").ends(2, &["no cold junction"]);
}
