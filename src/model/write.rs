//! What became of a write.

use std::fmt;

use fieldhand_bus::Outcome;
use fieldhand_device::Value;
use schemars::JsonSchema;
use serde::{Serialize, Serializer};

use super::{Cause, PointValue};

/// In JSON it is its [`WriteResult`].
#[derive(Debug, Clone, PartialEq, JsonSchema)]
#[schemars(with = "WriteResult", inline)]
pub enum WriteOutcome {
    Verified,
    /// The point cannot be read.
    WriteOnly,
    /// Someone else's frame, which is not read back.
    Acknowledged,
    NotReadBack,
    Differs {
        holds: PointValue,
    },
    Refused(Cause),
    /// No reply came. `holds` is what the device was then found to hold.
    Unanswered {
        holds: PointValue,
        is_as_written: bool,
    },
    NotSaved,
    UnderWay(Cause),
    NotSent(Option<Cause>),
    Broadcast,
    Verbatim,
}

/// The name of an outcome, for programs.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum WriteResult {
    Verified,
    Acknowledged,
    NotReadBack,
    Differs,
    Refused,
    Unconfirmed,
    NotSent,
    Broadcast,
    Verbatim,
}

/// One write, for the log of events.
#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
pub struct WriteRecord {
    #[serde(flatten)]
    pub what: WriteContent,
    pub result: WriteOutcome,
}

#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
#[serde(untagged)]
pub enum WriteContent {
    Value {
        #[serde(skip)]
        point: String,
        old: PointValue,
        new: PointValue,
    },
    /// Bytes that may have changed something, and whose values cannot be told.
    Frame { frame: String },
}

impl WriteOutcome {
    /// The `outcome` of a point that was given the value `written`.
    pub fn of(outcome: &Outcome, written: &Value) -> Self {
        match outcome {
            Outcome::Verified => Self::Verified,
            Outcome::Acknowledged => Self::WriteOnly,
            Outcome::NotReadBack(_) => Self::NotReadBack,
            Outcome::Differs(holds) => Self::Differs { holds: holds.as_ref().into() },
            Outcome::Refused(failure) => Self::Refused(failure.into()),
            Outcome::Unconfirmed { holds, .. } => Self::Unanswered {
                holds: holds.as_ref().into(),
                is_as_written: holds.as_ref() == Some(written),
            },
            Outcome::NotSaved(_) => Self::NotSaved,
            _ => Self::NotSent(None),
        }
    }

    pub fn unanswered() -> Self {
        Self::Unanswered { holds: PointValue::Null, is_as_written: false }
    }

    pub fn result(&self) -> WriteResult {
        match self {
            Self::Verified => WriteResult::Verified,
            Self::WriteOnly | Self::Acknowledged => WriteResult::Acknowledged,
            Self::NotReadBack => WriteResult::NotReadBack,
            Self::Differs { .. } => WriteResult::Differs,
            Self::Refused(_) => WriteResult::Refused,
            Self::Unanswered { .. } | Self::NotSaved | Self::UnderWay(_) => {
                WriteResult::Unconfirmed
            }
            Self::NotSent(_) => WriteResult::NotSent,
            Self::Broadcast => WriteResult::Broadcast,
            Self::Verbatim => WriteResult::Verbatim,
        }
    }
}

impl Serialize for WriteOutcome {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.result().serialize(serializer)
    }
}

impl fmt::Display for WriteOutcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Verified => f.write_str("written and read back"),
            Self::WriteOnly => f.write_str("written (it cannot be read back)"),
            Self::Acknowledged => f.write_str("acknowledged"),
            Self::NotReadBack => f.write_str("written, but reading it back failed"),
            Self::Differs { holds: PointValue::Null } => {
                f.write_str("acknowledged, but the device holds no value")
            }
            Self::Differs { holds } => write!(f, "acknowledged, but the device holds {holds}"),
            Self::Refused(cause) => write!(f, "refused: {cause}"),
            Self::Unanswered { is_as_written: true, .. } => {
                f.write_str("not acknowledged, but the device now holds it")
            }
            Self::Unanswered { holds: PointValue::Null, .. } => {
                f.write_str("not acknowledged, so it may or may not be written")
            }
            Self::Unanswered { holds, .. } => {
                write!(f, "not acknowledged, and the device holds {holds}")
            }
            Self::NotSaved => f.write_str("written, but perhaps not saved"),
            Self::UnderWay(cause) => write!(f, "under way: {cause}"),
            Self::NotSent(None) => f.write_str("not sent"),
            Self::NotSent(Some(cause)) => write!(f, "not sent: {cause}"),
            Self::Broadcast => f.write_str("broadcast"),
            Self::Verbatim => f.write_str("sent as typed"),
        }
    }
}
