//! Samples as JSON lines, at the rate of a fast link.
//!
//! Building a row for each number would hold up polling on loopback TCP, so a number is written
//! straight out. Every other sample goes by way of [`sample::record`].

use std::io::{self, Write};

use fieldhand_bus::Sample;
use fieldhand_device::Value;

use super::sample;

/// Writes the named samples of the device `id`.
pub fn write<'a>(
    out: &mut impl Write,
    id: u8,
    samples: impl Iterator<Item = (&'a str, &'a Sample)>,
) -> io::Result<()> {
    // The points of one reply share their time, and so the start of their lines.
    let (mut time, mut start) = (None, String::new());
    for (name, one) in samples {
        let Ok(Some(Value::Number(number))) = &one.value else {
            serde_json::to_writer(&mut *out, &sample::record(id, name, one))?;
            out.write_all(b"\n")?;
            continue;
        };
        if time.replace(one.time) != Some(one.time) {
            start = format!(r#"{{"time":"{}","id":{id},"point":"#, sample::utc(one.time));
        }
        out.write_all(start.as_bytes())?;
        serde_json::to_writer(&mut *out, name)?;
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
