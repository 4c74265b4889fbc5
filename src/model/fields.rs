//! The fields of a serde type as the cells of a table, so that tables and CSV cannot differ from JSON.

use indexmap::IndexMap;
use serde::Serialize;
use serde_json::value::RawValue;

use super::PointValue;

/// By name, in the type's order.
pub struct Fields(pub IndexMap<String, Box<RawValue>>);

impl Fields {
    /// Empty for what is no JSON object.
    pub fn of(record: &impl Serialize) -> Self {
        let json = serde_json::to_string(record).unwrap_or_default();
        Self(serde_json::from_str(&json).unwrap_or_default())
    }

    pub fn cell(&self, name: &str) -> PointValue {
        self.0.get(name).map_or(PointValue::Null, |json| cell(json))
    }

    pub fn texts(&self, names: &[&str]) -> Vec<String> {
        names.iter().map(|name| self.cell(name).to_string()).collect()
    }
}

/// Lists and objects become text, as in `1,2` and `point=a,value=1`.
pub fn cell(json: &RawValue) -> PointValue {
    if let Some(value) = PointValue::from_json(json) {
        return value;
    }
    let parts: Vec<String> = match items(json) {
        Some(items) => items.iter().map(|item| cell(item).to_string()).collect(),
        None => {
            let fields: IndexMap<String, &RawValue> =
                serde_json::from_str(json.get()).unwrap_or_default();
            fields.iter().map(|(name, value)| format!("{name}={}", cell(value))).collect()
        }
    };
    PointValue::Text(parts.join(","))
}

/// `None` unless it is a list.
pub fn items(json: &RawValue) -> Option<Vec<&RawValue>> {
    json.get().starts_with('[').then(|| serde_json::from_str(json.get()).ok())?
}
