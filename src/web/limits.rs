//! How much the server takes on at once, and where it does work that may wait.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::{App, Refusal, Result};
use crate::report::ExportError;
use crate::runtime::{RequestError, SiteHandle};
use crate::store::Reader;

const MAX_CONNECTIONS: usize = 512;
const MAX_STREAMS: usize = 256;
/// Requests that wait for the database or for a line.
const MAX_WAITING: usize = 64;
/// Of those, so many use the database at once.
const MAX_QUERIES: usize = 4;
const MAX_EXPORTS: usize = 2;
const MAX_IMPORTS: usize = 2;
/// For a request's head, and for its body.
pub const STALL: Duration = Duration::from_secs(15);

/// It is free again when it is dropped.
pub type Place = OwnedSemaphorePermit;

/// Clones share their places.
#[derive(Clone)]
pub struct Limits {
    connections: Arc<Semaphore>,
    streams: Arc<Semaphore>,
    waiting: Arc<Semaphore>,
    queries: Arc<Semaphore>,
    exports: Arc<Semaphore>,
    backups: Arc<Semaphore>,
    imports: Arc<Semaphore>,
}

impl Default for Limits {
    fn default() -> Self {
        let places = |count| Arc::new(Semaphore::new(count));
        Self {
            connections: places(MAX_CONNECTIONS),
            streams: places(MAX_STREAMS),
            waiting: places(MAX_WAITING),
            queries: places(MAX_QUERIES),
            exports: places(MAX_EXPORTS),
            backups: places(1),
            imports: places(MAX_IMPORTS),
        }
    }
}

fn take(places: &Arc<Semaphore>) -> Result<Place> {
    Ok(places.clone().try_acquire_owned().or(Err(RequestError::Busy))?)
}

impl Limits {
    pub fn connection(&self) -> Result<Place> {
        take(&self.connections)
    }

    pub fn stream(&self) -> Result<Place> {
        take(&self.streams)
    }

    pub fn export(&self) -> Result<Place> {
        take(&self.exports)
    }

    pub fn backup(&self) -> Result<Place> {
        take(&self.backups)
    }

    /// Waits for its turn, but not for long.
    pub async fn import(&self) -> Result<Place> {
        let place = tokio::time::timeout(STALL, self.imports.clone().acquire_owned()).await;
        Ok(place.ok().and_then(|place| place.ok()).ok_or(RequestError::Busy)?)
    }

    /// Waits for `work` that needs a line, unless too many requests are waiting.
    pub async fn wait_for<T>(
        &self,
        work: impl Future<Output = std::result::Result<T, RequestError>>,
    ) -> Result<T> {
        let _place = take(&self.waiting)?;
        Ok(work.await?)
    }
}

/// Runs `work` off the page's own thread.
pub async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    tokio::task::spawn_blocking(work).await.or(Err(Refusal::Unexpected))?
}

impl App {
    /// Runs `work`, which waits for the site or reads its batches.
    pub(super) async fn with_site<T: Send + 'static>(
        &self,
        work: impl FnOnce(&SiteHandle) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let (place, site) = (take(&self.limits.waiting)?, self.site.clone());
        blocking(move || {
            let _place = place;
            work(&site)
        })
        .await
    }

    /// As [`with_site`](Self::with_site), for work that holds a whole batch in memory.
    pub(super) async fn with_batch<T: Send + 'static>(
        &self,
        work: impl FnOnce(&SiteHandle) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let site = self.site.clone();
        self.with_reader(move |_| work(&site)).await
    }

    pub(super) async fn with_reader<T: Send + 'static>(
        &self,
        work: impl FnOnce(Reader) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let _waiting = take(&self.limits.waiting)?;
        let place = self.limits.queries.clone().acquire_owned().await;
        let writer = self.site.running().writer.clone();
        blocking(move || {
            let _place = place;
            let result = work(writer.reader()?);
            if let Err(Refusal::Export(ExportError::Database(error))) = &result {
                writer.hear_of(error);
            }
            result
        })
        .await
    }
}
