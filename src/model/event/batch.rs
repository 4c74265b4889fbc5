//! What happens to batches and to scheduled reports.

use std::fmt::{self, Display, Formatter};

use schemars::JsonSchema;
use serde::Serialize;

use crate::model::Cause;
use crate::model::process::Verdict;

/// `by` is null where no person did it.
#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
#[serde(tag = "state", rename_all = "snake_case")]
pub enum BatchChange {
    Started {
        by: Option<String>,
    },
    Stopped {
        by: Option<String>,
    },
    /// It has run for as long as a batch may.
    TimedOut,
    /// In history, afterwards.
    Marked {
        by: String,
    },
    RecorderFailed {
        #[serde(skip)]
        cause: Cause,
    },
    Sealed {
        verdict: Verdict,
        fingerprint: String,
    },
    NotSealed {
        #[serde(skip)]
        cause: Cause,
    },
    Released {
        by: String,
        comment: String,
    },
    Rejected {
        by: String,
        comment: String,
    },
    Corrected {
        field: &'static str,
        old: Option<String>,
        new: Option<String>,
        by: String,
        comment: String,
    },
}

#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
#[serde(tag = "state", rename_all = "snake_case")]
pub enum ReportChange {
    Saved {
        file: String,
    },
    Sent {
        notifier: String,
    },
    Failed {
        #[serde(skip)]
        cause: Cause,
    },
    /// Too many were due at once, and the oldest are not made.
    Skipped {
        count: usize,
    },
}

impl BatchChange {
    pub(super) fn say(&self, number: &str, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Started { by: Some(by) } => write!(f, "batch {number} was started by {by}"),
            Self::Started { by: None } => write!(f, "batch {number} has started on its condition"),
            Self::Stopped { by: Some(by) } => write!(f, "batch {number} was stopped by {by}"),
            Self::Stopped { by: None } => write!(f, "batch {number} has stopped on its condition"),
            Self::TimedOut => {
                write!(f, "batch {number} has stopped, since a batch may last no longer")
            }
            Self::Marked { by } => write!(f, "batch {number} was marked in history by {by}"),
            Self::RecorderFailed { cause } => {
                write!(f, "the recorder has failed for batch {number}: {cause}")
            }
            Self::Sealed { verdict: Verdict::Pass, .. } => {
                write!(f, "batch {number} is sealed, and has passed")
            }
            Self::Sealed { verdict: Verdict::Fail, .. } => {
                write!(f, "batch {number} is sealed, and has failed")
            }
            Self::Sealed { .. } => write!(f, "batch {number} is sealed, and cannot be judged"),
            Self::NotSealed { cause } => write!(f, "batch {number} cannot be sealed yet: {cause}"),
            Self::Released { by, comment } => {
                write!(f, "batch {number} was released by {by}: {comment}")
            }
            Self::Rejected { by, comment } => {
                write!(f, "batch {number} was rejected by {by}: {comment}")
            }
            Self::Corrected { field, old, new, by, comment } => {
                let [old, new] = [old, new].map(|text| text.as_deref().unwrap_or_default());
                write!(
                    f,
                    "{field} of batch {number} was corrected from “{old}” to “{new}” by {by}: {comment}"
                )
            }
        }
    }
}

impl Display for ReportChange {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Saved { file } => write!(f, "the report is saved as {file}"),
            Self::Sent { notifier } => write!(f, "the report was sent through {notifier}"),
            Self::Failed { cause } => {
                write!(f, "a report has failed, and will be tried again: {cause}")
            }
            Self::Skipped { count } => {
                write!(f, "too many reports were due, so the oldest {count} are not made")
            }
        }
    }
}
