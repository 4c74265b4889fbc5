//! What a publisher asks of the running site, and not of its store.

use std::sync::Arc;
use std::time::Instant;

use futures_util::future::BoxFuture;

use crate::commission::write::ValueResult;
use crate::model::{Cause, Sample, WriteOutcome};
use crate::site::Site;

pub struct Present {
    pub site: Arc<Site>,
    /// Each with the time at which it becomes stale.
    pub samples: Vec<(Sample, Instant)>,
    /// Of the last reading.
    pub number: u64,
}

/// A value that another program wants written.
pub struct Command {
    /// As `DEVICE/POINT`.
    pub point: String,
    /// As a user would type it.
    pub value: String,
    /// Who asks, for the log.
    pub by: String,
    /// It is not sent after this.
    pub deadline: Instant,
}

/// Why a command was not sent to the device.
pub enum Unsent {
    /// It must not be.
    Refused(Cause),
    Failed(Cause),
}

pub trait LiveSite: Send + Sync {
    fn site(&self) -> Arc<Site>;

    /// The latest samples, but for those of the readings up to the number `seen`.
    fn present(&self, seen: u64) -> BoxFuture<'_, Option<Present>>;

    /// It is logged if it is sent.
    fn write(&self, command: Command) -> BoxFuture<'_, Result<ValueResult, Unsent>>;
}

impl Unsent {
    pub fn refused(words: impl std::fmt::Display) -> Self {
        Self::Refused(Cause::text(words))
    }
}

impl From<Unsent> for WriteOutcome {
    fn from(unsent: Unsent) -> Self {
        match unsent {
            Unsent::Refused(cause) => Self::Refused(cause),
            Unsent::Failed(cause) => Self::NotSent(Some(cause)),
        }
    }
}
