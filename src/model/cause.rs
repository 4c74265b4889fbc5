//! Why a sample, a link or a part of a site has failed.

use std::sync::Arc;

use fieldhand_bus::{Failure, FailureKind};
use schemars::JsonSchema;
use serde::{Serialize, Serializer};
use thiserror::Error;

/// In JSON it is its words.
#[derive(Debug, Clone, PartialEq, Error, JsonSchema)]
#[schemars(with = "String", inline)]
pub enum Cause {
    /// What the master saw on the line, in the bus library's words.
    #[error("{1}")]
    Line(FailureKind, Arc<str>),
    /// Words that cannot be taken apart: another program's, or those that the store kept.
    #[error("{0}")]
    Text(Arc<str>),
    #[error("its thread has ended; restart fieldhand")]
    ThreadEnded,
    #[error("it is more than five minutes behind")]
    Behind,
    #[error("it is offline")]
    Offline,
}

impl Cause {
    pub fn text(words: impl ToString) -> Self {
        Self::Text(words.to_string().into())
    }
}

impl From<&Failure> for Cause {
    fn from(failure: &Failure) -> Self {
        Self::Line(failure.kind(), failure.to_string().into())
    }
}

impl Serialize for Cause {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}
