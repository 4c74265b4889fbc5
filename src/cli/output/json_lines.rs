//! Samples as JSON lines, at the rate of a fast link.
//!
//! Making a [`Sample`] of each number would hold up polling on loopback TCP, so numbers are written
//! straight out. A test holds the two ways to the same output.

use std::io::{self, Write};

use fieldhand_device::Value;

use crate::model::{Sample, Time};

/// Writes what was `read` from the device `id`.
pub fn write(out: &mut impl Write, id: u8, read: &[fieldhand_bus::Sample]) -> io::Result<()> {
    // The points of one reply share their time, and so the start of their lines.
    let mut time = None;
    let mut start = String::new();
    for one in read {
        let Ok(Some(Value::Number(number))) = &one.value else {
            serde_json::to_writer(&mut *out, &Sample::new(id, one.point.name().into(), one))?;
            out.write_all(b"\n")?;
            continue;
        };
        if time.replace(one.time) != Some(one.time) {
            start = format!(r#"{{"time":"{}","id":{id},"point":"#, Time(one.time));
        }
        out.write_all(start.as_bytes())?;
        serde_json::to_writer(&mut *out, one.point.name())?;
        out.write_all(br#","value":"#)?;
        match number.scale() {
            0 => serde_json::to_writer(&mut *out, &number.mantissa())?,
            _ => write!(out, "{number}")?,
        }
        if let Some(unit) = &one.unit {
            out.write_all(br#","unit":"#)?;
            serde_json::to_writer(&mut *out, unit)?;
        }
        out.write_all(b",\"quality\":\"good\"}\n")?;
    }
    Ok(())
}
