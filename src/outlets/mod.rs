//! Where a site's data goes: MQTT and PostgreSQL, which read it from the store, and the notifiers.

mod error;
mod feed;
mod live;
mod mqtt;
mod notify;
mod pace;
mod postgres;
mod publisher;
mod state;
mod tls;

use std::time::Duration;

use backon::{BackoffBuilder, ExponentialBuilder};

pub use error::OutletError;
pub use live::{Command, LiveSite, Present, Unsent};
pub use notify::{Attachment, Courier, NotifierState, Notifiers, Outbox, TestError};
pub use publisher::{Publisher, ReadyPublisher, Source, Target};
pub use state::PublisherState;

type Result<T = ()> = std::result::Result<T, OutletError>;

/// The pauses between tries. Each is twice the one before, up to `longest`, and they never end.
fn back_off(first: Duration, longest: Duration) -> impl Iterator<Item = Duration> {
    ExponentialBuilder::new()
        .with_min_delay(first)
        .with_max_delay(longest)
        .without_max_times()
        .build()
}

#[test]
fn pauses_double_up_to_the_longest() {
    let pauses = || back_off(Duration::from_secs(1), Duration::from_secs(10));
    assert!(pauses().take(6).map(|pause| pause.as_secs()).eq([1, 2, 4, 8, 10, 10]));
    assert_eq!(pauses().nth(10_000), Some(Duration::from_secs(10)));
}
