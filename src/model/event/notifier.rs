//! What happens to a notifier.

use std::fmt::{self, Display, Formatter};

use schemars::JsonSchema;
use serde::Serialize;

use crate::model::{Cause, Number};

#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
#[serde(tag = "state", rename_all = "snake_case")]
pub enum NotifierChange {
    Failed {
        #[serde(skip)]
        cause: Cause,
    },
    Back,
    /// So many changes of alarms will not be told.
    Dropped {
        reason: DropReason,
        count: Number,
    },
    /// A test message was asked for. If it is refused, another event says so.
    Tested {
        by: String,
    },
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum DropReason {
    Full,
    Refused,
    /// The notifier was taken out of the site.
    Removed,
    Unreadable,
}

impl Display for NotifierChange {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Failed { cause } => write!(f, "cannot deliver: {cause}"),
            Self::Back => f.write_str("delivering again"),
            Self::Dropped { reason, count } => {
                let why = match reason {
                    DropReason::Full => "the queue was full",
                    DropReason::Refused => "the receiver refused them",
                    DropReason::Removed => "the notifier was removed",
                    DropReason::Unreadable => "their stored copies cannot be read",
                };
                write!(f, "dropped {count} of the notifications that were waiting: {why}")
            }
            Self::Tested { by } => write!(f, "{by} asked for a test message"),
        }
    }
}
