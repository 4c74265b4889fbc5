//! The messages by which Home Assistant discovers each point as a sensor.

use serde_json::json;

use super::topics::short_id;
use crate::store::{Series, SeriesKind};

/// The topic and the payload.
pub fn discovery(
    site: &str,
    series: &Series,
    state_topic: &str,
    root: &str,
) -> Option<(String, String)> {
    let (device, point) =
        series.point.split_once('/').filter(|_| series.kind != SeriesKind::Error)?;
    let id = short_id(&[site, device, point]);
    let mut config = json!({
        "name": point,
        "unique_id": id,
        "state_topic": state_topic,
        "value_template": "{{ value_json.value }}",
        "availability_topic": format!("{root}/status"),
        "device": { "identifiers": [short_id(&[site, device])], "name": format!("{site} {device}") },
    });
    if series.kind == SeriesKind::Number {
        config["state_class"] = "measurement".into();
        if !series.unit.is_empty() {
            config["unit_of_measurement"] = (*series.unit).into();
        }
        if matches!(&*series.unit, "°C" | "°F") {
            config["device_class"] = "temperature".into();
        }
    }
    Some((format!("homeassistant/sensor/{id}/config"), config.to_string()))
}
