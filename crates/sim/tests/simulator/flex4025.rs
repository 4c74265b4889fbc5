use fieldhand_sim::Device;

use crate::wired::Wired;

const SIX_CHANNELS: &str = ":010400000006F5";

#[test]
fn a_channel_converts_by_the_type_it_is_set_to_not_the_one_that_is_wired() {
    let module = Wired::new(
        "flex4025",
        "ch0=Pt100@100C ch1=Pt100@100C ch2=Pt100@100C ch3=Pt100@100C ch4=Pt1000@25C ch5=4mV",
    );
    module.write("ch1.sensor=Pt1000-3851 ch2.sensor=Pt100-3916 ch3.sensor=R-400");
    assert_eq!(
        module.read("ch?.value"),
        format!("100.0 missing 98.3 138.5{}", " missing".repeat(6))
    );
}

#[test]
fn every_sensor_type_reads_its_own_sensor() {
    let module = Wired::new("flex4025", "");
    let names =
        module.with(|device| device.profile().point("ch0.sensor").unwrap().choices().to_vec());
    for name in names.iter().map(|choice| choice.name()) {
        module.wire(&if name.starts_with("R-") {
            "ch0=123.4ohm".to_owned()
        } else {
            format!("ch0={name}@123.4C")
        });
        module.write(&format!("ch0.sensor={name}"));
        assert_eq!(module.read("ch0.value"), "123.4", "{name}");
    }
}

#[test]
fn beyond_the_manuals_range_is_0x8000() {
    for (sensor, inside, outside) in [
        ("Pt1000-3851", "700C", "700.1C"),
        ("Pt500-3920", "845C", "846C"),
        ("Ni120-6720", "-60C", "-61C"),
    ] {
        let module = Wired::new(
            "flex4025",
            &format!("ch0={sensor}@{inside} ch1={sensor}@{outside} ch2=0ohm ch3=open"),
        );
        module.write(&format!("ch*.sensor={sensor}"));
        assert_eq!(
            module.read("ch0.value input:1-3"),
            format!("{}.0 32768 32768 32768", inside.trim_end_matches('C'))
        );
    }
}

#[test]
fn an_untouched_module_reads_the_room_and_otherwise_unwired_channels_are_open() {
    let module = Wired::new("flex4025", "");
    assert_eq!(module.read("ch0.value ch15.value"), "25.0 25.0");
    module.set("ch0.value=147.4");
    module.wait("5s");
    assert_eq!(module.read("ch0.value ch15.value"), "147.4 missing");
}

#[test]
fn the_offset_shows_only_in_the_calibrated_value() {
    let module = Wired::new("flex4025", "ch0=20C");
    module.write("ch0.offset=-1.5 ch1.offset=2");
    assert_eq!(module.read("ch0.value ch0.calibrated ch1.calibrated"), "20.0 18.5 missing");
}

#[test]
fn it_takes_sixteen_channels_a_second_at_filter_3_and_longer_with_more() {
    for (filter, half_round) in [(3, "500ms"), (12, "2s")] {
        let module = Wired::new("flex4025", "ch*=20C");
        module.write(&format!("ch*.filter={filter}"));
        module.wire("ch*=30C");
        module.wait(half_round);
        assert_eq!(module.read("ch7.value ch8.value"), "30.0 20.0");
        module.wait(half_round);
        assert_eq!(module.read("ch15.value"), "30.0");
    }
}

#[test]
fn a_longer_filter_smooths_noise() {
    let module = Wired::new("flex4025", "");
    module.attach(
        "ch*",
        "50C"
            .parse::<fieldhand_sim::Input>()
            .unwrap()
            .with_noise("5C".parse().unwrap(), 1)
            .unwrap(),
    );
    module.write("ch0.filter=1 ch1.filter=16");
    let spread = |point| {
        let error = |_| {
            module.wait("2s");
            (module.read(point).parse::<f64>().unwrap() - 50.0).abs()
        };
        (0..100).map(error).sum::<f64>()
    };
    assert!(spread("ch0.value") > 3.0 * spread("ch1.value"));
}

#[test]
fn port_settings_wait_for_a_power_cycle_and_the_ports_are_independent() {
    let mut module = Wired::new("flex4025", "ch0=-0.7C");
    module.write("port0.protocol=ascii port1.id=9 port1.baud=19200");
    assert_eq!(
        (module.read("port0.protocol").as_str(), module.say(SIX_CHANNELS).as_str()),
        ("ascii", "")
    );
    module.cycle_power();
    assert_eq!(
        (module.read("ch0.value").as_str(), module.say(SIX_CHANNELS).as_str()),
        ("silence", ":01040CFFF98000800080008000800077")
    );
    (module.port, module.id, module.baud) = (1, 9, Some(9600));
    assert_eq!(module.read("ch0.value"), "silence");
    module.baud = Some(19_200);
    assert_eq!(module.read("ch0.value"), "-0.7");
}

#[test]
fn dip_switches_set_the_id_and_all_off_means_the_register() {
    let mut module = Wired::new("flex4025", "");
    module.set("dip1=on dip8=on");
    assert_eq!(module.read("port0.id"), "1");
    module.cycle_power();
    assert_eq!(module.read("port0.id"), "silence");
    module.id = 129;
    module.write("port0.id=7");
    module.set("dip=0");
    module.cycle_power();
    module.id = 7;
    assert_eq!(module.read("port0.id"), "7");
}

#[test]
fn in_set_up_mode_it_answers_at_id_0_and_9600_whatever_its_registers_say() {
    let mut module = Wired::new("flex4025", "");
    module.write("port0.id=5 port0.baud=1200 port0.protocol=adam");
    module.set("dip=3 dip9=on");
    module.cycle_power();
    (module.id, module.baud) = (0, Some(9600));
    module.write("port0.protocol=rtu");
    assert_eq!(module.read("port0.id port0.baud"), "5 1200");
    module.set("setup=off");
    module.cycle_power();
    (module.id, module.baud) = (3, Some(1200));
    assert_eq!(module.read("port0.protocol"), "rtu");
}

#[test]
fn without_power_it_is_silent() {
    let module = Wired::new("flex4025", "");
    module.with(Device::power_off);
    assert_eq!(module.read("ch0.value"), "silence");
}
