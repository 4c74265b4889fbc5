//! Serial ports, as far as a pseudo-terminal shows them.
#![cfg(target_os = "linux")]

use std::fs::File;
use std::path::Path;
use std::process::{Command, Stdio};

use fieldhand_port::{Address, Port, PortOptions};
use fieldhand_wire::Parity;

fn stty(path: &Path, arguments: &[&str]) -> Vec<String> {
    let output = Command::new("stty").arg("-F").arg(path).args(arguments).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stdout).unwrap().split_whitespace().map(str::to_owned).collect()
}

#[test]
fn what_the_last_program_left_on_the_port_is_set_right() {
    let (_near, path) = Port::pty(9600).unwrap();
    for (parity, left, wanted) in [
        (Parity::Even, "-inpck", ["inpck", "-ignpar"]),
        (Parity::None, "inpck", ["-inpck", "ignpar"]),
    ] {
        stty(&path, &["-clocal", "cmspar", left]);
        let mut options = PortOptions::default();
        options.line.parity = parity;
        let _port = Port::open(&Address::Serial(path.clone()), &options).unwrap();
        let flags = stty(&path, &["-a"]);
        for flag in ["clocal", "cread", "-cmspar"].iter().chain(&wanted) {
            assert!(flags.iter().any(|set| set == flag), "{flag} is not in {flags:?}");
        }
    }
}

#[test]
fn a_program_that_has_the_port_open_is_named() {
    let (_near, path) = Port::pty(9600).unwrap();
    let address = Address::Serial(path.clone());
    assert_eq!(address.holders(), [""; 0]);

    let file = File::open(&path).unwrap();
    file.lock().unwrap();
    let mut rival = Command::new("sleep").arg("60").stdin(Stdio::from(file)).spawn().unwrap();
    let (holders, error) = (address.holders(), Port::open(&address, &PortOptions::default()));
    let (named, error) =
        (format!("sleep (process {})", rival.id()), error.unwrap_err().to_string());
    rival.kill().unwrap();
    rival.wait().unwrap();
    assert!(error.contains("is busy") && error.contains(&named), "{error}");
    assert_eq!(holders, [named]);
}

#[test]
fn a_pseudo_terminal_has_no_dtr_or_rts_and_does_not_mind_them_being_off() {
    let (near, path) = Port::pty(9600).unwrap();
    let mut options = PortOptions::default();
    (options.dtr, options.rts) = (false, false);
    let mut port = Port::open(&Address::Serial(path), &options).unwrap();
    options.line.baud = 19_200;
    port.set_line(options.line).unwrap();
    assert_eq!(near.far_baud(), Some(19_200));
}
