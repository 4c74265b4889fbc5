use std::io;
use std::time::{Duration, Instant};

use fieldhand_port::{Address, Port, PortOptions};
use fieldhand_wire::LineSettings;

/// A way to a line, and the clock that goes with it.
///
/// The master learns the time from nothing else, so a test can run it on a virtual clock.
pub trait Link: Send {
    /// The time.
    fn now(&self) -> Instant;

    /// Opens the link, or changes the settings of one that is open. An error names the way out.
    fn open(&mut self, line: LineSettings) -> io::Result<()>;

    /// Closes the link.
    fn close(&mut self);

    /// Starts to send `bytes`.
    fn send(&mut self, bytes: &[u8]) -> io::Result<()>;

    /// Waits for bytes, and returns how many came: 0 if none had by `deadline`.
    fn receive(&mut self, buffer: &mut [u8], deadline: Instant) -> io::Result<usize>;

    /// Lets time pass without listening. It may return early.
    fn sleep_until(&mut self, deadline: Instant);

    /// Whether it carries datagrams, which may be lost, repeated or reordered. Each call of
    /// [`send`](Self::send) and [`receive`](Self::receive) then moves one.
    fn carries_datagrams(&self) -> bool {
        false
    }

    /// The other programs that have the port open, and so may take its replies.
    fn holders(&mut self) -> Vec<String> {
        Vec::new()
    }
}

const OVERSLEEP: Duration = Duration::from_micros(200);
/// At 9600 baud and above, where oversleeping matters.
const LONGEST_SILENCE: Duration = Duration::from_millis(5);

/// Looking for a port's holders reads much of `/proc`, so the answer is kept this long.
const HOLDERS_KEPT: Duration = Duration::from_secs(10);

/// A serial port or a socket, on the real clock.
pub(crate) struct PortLink {
    address: Address,
    options: PortOptions,
    port: Option<Port>,
    holders: Option<(Instant, Vec<String>)>,
}

impl PortLink {
    pub(crate) fn new(address: Address, options: PortOptions) -> Self {
        Self { address, options, port: None, holders: None }
    }

    fn port(&mut self) -> io::Result<&mut Port> {
        self.port.as_mut().ok_or_else(|| io::ErrorKind::NotConnected.into())
    }
}

impl Link for PortLink {
    fn now(&self) -> Instant {
        Instant::now()
    }

    fn open(&mut self, line: LineSettings) -> io::Result<()> {
        self.options.line = line;
        match &mut self.port {
            Some(port) => port.set_line(line)?,
            None => {
                self.port =
                    Some(Port::open(&self.address, &self.options).map_err(io::Error::other)?)
            }
        }
        Ok(())
    }

    fn close(&mut self) {
        if let Some(port) = self.port.take() {
            port.abort();
        }
    }

    fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.port()?.write(bytes)
    }

    fn receive(&mut self, buffer: &mut [u8], deadline: Instant) -> io::Result<usize> {
        let (port, left) = (self.port()?, deadline.saturating_duration_since(Instant::now()));
        if left.is_zero() || left > LONGEST_SILENCE {
            return port.read(buffer, deadline);
        }
        // A sleep ends late, and each late silence is line time lost. So its end is polled through.
        let mut count = port.read(buffer, deadline - OVERSLEEP)?;
        while count == 0 && Instant::now() < deadline {
            count = port.read(buffer, deadline - OVERSLEEP)?;
        }
        Ok(count)
    }

    fn sleep_until(&mut self, deadline: Instant) {
        // Parked, so that whoever has work for the bus can wake it.
        std::thread::park_timeout(deadline.saturating_duration_since(Instant::now()));
    }

    fn carries_datagrams(&self) -> bool {
        matches!(self.address, Address::Udp(_))
    }

    fn holders(&mut self) -> Vec<String> {
        self.holders.take_if(|(since, _)| since.elapsed() > HOLDERS_KEPT);
        self.holders.get_or_insert_with(|| (Instant::now(), self.address.holders())).1.clone()
    }
}
