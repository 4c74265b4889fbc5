use serialport::SerialPortType;

/// A serial port of this machine.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct PortInfo {
    /// What to give as the link.
    pub name: String,
    /// A name that stays the same when the adapter is plugged in again.
    pub stable_name: Option<String>,
    /// The USB vendor and product ids.
    pub usb_ids: Option<(u16, u16)>,
    /// The maker and the product, as the adapter tells them.
    pub description: Option<String>,
    /// The adapter's serial number.
    pub serial_number: Option<String>,
}

/// The serial ports of this machine, USB adapters first.
pub fn list_ports() -> Vec<PortInfo> {
    let ports = if crate::os::can_list_ports() { serialport::available_ports().ok() } else { None };
    let mut ports: Vec<PortInfo> = ports.into_iter().flatten().map(describe).collect();
    ports.sort_by_key(|port| (port.usb_ids.is_none(), port.name.len(), port.name.clone()));
    ports
}

fn describe(port: serialport::SerialPortInfo) -> PortInfo {
    let usb = match port.port_type {
        SerialPortType::UsbPort(usb) => Some(usb),
        _ => None,
    };
    let words: Vec<&str> = usb
        .iter()
        .flat_map(|usb| [&usb.manufacturer, &usb.product])
        .filter_map(Option::as_deref)
        .collect();
    PortInfo {
        stable_name: stable_name(&port.port_name),
        name: port.port_name,
        usb_ids: usb.as_ref().map(|usb| (usb.vid, usb.pid)),
        description: (!words.is_empty()).then(|| words.join(" ")),
        serial_number: usb.and_then(|usb| usb.serial_number),
    }
}

fn stable_name(port: &str) -> Option<String> {
    let mut links =
        std::fs::read_dir("/dev/serial/by-id").ok()?.flatten().map(|entry| entry.path());
    let link =
        links.find(|link| link.canonicalize().is_ok_and(|target| target.as_os_str() == port))?;
    Some(link.display().to_string())
}
