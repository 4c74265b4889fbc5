//! What scripts read from the log.

use std::fs::{self, File};

use super::{bus, eventually};
use crate::support::{Background, Simulator, command, run};

#[test]
fn the_first_line_has_the_port_that_a_gateway_was_given() {
    let line = Simulator::start("flex4025@1 --set 1/ch0.value=190");
    let buses = bus("line", &line, "oven").replacen("link", "gateway = '127.0.0.1:0'\nlink", 1);
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("site.toml"), format!("format = 1\n{buses}")).unwrap();
    let log = folder.path().join("log");
    let mut site = command("run site.toml --listen 127.0.0.1:0");
    let _site = Background::start(site.current_dir(&folder).stderr(File::create(&log).unwrap()));

    let first = eventually(|| Some(fs::read_to_string(&log).ok()?.split_once('\n')?.0.to_owned()));
    let (_, gateway) = first.split_once("gateway line: listening on ").expect(&first);
    let read = run(&format!("read {gateway} -p flex4025 ch0.value --format json"));
    assert_eq!(read.ok().json()[0]["value"], 190.0);
}
