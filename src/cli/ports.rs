//! `fieldhand ports`

use fieldhand_port::{PortInfo, list_ports};

use serde::Serialize;

use crate::cli::error::Result;
use crate::cli::output::Style;

#[derive(Serialize)]
struct PortLine {
    port: String,
    usb: Option<String>,
    description: Option<String>,
    serial_number: Option<String>,
    stable_name: Option<String>,
}

pub fn run(style: Style) -> Result {
    let rows: Vec<_> = list_ports().into_iter().map(line).collect();
    if rows.is_empty() {
        note!(
            "No serial ports were found. Check that the adapter is plugged in, and that it has a driver."
        );
    }
    Ok(style.print(&["port", "usb", "description", "serial_number", "stable_name"], &rows)?)
}

fn line(port: PortInfo) -> PortLine {
    PortLine {
        port: port.name,
        usb: port.usb_ids.map(|(vendor, product)| format!("{vendor:04x}:{product:04x}")),
        description: port.description,
        serial_number: port.serial_number,
        stable_name: port.stable_name,
    }
}
