use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;

/// Where a line is: the LINK of the command line.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Address {
    /// A serial port: `/dev/ttyUSB0`, `COM3`.
    Serial(PathBuf),
    /// Modbus TCP at `host:port`.
    Tcp(String),
    /// Serial frames through the TCP serial server at `host:port`.
    SerialOverTcp(String),
    /// Modbus TCP frames in datagrams, to `host:port`.
    Udp(String),
}

impl Address {
    /// A text that is the same for each name of a port, and differs for a new port of an old name.
    pub fn identity(&self) -> String {
        match self {
            Self::Serial(path) => {
                crate::os::identity(path).unwrap_or_else(|| self.to_string().to_uppercase())
            }
            _ => self.to_string(),
        }
    }

    /// The other programs that have this serial port open, as far as the system tells.
    pub fn holders(&self) -> Vec<String> {
        match self {
            Self::Serial(path) => crate::os::holders(path),
            _ => Vec::new(),
        }
    }
}

impl FromStr for Address {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim();
        let Some((scheme, rest)) = text.split_once("://") else { return serial(text) };
        // No host name has these, which a Chinese keyboard gives.
        let rest = &rest.trim_end_matches('/').replace('：', ":").replace('。', ".");
        match scheme.to_ascii_lowercase().as_str() {
            "tcp" => endpoint(rest, Some(502)).map(Self::Tcp),
            "udp" => endpoint(rest, Some(502)).map(Self::Udp),
            "serial+tcp" => endpoint(rest, None).map(Self::SerialOverTcp),
            _ => Err(format!(
                "`{scheme}://` is not a kind of link; use tcp://host[:502], udp://host[:502] or serial+tcp://host:port"
            )),
        }
    }
}

fn serial(text: &str) -> Result<Address, String> {
    let is_path = text.contains(['/', '\\']);
    let is_host =
        text.parse::<std::net::SocketAddr>().is_ok() || text.parse::<std::net::IpAddr>().is_ok();
    if is_host || text.starts_with("localhost") {
        Err(format!(
            "`{text}` is on a network; write tcp://{text} for Modbus TCP, or serial+tcp://… for a serial server"
        ))
    } else if text.is_empty() || !is_path && text.contains([':', '=', '*']) {
        Err(format!(
            "`{text}` is not a link; give a serial port such as /dev/ttyUSB0 or COM3, or tcp://host, before any point"
        ))
    } else {
        Ok(Address::Serial(text.into()))
    }
}

fn endpoint(text: &str, default_port: Option<u16>) -> Result<String, String> {
    let (host, port) = match text.rsplit_once(':').filter(|_| !text.ends_with(']')) {
        Some((host, port)) => {
            (host, port.parse().map_err(|_| format!("`{port}` is not a port from 0 to 65535"))?)
        }
        None => (
            text,
            default_port.ok_or_else(|| {
                format!("a serial server has no usual port; write serial+tcp://{text}:PORT")
            })?,
        ),
    };
    let is_bare_ipv6 = host.contains(':') && !host.starts_with('[');
    if host.is_empty() || is_bare_ipv6 || host.contains(['/', ' ', '@']) {
        return Err(format!(
            "`{text}` is not host:port; an IPv6 address goes in brackets, as in [::1]:502"
        ));
    }
    Ok(format!("{host}:{port}"))
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Serial(path) => write!(f, "{}", path.display()),
            Self::Tcp(endpoint) => write!(f, "tcp://{endpoint}"),
            Self::SerialOverTcp(endpoint) => write!(f, "serial+tcp://{endpoint}"),
            Self::Udp(endpoint) => write!(f, "udp://{endpoint}"),
        }
    }
}

#[test]
fn full_width_signs_in_an_address_are_plain_ones() {
    assert_eq!("tcp://10。0。0。7：5020".parse(), Ok(Address::Tcp("10.0.0.7:5020".to_owned())));
}
