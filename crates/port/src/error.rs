use std::io;

use thiserror::Error;

/// Why a link cannot be opened, and what to try.
#[derive(Debug, Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message documents its variant")]
pub enum OpenError {
    #[error("the port {port} does not exist; {}", others(.available))]
    Missing { port: String, available: Vec<String> },
    #[error("the port {port} is busy: {} is using it; close that program and try again", holder(.port))]
    Busy { port: String },
    #[error(
        "permission denied for {port}; join the dialout group (sudo usermod -aG dialout $USER), then log in again"
    )]
    Forbidden { port: String },
    #[error("{port} is not a serial port; {}", others(.available))]
    NotSerial { port: String, available: Vec<String> },
    #[error("{port} does not take {what} ({cause}); try without it, or use another adapter")]
    Unsupported { port: String, what: String, cause: io::Error },
    #[error(
        "cannot connect to {endpoint} ({cause}); check the host and the port, and that the device is on"
    )]
    Connect { endpoint: String, cause: io::Error },
    #[error("cannot open {port}: {cause}")]
    Other { port: String, cause: io::Error },
}

fn holder(port: &str) -> String {
    match crate::os::holders(port.as_ref()) {
        holders if holders.is_empty() => "another program".to_owned(),
        holders => format!("another program, {},", holders.join(" or ")),
    }
}

fn others(available: &[String]) -> String {
    match available {
        [] => "no serial ports were found, so check that the adapter is plugged in".to_owned(),
        _ => format!("the ports here are {}", available.join(", ")),
    }
}
