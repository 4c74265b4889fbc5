//! Keeps a database open to record into, whatever becomes of its file.

use std::io::{self, Seek};
use std::path::{Path, PathBuf};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use rusqlite::config::DbConfig;

use super::Writer;
use super::watch::{Tampering, Watch};
use crate::model::event::StorageChange;
use crate::model::{Cause, Event, EventSink};
use crate::store::files::{self, Fate, Lock};
use crate::store::room::Reserve;
use crate::store::{OpenError, Store};
use crate::text::whole_file::{self, WriteError};

const RETRY: Duration = Duration::from_secs(2);
/// How long a loss stays a problem if no file is left to show for it.
const MOURNING: Duration = Duration::from_hours(1);

pub struct Keeper {
    path: PathBuf,
    events: EventSink,
    pub reserve: Reserve,
    state: State,
    lost_at: Option<Instant>,
    rescue: Option<JoinHandle<()>>,
}

enum State {
    Open(Box<Store>, Watch),
    /// SQLite shares what it knows of a file within a process, so all readers must let go first.
    Closing(Watch, Ending),
    Closed {
        why: Cause,
        next_try: Instant,
        damage: Option<String>,
    },
}

enum Ending {
    Tampered(Tampering),
    Damaged(String),
}

impl Keeper {
    pub fn new(path: &Path, events: EventSink) -> Self {
        let state = State::Closed { why: Cause::Reopening, next_try: Instant::now(), damage: None };
        Self {
            path: path.to_owned(),
            events,
            reserve: Reserve::of(path),
            state,
            lost_at: None,
            rescue: None,
        }
    }

    fn report(&self, change: StorageChange) {
        (self.events)(Event::Storage(change));
    }

    pub fn store(&mut self) -> Result<&mut Store, Cause> {
        match &mut self.state {
            State::Open(store, _) => Ok(store),
            State::Closing(..) => Err(Cause::Reopening),
            State::Closed { why, .. } => Err(why.clone()),
        }
    }

    pub fn has_lost_lately(&self) -> bool {
        self.lost_at.is_some_and(|then| then.elapsed() < MOURNING)
    }

    /// One try, at once. A damaged file is set aside if it `may_renew`.
    pub fn open(&mut self, writer: &Writer, may_renew: bool) -> Result<(), OpenError> {
        let State::Closed { damage, .. } = &mut self.state else { return Ok(()) };
        let mut damage = damage.take();
        let mut opened = self.open_or_renew(&mut damage, may_renew);
        if let Err(OpenError::Unusable { .. }) = opened {
            let released = self.reserve.release();
            if released > 0 {
                opened = self.open_or_renew(&mut damage, may_renew);
                self.reserve.take_back(released, 0);
            }
        }
        match opened {
            Ok((store, watch)) => {
                self.reserve.top_up();
                writer.take_up(&store);
                self.state = State::Open(Box::new(store), watch);
                Ok(())
            }
            Err(error) => {
                self.state = State::Closed {
                    why: Cause::text(&error),
                    next_try: Instant::now() + RETRY,
                    damage,
                };
                Err(error)
            }
        }
    }

    fn open_or_renew(
        &self,
        damage: &mut Option<String>,
        may_renew: bool,
    ) -> Result<(Store, Watch), OpenError> {
        let mut lock = Lock::for_recording(&self.path)?;
        let store = loop {
            let is_renewed = damage.is_some();
            if let Some(detail) = damage.clone() {
                let file = files::set_aside(&self.path, Fate::Damaged)?;
                *damage = None;
                self.report(StorageChange::Damaged { file: file.display().to_string(), detail });
            }
            match Store::open_under(&self.path, lock) {
                Err(OpenError::Damaged { detail, .. }) if may_renew && !is_renewed => {
                    *damage = Some(detail)
                }
                opened => break opened?,
            }
            lock = Lock::for_recording(&self.path)?;
        };
        let watch = Watch::new(&store)
            .map_err(|error| OpenError::File { path: self.path.clone(), error })?;
        Ok((store, watch))
    }

    /// Notices tampering, and opens the database if it is closed and a try is due.
    pub fn tend(&mut self, writer: &Writer) {
        if let State::Open(store, watch) = &self.state
            && let Some(tampering) = watch.check(store)
        {
            // Another program may be in the middle of a checkpoint, or of moving the files.
            std::thread::sleep(Duration::from_millis(500));
            if let Some(tampering) =
                watch.check(store).or(Some(tampering).filter(|one| *one == Tampering::Gone))
            {
                self.close(writer, Ending::Tampered(tampering));
            }
        }
        if matches!(self.state, State::Closing(..)) && writer.wait_for_readers() {
            self.clear_up();
        }
        if let State::Closed { next_try, .. } = self.state
            && Instant::now() >= next_try
        {
            writer.admit_readers();
            // A copy that is still being made looks damaged.
            let changed = self.path.metadata().and_then(|file| file.modified());
            let is_at_rest = !changed.is_ok_and(|time| time.elapsed().is_ok_and(|age| age < RETRY));
            self.open(writer, is_at_rest).ok();
        }
    }

    /// To be called after writing.
    pub fn note(&mut self) {
        if let State::Open(store, watch) = &mut self.state {
            watch.note(store);
        }
    }

    pub fn give_up(&mut self, writer: &Writer, detail: String) {
        let tampering =
            if let State::Open(store, watch) = &self.state { watch.check(store) } else { None };
        self.close(writer, tampering.map_or(Ending::Damaged(detail), Ending::Tampered));
    }

    fn take_state(&mut self) -> State {
        let closed =
            State::Closed { why: Cause::Reopening, next_try: Instant::now(), damage: None };
        std::mem::replace(&mut self.state, closed)
    }

    fn close(&mut self, writer: &Writer, ending: Ending) {
        let State::Open(store, watch) = self.take_state() else { return };
        writer.dismiss_readers();
        if let Ending::Tampered(Tampering::Gone | Tampering::Stripped) = ending {
            // The open file is still ours, wherever it is, and the log may not be beside it.
            writer.wait_for_readers();
            store.checkpoint().ok();
        }
        store.connection.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true).ok();
        self.state = State::Closing(watch, ending);
    }

    fn clear_up(&mut self) {
        let State::Closing(watch, ending) = self.take_state() else { return };
        let detail = match ending {
            Ending::Damaged(detail) => detail,
            Ending::Tampered(Tampering::Defaced) => "its header was overwritten".to_owned(),
            Ending::Tampered(Tampering::Stripped) => return self.report(StorageChange::Reopened),
            Ending::Tampered(tampering) => return self.mourn(watch, tampering),
        };
        if let State::Closed { damage, .. } = &mut self.state {
            *damage = Some(detail);
        }
    }

    fn mourn(&mut self, watch: Watch, tampering: Tampering) {
        // Left there, our log would be taken for the new file's, and ruin it.
        for log in watch.own_logs() {
            files::remove(log).ok();
        }
        let size = watch.file.metadata().map_or(u64::MAX, |file| file.len());
        let has_room = self.reserve.available().is_some_and(|free| size < free / 2);
        let copy = files::name_for(&self.path, Fate::Lost);
        let copy = Some(copy)
            .filter(|_| tampering == Tampering::Gone && watch.is_out_of_reach() && has_room);
        let copy_name = copy.as_ref().map(|path| path.display().to_string());
        self.report(match self.path.exists() {
            true => StorageChange::Replaced { file: copy_name },
            false => StorageChange::Deleted { file: copy_name },
        });
        let Some(copy) = copy else {
            self.lost_at = Some(Instant::now());
            return;
        };
        let earlier = self.rescue.take();
        let events = self.events.clone();
        self.rescue = Some(std::thread::spawn(move || {
            let mut source = &watch.file;
            let copied = whole_file::write_with(&copy, |file| {
                source
                    .rewind()
                    .and_then(|()| io::copy(&mut source, file))
                    .map_err(|error| WriteError::io(&copy, error))
            });
            if let Err(error) = copied {
                events(Event::Storage(StorageChange::NotRescued { cause: Cause::text(error) }));
            }
            earlier.map(JoinHandle::join);
        }));
    }
}

impl Drop for Keeper {
    fn drop(&mut self) {
        self.rescue.take().map(JoinHandle::join);
    }
}
