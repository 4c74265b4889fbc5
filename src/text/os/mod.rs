//! All that the binary asks of one operating system and not another.

#[cfg(windows)]
mod windows;

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

#[cfg(not(windows))]
pub use others::*;
#[cfg(windows)]
pub use windows::{has_own_console, on_closing, open_in_browser, speaks_chinese};

/// Other systems send signals, start programs from a terminal, and name the language in variables.
#[cfg(not(windows))]
mod others {
    pub fn on_closing(_: fn()) {}

    pub fn has_own_console() -> bool {
        false
    }

    pub fn speaks_chinese() -> bool {
        false
    }

    pub fn open_in_browser(_: &str) -> bool {
        false
    }
}

/// Windows is about to end the process, whether or not it has finished.
static IS_CLOSING: AtomicBool = AtomicBool::new(false);

/// How long a step of stopping may wait. Together they take up to 17 s, and Windows allows 5.
pub fn last_wait(usual: Duration) -> Duration {
    if IS_CLOSING.load(Ordering::SeqCst) { usual / 6 } else { usual }
}

/// Makes this thread's reads of the terminal fail, rather than stop the process, after `&` or `bg`.
pub fn keep_running_in_background() {
    #[cfg(unix)]
    nix::sys::signal::SigSet::from(nix::sys::signal::Signal::SIGTTIN).thread_block().ok();
}

/// So that a file which root has rewritten still belongs to the service. Others cannot, and need not.
pub fn copy_owner(from: &std::fs::Metadata, to: &std::fs::File) {
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        fchown(to, Some(from.uid()), Some(from.gid())).ok();
    }

    #[cfg(not(unix))]
    let _ = (from, to);
}

/// The same without opening `to`, since closing a database would end SQLite's locks on it.
pub fn copy_owner_by_name(from: &std::path::Path, to: &std::path::Path) {
    #[cfg(unix)]
    if let Ok(from) = from.metadata() {
        use std::os::unix::fs::{MetadataExt, lchown};
        lchown(to, Some(from.uid()), Some(from.gid())).ok();
    }

    #[cfg(not(unix))]
    let _ = (from, to);
}

pub fn is_same_owner(one: &std::fs::Metadata, other: &std::fs::Metadata) -> bool {
    #[cfg(unix)]
    return std::os::unix::fs::MetadataExt::uid(one) == std::os::unix::fs::MetadataExt::uid(other);
    #[cfg(not(unix))]
    return one.is_file() && other.is_file();
}

/// The device and the inode.
pub type FileId = (u64, u64);

/// `None` on Windows, where a database that is open cannot be deleted or replaced.
pub fn file_id(file: &std::fs::Metadata) -> Option<FileId> {
    #[cfg(unix)]
    return Some((
        std::os::unix::fs::MetadataExt::dev(file),
        std::os::unix::fs::MetadataExt::ino(file),
    ));
    #[cfg(not(unix))]
    return None.filter(|_| file.is_file());
}

/// Whether a file that is open has no name any more.
pub fn is_deleted(file: &std::fs::Metadata) -> bool {
    #[cfg(unix)]
    return std::os::unix::fs::MetadataExt::nlink(file) == 0;
    #[cfg(not(unix))]
    return !file.is_file();
}

/// How long this machine has been suspended since it started. The monotonic clock of Linux leaves
/// that time out, and that of Windows counts it.
pub fn time_asleep() -> Duration {
    #[cfg(target_os = "linux")]
    {
        use nix::time::ClockId;
        let read = |clock: ClockId| clock.now().map(Duration::from).unwrap_or_default();
        read(ClockId::CLOCK_BOOTTIME).saturating_sub(read(ClockId::CLOCK_MONOTONIC))
    }
    #[cfg(not(target_os = "linux"))]
    Duration::ZERO
}

/// Whether a time service says that it keeps the clock right. Only Linux is asked.
#[allow(unsafe_code)]
pub fn is_clock_synchronised() -> bool {
    #[cfg(target_os = "linux")]
    {
        use nix::libc::{TIME_ERROR, adjtimex, timex};
        // SAFETY: `timex` holds only integers. With `modes` at zero, the call only fills it in.
        let (state, clock) = unsafe {
            let mut clock: timex = std::mem::zeroed();
            (adjtimex(&mut clock), clock)
        };
        // The kernel vouches for its own time, which a process can be kept from seeing.
        let apart = i128::from(clock.time.tv_sec) - i128::from(jiff::Timestamp::now().as_second());
        (0..TIME_ERROR).contains(&state) && apart.abs() <= 1
    }
    #[cfg(not(target_os = "linux"))]
    false
}
