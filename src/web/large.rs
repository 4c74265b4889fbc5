//! Replies that grow with the site. Making one must not hold up the page's only thread.

use std::sync::Arc;

use tokio::sync::Semaphore;

use super::limits::blocking;
use super::{Refusal, Result};
use crate::runtime::Status;

/// More would only multiply the memory that they take.
const MAX_AT_ONCE: usize = 2;
/// So few samples or alarms are not worth another thread.
const FEW: usize = 1000;

pub struct LargeReplies(Arc<Semaphore>);

impl Default for LargeReplies {
    fn default() -> Self {
        Self(Arc::new(Semaphore::new(MAX_AT_ONCE)))
    }
}

impl LargeReplies {
    /// Runs `work` on another thread, in its turn.
    pub async fn make<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let place = self.0.clone().acquire_owned().await.or(Err(Refusal::Unexpected))?;
        blocking(move || {
            let _place = place;
            work()
        })
        .await
    }

    /// As [`make`](Self::make), but a small site's reply is made at once.
    pub async fn make_of<T: Send + 'static>(
        &self,
        status: Status,
        work: impl FnOnce(Status) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let samples: usize = status.readings.iter().map(|latest| latest.samples.len()).sum();
        match samples.max(status.alarms.as_ref().map_or(0, Vec::len)) {
            ..=FEW => work(status),
            _ => self.make(move || work(status)).await,
        }
    }
}
