use std::io::{self, ErrorKind, Write};
use std::net::{Shutdown, TcpStream, ToSocketAddrs};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use fieldhand_wire::{LineSettings, Parity};
use serial2::{CharSize, FlowControl, SerialPort, StopBits};

use crate::signals::Signals;
use crate::udp::Datagrams;
use crate::{Address, OpenError, list_ports, os};

/// A peer that takes no bytes for this long is gone.
const WRITE_TIMEOUT: Duration = Duration::from_secs(3);

/// Waking a thread can take half of this, so a peer that is quicker is waited for awake.
const QUICK: Duration = Duration::from_micros(150);

/// How to open a port.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct PortOptions {
    /// Speed and character format of a serial port.
    pub line: LineSettings,
    /// Have the kernel switch the transmitter with RTS.
    pub rs485: bool,
    /// Hold DTR on, rather than off.
    pub dtr: bool,
    /// Hold RTS on, rather than off. It is left alone where the kernel switches it.
    pub rts: bool,
    /// How long a TCP connection may take.
    pub connect_timeout: Duration,
}

impl Default for PortOptions {
    fn default() -> Self {
        Self {
            line: LineSettings::default(),
            rs485: false,
            dtr: true,
            rts: true,
            connect_timeout: Duration::from_secs(3),
        }
    }
}

/// An open way to a line. A serial port is locked against other programs until this is dropped.
#[derive(Debug)]
pub struct Port(Inner);

#[derive(Debug)]
enum Inner {
    Serial(SerialPort, Signals),
    /// The far end is held open too, or the near end would hang up between two programs.
    Pty {
        near: SerialPort,
        far: SerialPort,
    },
    Tcp {
        stream: TcpStream,
        /// The last bytes came so soon that sleeping for them would have taken longer.
        is_quick: bool,
        /// Bytes have come, and nothing that would acknowledge them has been sent since.
        owes_ack: bool,
    },
    Udp(Datagrams),
}

impl Port {
    /// Opens a serial port or makes a connection.
    pub fn open(address: &Address, options: &PortOptions) -> Result<Self, OpenError> {
        match address {
            Address::Serial(path) => open_serial(path, options).map(Self),
            Address::Tcp(endpoint) | Address::SerialOverTcp(endpoint) => {
                let port = connect(endpoint, options.connect_timeout).and_then(Self::from_stream);
                port.map_err(|cause| OpenError::Connect { endpoint: endpoint.clone(), cause })
            }
            Address::Udp(endpoint) => Datagrams::connect(endpoint)
                .map(|socket| Self(Inner::Udp(socket)))
                .map_err(|cause| OpenError::Connect { endpoint: endpoint.clone(), cause }),
        }
    }

    /// Takes a connection that is already made.
    pub fn from_stream(stream: TcpStream) -> io::Result<Self> {
        os::prepare_tcp(&stream)?;
        stream.set_nodelay(true)?;
        stream.set_write_timeout(Some(WRITE_TIMEOUT))?;
        Ok(Self(Inner::Tcp { stream, is_quick: false, owes_ack: false }))
    }

    /// Makes a pseudo-terminal, and returns the name under which others open its far end.
    pub fn pty(baud: u32) -> io::Result<(Self, PathBuf)> {
        let (near, mut far, path) = os::pty()?;
        configure(&mut far, LineSettings { baud, ..LineSettings::default() }, Signals::ON)?;
        Ok((Self(Inner::Pty { near, far }), path))
    }

    /// Whether it is a serial port, rather than a connection or the near end of a pseudo-terminal.
    pub fn is_serial(&self) -> bool {
        matches!(self.0, Inner::Serial(..))
    }

    /// Whether bytes take their time on a real wire, which those of a pseudo-terminal do not.
    pub fn is_wire(&self) -> bool {
        matches!(&self.0, Inner::Serial(port, _) if !os::is_pty(port))
    }

    /// The speed that the far end of a pseudo-terminal is set to.
    pub fn far_baud(&self) -> Option<u32> {
        let Inner::Pty { far, .. } = &self.0 else { return None };
        far.get_configuration().and_then(|settings| settings.get_baud_rate()).ok()
    }

    /// Changes the speed and character format of a serial port. Other kinds have none.
    pub fn set_line(&mut self, line: LineSettings) -> io::Result<()> {
        match &mut self.0 {
            Inner::Serial(port, signals) => {
                configure(port, line, *signals)?;
                signals.set(port).map_err(|(_, cause)| cause)
            }
            Inner::Pty { .. } | Inner::Tcp { .. } | Inner::Udp(_) => Ok(()),
        }
    }

    /// Waits for bytes, and returns how many came: 0 if none had by `deadline`.
    ///
    /// Bytes that are already waiting are returned even if the deadline has passed. UDP gives
    /// one datagram at a time.
    pub fn read(&mut self, buffer: &mut [u8], deadline: Instant) -> io::Result<usize> {
        loop {
            let timeout = deadline.saturating_duration_since(Instant::now());
            let (result, gone) = match &mut self.0 {
                Inner::Serial(port, _) | Inner::Pty { near: port, .. } => {
                    (os::read_serial(port, buffer, timeout), "the port has gone")
                }
                Inner::Tcp { stream, is_quick, owes_ack } => {
                    if *owes_ack {
                        os::acknowledge_now(stream);
                    }
                    let (start, spin) = (
                        Instant::now(),
                        if *is_quick { QUICK.min(timeout) } else { Duration::ZERO },
                    );
                    let result = os::read_tcp(stream, buffer, timeout, spin);
                    *owes_ack = result.is_ok();
                    *is_quick = start.elapsed() < QUICK;
                    (result, "the other end closed the connection")
                }
                Inner::Udp(socket) => (socket.read(buffer, timeout), "the port has gone"),
            };
            match result {
                Ok(0) => return Err(io::Error::new(ErrorKind::UnexpectedEof, gone)),
                Err(error) if is_passing(&error) && Instant::now() >= deadline => return Ok(0),
                Err(error) if is_passing(&error) => {}
                result => return result,
            }
        }
    }

    /// Closes it, and drops what a connection has not delivered yet.
    ///
    /// After an ordinary close, the system goes on trying to deliver requests that were given up.
    pub fn abort(self) {
        if let Inner::Tcp { stream, .. } = &self.0 {
            socket2::SockRef::from(stream).set_linger(Some(Duration::ZERO)).ok();
        }
    }

    /// Hands bytes to the operating system. They may still be on their way when this returns.
    pub fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        match &mut self.0 {
            Inner::Serial(port, _) => port.write_all(bytes),
            Inner::Pty { near, far } => near.write_all(bytes).or_else(|_| {
                // Nobody reads the far end. A wire would lose the bytes too.
                far.discard_input_buffer()
            }),
            Inner::Tcp { stream, owes_ack, .. } => {
                *owes_ack = false;
                let result = stream.write_all(bytes);
                if result.is_err() {
                    // A part may have gone out, and Windows forbids using a socket that has timed out.
                    stream.shutdown(Shutdown::Both).ok();
                }
                result
            }
            Inner::Udp(socket) => socket.write(bytes),
        }
    }
}

fn is_passing(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::TimedOut | ErrorKind::WouldBlock | ErrorKind::Interrupted)
}

fn connect(endpoint: &str, timeout: Duration) -> io::Result<TcpStream> {
    let mut result = Err(io::Error::other("the name has no address"));
    for address in endpoint.to_socket_addrs()? {
        result = result.or_else(|_| TcpStream::connect_timeout(&address, timeout));
    }
    result
}

fn open_serial(path: &Path, options: &PortOptions) -> Result<Inner, OpenError> {
    let name = || path.display().to_string();
    let available = || list_ports().into_iter().map(|port| port.name).collect();
    let mut port = os::open_locked(path).map_err(|cause| match cause.kind() {
        ErrorKind::NotFound => OpenError::Missing { port: name(), available: available() },
        ErrorKind::ResourceBusy | ErrorKind::WouldBlock => OpenError::Busy { port: name() },
        ErrorKind::PermissionDenied => OpenError::Forbidden { port: name() },
        ErrorKind::IsADirectory | ErrorKind::InvalidInput => {
            OpenError::NotSerial { port: name(), available: available() }
        }
        _ => OpenError::Other { port: name(), cause },
    })?;
    let unsupported =
        |what: String| move |cause| OpenError::Unsupported { port: name(), what, cause };
    let signals = Signals { dtr: options.dtr, rts: options.rts };
    configure(&mut port, options.line, signals).map_err(unsupported(options.line.to_string()))?;
    if options.rs485 {
        os::enable_rs485(&port).map_err(unsupported("the kernel's RS-485 mode".to_owned()))?;
    }
    signals.set(&port).map_err(|(what, cause)| unsupported(what.to_owned())(cause))?;
    let prepared = port.set_write_timeout(WRITE_TIMEOUT).and_then(|()| port.discard_input_buffer());
    prepared.map_err(|cause| OpenError::Other { port: name(), cause })?;
    Ok(Inner::Serial(port, signals))
}

fn configure(port: &mut SerialPort, mut line: LineSettings, signals: Signals) -> io::Result<()> {
    let has_parity = line.parity != Parity::None;
    if os::is_pty(port) {
        // The kernel refuses both on a pseudo-terminal, which has no bits to frame.
        (line.parity, line.data_bits) = (Parity::None, 8);
    }
    let mut settings = port.get_configuration()?;
    settings.set_raw();
    os::set_baud(&mut settings, line.baud)?;
    settings.set_char_size(if line.data_bits == 7 { CharSize::Bits7 } else { CharSize::Bits8 });
    settings.set_stop_bits(if line.stop_bits == 2 { StopBits::Two } else { StopBits::One });
    settings.set_flow_control(FlowControl::None);
    settings.set_parity(match line.parity {
        Parity::None => serial2::Parity::None,
        Parity::Even => serial2::Parity::Even,
        Parity::Odd => serial2::Parity::Odd,
    });
    os::set_the_rest(&mut settings, has_parity, signals);
    port.set_configuration(&settings)
}
