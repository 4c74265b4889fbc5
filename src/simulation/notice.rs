//! Lets the page offer a simulator's pseudo-terminal, which it could not tell from someone's shell.

use std::fs::{self, File};
use std::io::Write;
use std::path::Path;

use fieldhand_port::Address;

use crate::text::digest::sha256;

const PREFIX: &str = "fieldhand-simulator-";

/// The identity changes when another terminal gets the name, so an old notice vouches for nothing.
fn file_name(port: &Address) -> String {
    format!("{PREFIX}{}", &sha256(&port.identity())[..16])
}

pub fn post(port: &Address) {
    ports();
    if let Ok(mut notice) = File::create_new(std::env::temp_dir().join(file_name(port))) {
        notice.write_all(port.to_string().as_bytes()).ok();
    }
}

/// The ports of the simulators that are running. The notices of others are removed.
pub fn ports() -> Vec<String> {
    let entries = fs::read_dir(std::env::temp_dir()).into_iter().flatten().flatten();
    let notices = entries.filter(|entry| entry.file_name().to_string_lossy().starts_with(PREFIX));
    let mut ports = Vec::new();
    for entry in notices {
        let notice = entry
            .metadata()
            .ok()
            .filter(|notice| notice.is_file() && (1..100).contains(&notice.len()));
        let Some(notice) = notice else { continue };
        let Ok(name) = fs::read_to_string(entry.path()) else { continue };
        let is_current = Path::new(&name)
            .metadata()
            .is_ok_and(|port| crate::text::os::is_same_owner(&port, &notice))
            && *file_name(&Address::Serial(name.clone().into())) == entry.file_name();
        if is_current {
            ports.push(name);
        } else {
            fs::remove_file(entry.path()).ok();
        }
    }
    ports
}
