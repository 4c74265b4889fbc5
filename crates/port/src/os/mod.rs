//! All that differs between operating systems.

#[cfg(target_os = "linux")]
mod holders;
#[cfg(target_os = "linux")]
pub(crate) use holders::holders;

/// Other systems do not tell who has a port open.
#[cfg(not(target_os = "linux"))]
pub(crate) fn holders(_: &std::path::Path) -> Vec<String> {
    Vec::new()
}

#[cfg(unix)]
mod unix;
#[cfg(unix)]
pub(crate) use unix::*;

#[cfg(any(windows, test))]
mod dcb;
#[cfg(windows)]
mod windows;
#[cfg(windows)]
pub(crate) use windows::*;
