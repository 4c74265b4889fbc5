//! Puts simulated devices on a pseudo-terminal, a serial port or TCP.

use std::net::TcpListener;
use std::str::FromStr;

use fieldhand_bus::Echo;
use fieldhand_port::{Address, Port, PortOptions};
use fieldhand_sim::{Line, LineOptions, Rack, serve, serve_tcp};

use super::Bench;
use crate::cli::error::{Error, Result};
use crate::model::link::LinkOverrides;

#[derive(Debug, Clone)]
pub enum Place {
    Pty,
    At(Address),
}

impl FromStr for Place {
    type Err = String;

    fn from_str(text: &str) -> std::result::Result<Self, String> {
        if text.eq_ignore_ascii_case("pty") { Ok(Self::Pty) } else { text.parse().map(Self::At) }
    }
}

pub struct Server {
    /// What a master connects to.
    pub link: Address,
    end: End,
    rack: Rack,
    options: LineOptions,
    echoes: bool,
}

enum End {
    Port(Port),
    Listener(TcpListener),
}

impl Server {
    pub fn open(
        place: &Place,
        bench: &Bench,
        flags: &LinkOverrides,
        mut options: LineOptions,
    ) -> Result<Self> {
        let first = bench.reaches(options.port).next();
        let line = first
            .ok_or_else(|| {
                Error::input("none of these devices has a second port; leave out --port1")
            })?
            .line;
        let line = flags.line(line);
        let listen = |endpoint: &str, kind: fn(String) -> Address| {
            let bound = TcpListener::bind(endpoint)
                .and_then(|listener| Ok((listener.local_addr()?, listener)));
            let (local, listener) = bound.map_err(|error| {
                Error::failed(format!("cannot listen on {endpoint}: {error}; try another port, or 0 for any that is free"))
            })?;
            Ok::<_, Error>((kind(local.to_string()), End::Listener(listener)))
        };
        let (link, end) = match place {
            Place::Pty => {
                let (port, path) = Port::pty(line.baud).map_err(|error| {
                    Error::failed(format!("cannot make a pseudo-terminal: {error}"))
                })?;
                let link = Address::Serial(path);
                super::notice::post(&link);
                (link, End::Port(port))
            }
            Place::At(Address::Tcp(endpoint)) => {
                options.is_modbus_tcp = true;
                listen(endpoint, Address::Tcp)?
            }
            Place::At(Address::SerialOverTcp(endpoint)) => {
                listen(endpoint, Address::SerialOverTcp)?
            }
            Place::At(address) => {
                let mut settings = PortOptions::default();
                (settings.line, settings.rs485) = (line, flags.rs485);
                let port = Port::open(address, &settings)?;
                if port.is_wire() {
                    if bench.reaches(options.port).any(|reach| reach.line.baud != line.baud) {
                        return Err(Error::input(
                            "these devices have different speeds, and a port has one; give --baud",
                        ));
                    }
                    // The wire sets the pace by itself.
                    (options.is_paced, options.latency) =
                        (false, options.latency.max(line.silence()));
                }
                (address.clone(), End::Port(port))
            }
        };
        Ok(Self {
            link,
            end,
            rack: bench.rack.clone(),
            options,
            echoes: flags.echo == Some(Echo::On),
        })
    }

    /// Serves until the port fails.
    pub fn run(self) -> Result {
        let mut port = match self.end {
            End::Listener(listener) => serve_tcp(&listener, &self.rack, &self.options),
            End::Port(port) => port,
        };
        let mut line = Line::new(self.rack, self.options);
        // A fault that closes connections means nothing to a port.
        loop {
            serve(&mut port, &mut line, self.echoes)
                .map_err(|error| Error::failed(format!("{} was lost: {error}", self.link)))?;
        }
    }
}
