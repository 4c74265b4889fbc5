//! Guards against a byte order that is not the device's.

use fieldhand_bus::{Device, Master, Sample, Write, WrongOrder};
use fieldhand_device::{Form, Point, Value};

use crate::cli::error::{Error, Result};

/// No instrument's float is outside this, but for zero.
const LIKELY: std::ops::Range<f64> = 1e-9..1e12;

pub fn is_unlikely_size(number: f64) -> bool {
    number != 0.0 && !LIKELY.contains(&number.abs())
}

pub fn is_long_number(point: &Point) -> bool {
    point.form() == Form::Number && point.span().is_some_and(|span| span.words() > 1)
}

/// A warning about floats that look as if their bytes were mixed. It costs no request.
pub fn doubt(samples: &[Sample]) -> Option<String> {
    let odd = samples.iter().find(|sample| {
        let value = sample.value.as_ref().ok().and_then(Option::as_ref);
        is_long_number(&sample.point)
            && value.and_then(Value::to_f64).is_some_and(is_unlikely_size)
            && sample.point.describe_type().starts_with('f')
    })?;
    Some(format!(
        "{} is of an unlikely size; check the byte order, the id and the profile, which `fieldhand scan` may tell",
        odd.point.name()
    ))
}

/// A value in a wrong order would be read back in that order too, and pass for verified.
pub fn check_before(
    master: &mut Master,
    device: &Device,
    write: &Write,
    is_forced: bool,
) -> Result {
    let is_needed = !is_forced && write.assignments().iter().any(|one| is_long_number(one.point()));
    is_needed.then(|| WrongOrder::look(master, device)).flatten().map_or(Ok(()), |order| {
        Err(Error::failed(format!("{order}; --force goes on regardless\nNothing was written.")))
    })
}
