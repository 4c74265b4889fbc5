use std::io::{self, ErrorKind, Read};
use std::net::TcpStream;
use std::path::{Path, PathBuf};
use std::time::Duration;

use serial2::SerialPort;

/// Windows opens a port for one program only, and tells a second one that access is denied.
pub(crate) fn open_locked(path: &Path) -> io::Result<SerialPort> {
    SerialPort::open(path, serial2::KeepSettings).map_err(|error| match error.kind() {
        ErrorKind::PermissionDenied => ErrorKind::ResourceBusy.into(),
        _ => error,
    })
}

pub(crate) fn is_pty(_: &SerialPort) -> bool {
    false
}

pub(crate) fn identity(_: &Path) -> Option<String> {
    None
}

pub(crate) fn pty() -> io::Result<(SerialPort, SerialPort, PathBuf)> {
    Err(io::Error::new(
        ErrorKind::Unsupported,
        "Windows has no pseudo-terminals; use a COM port or tcp://127.0.0.1:5020",
    ))
}

pub(crate) fn set_baud(settings: &mut serial2::Settings, baud: u32) -> io::Result<()> {
    settings.set_baud_rate(baud)
}

pub(crate) fn set_receiver(_: &mut serial2::Settings, _has_parity: bool) {}

pub(crate) fn can_list_ports() -> bool {
    true
}

pub(crate) fn enable_rs485(_: &SerialPort) -> io::Result<()> {
    Err(io::Error::other("only Linux has it"))
}

/// Timeouts are whole milliseconds here, and zero would mean none.
fn rounded_up(timeout: Duration) -> Duration {
    timeout + Duration::from_millis(1)
}

pub(crate) fn read_serial(
    port: &mut SerialPort,
    buffer: &mut [u8],
    timeout: Duration,
) -> io::Result<usize> {
    port.set_read_timeout(rounded_up(timeout))?;
    port.read(buffer)
}

pub(crate) fn prepare_tcp(_: &TcpStream) -> io::Result<()> {
    Ok(())
}

pub(crate) fn read_tcp(
    stream: &mut TcpStream,
    buffer: &mut [u8],
    timeout: Duration,
    _spin: Duration,
) -> io::Result<usize> {
    if timeout.is_zero() {
        stream.set_nonblocking(true)?;
        let result = stream.read(buffer);
        return stream.set_nonblocking(false).and(result);
    }
    stream.set_read_timeout(Some(rounded_up(timeout)))?;
    stream.read(buffer)
}
