use std::time::Duration;

use crate::{Failure, FailureKind};

/// What has happened between the master and one device.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// Requests sent, retries included.
    pub requests: u64,
    /// Sound replies, exceptions included.
    pub replies: u64,
    /// Requests that got nothing, or only their echo.
    pub timeouts: u64,
    /// Replies with a wrong CRC or LRC.
    pub bad_checksums: u64,
    /// Requests that got anything else but their reply.
    pub bad_replies: u64,
    /// Replies that came after their timeout, and were dropped.
    pub late_replies: u64,
    /// Exceptions.
    pub exceptions: u64,
    /// Bytes around its replies that belonged to no frame.
    pub stray_bytes: u64,
    /// The sum of the times from handing a request to the link until its reply was whole.
    pub total_latency: Duration,
    /// The longest such time.
    pub max_latency: Duration,
}

impl Counts {
    /// The mean time from a request until its reply was whole, if there has been one.
    pub fn mean_latency(&self) -> Option<Duration> {
        (self.replies > 0).then(|| self.total_latency.div_f64(self.replies as f64))
    }

    pub(crate) fn count_reply(&mut self, is_exception: bool, latency: Duration) {
        self.replies += 1;
        self.exceptions += u64::from(is_exception);
        self.total_latency += latency;
        self.max_latency = self.max_latency.max(latency);
    }

    pub(crate) fn count_failure(&mut self, failure: &Failure) {
        match failure.kind() {
            FailureKind::NoLink | FailureKind::LinkLost | FailureKind::LineBusy => {}
            FailureKind::Silence | FailureKind::EchoOnly => self.timeouts += 1,
            FailureKind::BadChecksum => self.bad_checksums += 1,
            _ => self.bad_replies += 1,
        }
    }
}
