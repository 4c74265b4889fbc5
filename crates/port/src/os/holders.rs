//! Finds the other programs that have a serial port open, from what Linux shows in `/proc`.

use std::collections::BTreeSet;
use std::fs::{self, Metadata};
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::Path;

/// Each as `minicom (process 812)`.
pub(crate) fn holders(port: &Path) -> Vec<String> {
    let Some(node) = port.metadata().ok().filter(|node| node.file_type().is_char_device()) else {
        return Vec::new();
    };
    let port = port.canonicalize().unwrap_or_else(|_| port.to_owned());
    let entries = fs::read_dir("/proc").into_iter().flatten().flatten();
    let processes = entries.filter_map(|entry| entry.file_name().to_str()?.parse::<u32>().ok());
    let mut found: BTreeSet<u32> = processes.filter(|pid| holds(*pid, &port, &node)).collect();
    found.extend(named_in_lock_file(&port));
    found.remove(&std::process::id());
    let describe = |pid: u32| {
        let name = fs::read_to_string(format!("/proc/{pid}/comm")).ok()?;
        Some(format!("{} (process {pid})", name.trim().escape_debug()))
    };
    found.into_iter().filter_map(describe).collect()
}

fn holds(pid: u32, port: &Path, node: &Metadata) -> bool {
    // Only its owner sees a process's files. All see its controlling terminal, which shows a getty.
    let Ok(files) = fs::read_dir(format!("/proc/{pid}/fd")) else {
        return controlling_terminal(pid) == Some(node.rdev());
    };
    let mut has_port = false;
    for file in files.flatten() {
        // The link's text is enough, and following it could wait for a network file system.
        let Ok(target) = fs::read_link(file.path()) else { continue };
        if target.ends_with("ptmx") && made_the_terminal(pid, &file.file_name(), port) {
            return false;
        }
        has_port |= target == port;
    }
    has_port
}

/// The program at the other end of a pseudo-terminal is the line, and no rival.
fn made_the_terminal(pid: u32, descriptor: &std::ffi::OsStr, port: &Path) -> bool {
    let info = fs::read_to_string(Path::new(&format!("/proc/{pid}/fdinfo")).join(descriptor));
    let info = info.unwrap_or_default();
    let index = info.lines().find_map(|line| line.strip_prefix("tty-index:"));
    index.is_none_or(|index| Path::new("/dev/pts").join(index.trim()) == port)
}

fn controlling_terminal(pid: u32) -> Option<u64> {
    let stat = fs::read_to_string(format!("/proc/{pid}/stat")).ok()?;
    // proc_pid_stat(5): field 7, counted past the name, which may hold spaces.
    stat.rsplit_once(')')?.1.split_whitespace().nth(4)?.parse().ok()
}

/// Terminal programs such as minicom leave their process id in a lock file.
fn named_in_lock_file(port: &Path) -> Option<u32> {
    let path = format!("/var/lock/LCK..{}", port.file_name()?.display());
    fs::read_to_string(path).ok()?.split_whitespace().next()?.parse().ok()
}
