//! How the command line asks a running site: through files in a folder beside its database.
//!
//! Whoever may write there could change the database too, so no password or port is needed. A request is
//! claimed or withdrawn by a rename, so it is carried out once or not at all.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::{BatchRequest, PATIENCE};
use crate::model::Time;
use crate::runtime::{RequestError, SiteHandle};
use crate::text::os;
use crate::text::whole_file::{self, WriteError};

/// A request that has waited for longer was left by a command that is gone.
const LIFE: Duration = Duration::from_secs(20);

#[derive(Debug, Serialize, Deserialize, thiserror::Error)]
pub enum Declined {
    #[error("{0}")]
    Mistake(String),
    #[error("{0}")]
    Failure(String),
    #[error(
        "the running fieldhand did not take the request, and nothing was done; if it is an older one, restart it"
    )]
    NotTaken,
    #[error(
        "the running fieldhand took the request and gave no answer; `fieldhand batch list` shows what was done"
    )]
    NoAnswer,
}

type Answer = Result<String, Declined>;

fn folder(database: &Path) -> PathBuf {
    crate::store::namesake(database, "requests")
}

fn write(path: &Path, content: &impl Serialize, database: &Path) -> Result<(), WriteError> {
    whole_file::write_with(path, |file| {
        // The service must be able to read what root has asked.
        database.metadata().iter().for_each(|like| os::copy_owner(like, file));
        serde_json::to_writer(file, content).map_err(|error| WriteError::io(path, error.into()))
    })
}

fn wait_for<T>(longest: Duration, mut look: impl FnMut() -> Option<T>) -> Option<T> {
    let deadline = Instant::now() + longest;
    loop {
        match look() {
            None if Instant::now() < deadline => std::thread::sleep(Duration::from_millis(20)),
            found => return found,
        }
    }
}

/// Gives the number of the batch.
pub fn send(database: &Path, request: &BatchRequest) -> Answer {
    let folder = folder(database);
    let path = folder.join(format!("{}-{}.request", Time::now().millis(), std::process::id()));
    let made = fs::create_dir_all(&folder).map_err(|error| WriteError::io(&folder, error));
    os::copy_owner_by_name(database, &folder);
    made.and_then(|()| write(&path, request, database))
        .map_err(|error| Declined::Failure(error.to_string()))?;
    wait_for(LIFE / 2, || (!path.exists()).then_some(()));
    let withdrawn = path.with_extension("withdrawn");
    if fs::rename(&path, &withdrawn).is_ok() {
        fs::remove_file(withdrawn).ok();
        return Err(Declined::NotTaken);
    }
    let path = path.with_extension("answer");
    let answer = wait_for(2 * PATIENCE, || serde_json::from_slice(&fs::read(&path).ok()?).ok());
    fs::remove_file(path).ok();
    answer.unwrap_or(Err(Declined::NoAnswer))
}

/// Carries out the requests that wait, each on a thread of its own.
pub(super) fn collect(site: &SiteHandle) {
    let database = site.site().database.clone();
    for entry in fs::read_dir(folder(&database)).into_iter().flatten().flatten() {
        let (path, taken) = (entry.path(), entry.path().with_extension("taken"));
        let written = entry.metadata().and_then(|file| file.modified());
        let age = written.ok().map(|time| time.elapsed().unwrap_or_else(|ahead| ahead.duration()));
        let is_request = path.extension().is_some_and(|extension| extension == "request");
        if age.is_some_and(|age| age > LIFE)
            && path.extension().is_some_and(|own| own == "request" || own == "answer")
        {
            fs::remove_file(path).ok();
        } else if is_request && fs::rename(&path, &taken).is_ok() {
            let (site, database) = (site.clone(), database.clone());
            std::thread::spawn(move || {
                let request =
                    fs::read(&taken).ok().and_then(|bytes| serde_json::from_slice(&bytes).ok());
                fs::remove_file(taken).ok();
                let answer = request.ok_or(Declined::NotTaken).and_then(|request| {
                    site.ask_of_batch(request).map_err(|error| match &error {
                        RequestError::Batch(own) if own.is_input_mistake() => {
                            Declined::Mistake(error.to_string())
                        }
                        _ => Declined::Failure(error.to_string()),
                    })
                });
                if let Err(error) = write(&path.with_extension("answer"), &answer, &database) {
                    tracing::warn!("{error}");
                }
            });
        }
    }
}
