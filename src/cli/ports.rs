//! `fieldhand ports`

use fieldhand_port::{PortInfo, list_ports};

use crate::cli::error::Result;
use crate::cli::output::{Row, Style};

pub fn run(style: Style) -> Result {
    let rows: Vec<Row> = list_ports().into_iter().map(row).collect();
    if rows.is_empty() {
        note!(
            "No serial ports were found. Check that the adapter is plugged in, and that it has a driver."
        );
    }
    Ok(style.print(&["port", "usb", "description", "serial_number", "stable_name"], &rows)?)
}

fn row(port: PortInfo) -> Row {
    (Row::default().with("port", port.name))
        .with("usb", port.usb_ids.map(|(vendor, product)| format!("{vendor:04x}:{product:04x}")))
        .with("description", port.description)
        .with("serial_number", port.serial_number)
        .with("stable_name", port.stable_name)
}
