//! Lengths of time as flags and files write them: `300ms`, `1.5s`, `2m`, `1h`.

use std::time::Duration;

use rust_decimal::Decimal;
use rust_decimal::prelude::ToPrimitive;

const SECOND: u64 = 1_000_000;
const LONGEST: u64 = 36_500 * 86_400 * SECOND;

/// Reads a number with its unit. Only zero may go without one: `300` could be seconds or milliseconds.
pub fn parse(text: &str) -> Result<Duration, String> {
    let text = text.trim();
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let not_a_time =
        || format!("`{text}` is not a length of time; write it as 300ms, 1.5s, 2m or 1h");
    let number = Decimal::from_str_exact(number.trim()).map_err(|_| not_a_time())?;
    let micros = match unit.to_lowercase().as_str() {
        "" if number.is_zero() => 0,
        "" => return Err(format!("`{text}` has no unit; write {text}ms or {text}s")),
        "us" | "µs" => 1,
        "ms" => 1000,
        "s" | "sec" => SECOND,
        "m" | "min" => 60 * SECOND,
        "h" => 3600 * SECOND,
        "d" => 86_400 * SECOND,
        _ => return Err(not_a_time()),
    };
    let micros = number.checked_mul(micros.into()).and_then(|micros| micros.to_u64());
    let micros = micros.filter(|micros| *micros <= LONGEST && number.is_sign_positive());
    micros
        .map(Duration::from_micros)
        .ok_or_else(|| format!("`{text}` is not between 0 and 100 years"))
}

/// Writes a length of time for a message: `300 ms`, `1.5 s`.
pub fn format(duration: Duration) -> String {
    let seconds = duration.as_secs_f64();
    if seconds < 1.0 {
        format!("{} ms", (seconds * 1e4).round() / 10.0)
    } else {
        format!("{} s", (seconds * 100.0).round() / 100.0)
    }
}
