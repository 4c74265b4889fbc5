//! An offset that is set on a device, and that a point which is being read leaves out.

use std::fmt;

use schemars::JsonSchema;
use serde::Serialize;

#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
pub struct LeftOutOffset {
    /// The point that leaves it out.
    pub point: String,
    /// Its size.
    pub offset: String,
    /// The point that includes it.
    pub corrected: String,
    /// The setting that holds it.
    #[serde(skip)]
    pub setting: String,
}

/// Those of one device.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct LeftOutOffsets(pub Vec<LeftOutOffset>);

impl fmt::Display for LeftOutOffsets {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let list =
            |each: fn(&LeftOutOffset) -> String| Vec::from_iter(self.0.iter().map(each)).join(", ");
        write!(
            f,
            "the device has an offset ({}), which is left out of {}; {} has it",
            list(|one| format!("{} = {}", one.setting, one.offset)),
            list(|one| one.point.clone()),
            list(|one| one.corrected.clone()),
        )
    }
}
