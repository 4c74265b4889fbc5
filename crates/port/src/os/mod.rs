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

/// Many servers hold back the rest of their replies until the first is acknowledged (RFC 896), and
/// the system would wait 40 ms with that. Failure costs only speed.
#[cfg(target_os = "linux")]
pub(crate) fn acknowledge_now(stream: &std::net::TcpStream) {
    rustix::net::sockopt::set_tcp_quickack(stream, true).ok();
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn acknowledge_now(_: &std::net::TcpStream) {}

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
