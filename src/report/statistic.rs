//! What can stand for a point over a step.

use schemars::JsonSchema;

use crate::model::PointValue;
use crate::store::Summary;

#[derive(
    Debug,
    Clone,
    Copy,
    PartialEq,
    JsonSchema,
    strum::EnumString,
    strum::VariantNames,
    strum::VariantArray,
    strum::IntoStaticStr,
)]
#[schemars(inline, rename_all = "lowercase")]
#[strum(serialize_all = "lowercase", ascii_case_insensitive)]
pub enum Statistic {
    Min,
    Mean,
    Max,
    Last,
    Increase,
}

impl Statistic {
    /// Each once, and the mean if there is none.
    pub(super) fn distinct(all: &[Self]) -> Vec<Self> {
        let firsts = all.iter().enumerate().filter(|(place, one)| !all[..*place].contains(one));
        if all.is_empty() { vec![Self::Mean] } else { firsts.map(|(_, one)| *one).collect() }
    }

    pub(super) fn noun(self) -> &'static str {
        match self {
            Self::Min => "minimum",
            Self::Mean => "mean",
            Self::Max => "maximum",
            Self::Last => "last value",
            Self::Increase => "increase",
        }
    }

    /// `None` if `summary` has good samples and does not tell.
    pub(super) fn of(self, summary: &Summary, before: &Summary) -> Option<PointValue> {
        match self {
            _ if summary.good == 0 => Some(PointValue::Null),
            Self::Min | Self::Mean | Self::Max => Some(summary.figures()?[self as usize].into()),
            Self::Last => summary.last(),
            Self::Increase => Some(PointValue::Number(summary.increase(before)?.into())),
        }
    }
}
