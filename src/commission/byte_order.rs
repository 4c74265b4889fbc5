//! Signs that a byte order is not the device's.

use fieldhand_bus::Sample;
use fieldhand_device::{Form, Point, Value};

/// No instrument's float is outside this, but for zero.
const LIKELY: std::ops::Range<f64> = 1e-9..1e12;

pub fn is_unlikely_size(number: f64) -> bool {
    number != 0.0 && !LIKELY.contains(&number.abs())
}

pub fn is_long_number(point: &Point) -> bool {
    point.form() == Form::Number && point.span().is_some_and(|span| span.words() > 1)
}

/// The first float that looks as if its bytes were mixed. Finding it costs no request.
pub fn unlikely_float(samples: &[Sample]) -> Option<&Point> {
    let is_odd = |sample: &&Sample| {
        let value = sample.value.as_ref().ok().and_then(Option::as_ref);
        is_long_number(&sample.point)
            && value.and_then(Value::to_f64).is_some_and(is_unlikely_size)
            && sample.point.describe_type().starts_with('f')
    };
    samples.iter().find(is_odd).map(|sample| &*sample.point)
}
