//! Writes to a device of a running site. `commission` does them; this adds the log, the backup, and
//! keeping the site file true.

mod add;
mod copy;
mod error;
mod imported;
mod keeper;
mod knock;
mod named;
mod replace;
mod summary;
mod upkeep;
mod versions;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use fieldhand_bus::{Device, Master, Sample, Settings};
use fieldhand_device::{Assignment, Point, Role};

use super::bus::WritePermit;
pub use super::state::BackupState;
use super::state::ExpectedMove;
use super::{BusHandle, RequestError, SiteEdit, SiteHandle};
use crate::commission::Reach;
use crate::commission::send::{Console, Exchange, TypedRequest};
use crate::commission::settings::{DeviceSettings, Difference, Restore, WantedSettings};
use crate::commission::write::{self, WriteOptions, Written};
use crate::site::Instrument;
use crate::text::Language;
use crate::text::whole_file::{self, WriteError};
use crate::traffic::explain::Explainer;
pub use error::ModuleError;
pub use named::NamedPoint;
pub use replace::Replacement;
pub use summary::{Change, SiteNote, WriteSummary};
pub(super) use upkeep::{look_for, set_clock};
pub use versions::{Values, Version, changed};

type Result<T = ()> = std::result::Result<T, RequestError>;

#[derive(Clone)]
pub struct SiteDevice {
    pub(super) site: SiteHandle,
    pub(super) bus: BusHandle,
    pub instrument: Arc<Instrument>,
}

#[derive(Clone)]
pub struct WriteRequest {
    pub options: WriteOptions,
    /// Who asks, for the log.
    pub by: String,
    /// Of the comments in a backup.
    pub language: Language,
    /// No value is sent after this.
    pub deadline: Option<Instant>,
}

impl WriteRequest {
    /// Also gives what the points held before, for the log.
    pub(super) fn carry_out(
        &self,
        master: &mut Master,
        device: &Device,
        values: Vec<Assignment>,
    ) -> Result<(WriteSummary, Vec<Sample>)> {
        let options = self.options;
        write::check_kind(master, device, options)?;
        let write = write::prepare(master, device, values, options)?;
        let points = write.assignments().iter().map(|one| one.point().clone());
        let before = device.read(master, &Vec::from_iter(points.filter(|one| one.reads_back())));
        let change = |wanted: &Assignment| {
            let present = before.iter().find(|one| one.point.name() == wanted.point().name());
            Change { wanted: wanted.clone(), present: present.cloned() }
        };
        let changes = write.assignments().iter().map(change).collect();
        let mut summary = WriteSummary { changes, ..WriteSummary::default() };
        if self.deadline.is_some_and(|deadline| Instant::now() > deadline) {
            return Err(RequestError::TooLate);
        }
        if !options.is_dry_run {
            summary.written.push(write::send(master, device, write, options)?);
        }
        Ok((summary, before))
    }
}

impl SiteDevice {
    pub fn settings(&self) -> Settings {
        self.instrument.device.settings.unwrap_or(self.bus.bus.settings)
    }

    /// Runs `work` between polls, with the master set for this device.
    pub async fn in_turn<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Self, &mut Master) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let own = self.clone();
        let task = move |master: &mut Master| {
            master.set_settings(own.settings())?;
            work(&own, master)
        };
        self.bus.in_turn(task).await
    }

    /// The text of a backup.
    pub fn dump(&self, present: &DeviceSettings, language: Language) -> String {
        present.dump(self.instrument.profile.as_deref().unwrap_or_default(), language).0
    }

    pub async fn write(
        &self,
        values: Vec<Assignment>,
        request: WriteRequest,
    ) -> Result<WriteSummary> {
        self.check_new_id(values.iter())?;
        // A device that is not polled may be one that answers no read.
        if !request.options.is_forced && self.instrument.points().next().is_some() {
            self.knock_before_write().await?;
        }
        self.change(move |own, master, permit| {
            let (summary, before) = request.carry_out(master, &own.instrument.device, values)?;
            own.log(permit, &request.by, &summary.written, &before);
            Ok(summary)
        })
        .await
    }

    /// Writes the settings that differ. Before a file is applied, the present settings are saved.
    pub async fn restore(
        &self,
        wanted: WantedSettings,
        request: WriteRequest,
    ) -> Result<WriteSummary> {
        self.check_new_id(wanted.to_write())?;
        self.knock_before_write().await?;
        let wanted = Arc::new(wanted);
        if request.options.is_dry_run || !wanted.is_from_file() {
            return self.apply(wanted, request).await;
        }
        // The bus goes on polling while the backup is written, so the device is read twice.
        let own_wanted = wanted.clone();
        let first = self.in_turn(move |own, master| {
            let comparison = own_wanted.compare(master, &own.instrument.device)?;
            Ok(Restore::prepare(master, comparison, request.options)?.comparison)
        });
        let first = first.await?;
        if first.differences.is_empty() {
            return Ok(WriteSummary::default());
        }
        let language = request.language;
        let path = self.save_backup(None, &first.present, language).await?;
        let mut summary = self.apply(wanted, request).await?;
        if let Some(before) = summary.before.take().filter(|before| !before.is_same(&first.present))
        {
            // If this fails, the backup from a moment earlier stands.
            self.save_backup(Some(path.clone()), &before, language).await.ok();
        }
        summary.notes.insert(0, SiteNote::BackupSaved(path));
        Ok(summary)
    }

    async fn apply(
        &self,
        wanted: Arc<WantedSettings>,
        request: WriteRequest,
    ) -> Result<WriteSummary> {
        self.change(move |own, master, permit| {
            let comparison = wanted.compare(master, &own.instrument.device)?;
            let mut restore = Restore::prepare(master, comparison, request.options)?;
            let differences = &restore.comparison.differences;
            let change = |one: &Difference| Change {
                wanted: one.wanted.clone(),
                present: Some(one.present.clone()),
            };
            let mut summary = WriteSummary {
                changes: differences.iter().map(change).collect(),
                notes: Vec::from_iter(own.upset_alarms(differences)),
                ..WriteSummary::default()
            };
            if !request.options.is_dry_run && !differences.is_empty() {
                let (written, result) = restore.run(master);
                own.log(permit, &request.by, &written, &restore.comparison.present.samples);
                summary.written = written;
                summary.failure = result.err();
            }
            summary.before = Some(restore.comparison.present);
            Ok(summary)
        })
        .await
    }

    /// Runs `work`, which may write, and then has the site follow a device that has moved.
    async fn change(
        &self,
        work: impl FnOnce(&Self, &mut Master, &WritePermit) -> Result<WriteSummary> + Send + 'static,
    ) -> Result<WriteSummary> {
        self.site.check_writable()?;
        let done = self.in_turn(move |own, master| {
            // It lasts until the supervisor has been told of a move.
            let permit = own.bus.permit()?;
            let mut summary = work(own, master, &permit)?;
            // This is set off here, so that it does not depend on the client waiting.
            let name = own.instrument.name.clone();
            let from = own.settings();
            let old = Reach { id: own.instrument.device.id, settings: from };
            let last = summary.written.last();
            let to = Reach {
                id: last.map_or(old.id, |last| last.reach.id),
                settings: *master.settings(),
            };
            if let Some(to) = last.and_then(|last| last.reach_after_power_up) {
                let expected = ExpectedMove { instrument: own.instrument.clone(), from, to };
                own.site.owner.tell(move |owner, now| owner.state.moves.expect(expected, now));
                summary.notes.push(SiteNote::FollowsAtPowerUp);
            }
            let edit = SiteEdit::MoveDevice { name, from, to, at_power_up: false };
            Ok((summary, (to != old).then(|| own.site.supervisor.edit(edit))))
        });
        let (mut summary, following) = done.await?;
        if !summary.written.is_empty() {
            self.read_soon(&summary.changes);
        }
        summary.sum_up();
        if let Some(following) = following {
            summary.notes.push(SiteNote::of_following(following.await));
        }
        Ok(summary)
    }

    /// A point that is seldom polled would show its old value for long.
    fn read_soon(&self, changes: &[Change]) {
        let id = self.instrument.device.id;
        let points = Vec::from_iter(changes.iter().map(|one| one.wanted.point().clone()));
        self.bus.tasks.run(move |poller| points.iter().for_each(|one| poller.read_soon(id, one)));
    }

    fn log(&self, permit: &WritePermit, by: &str, written: &[Written], before: &[Sample]) {
        for written in written {
            permit.log(&self.instrument.name, by, written.records(before));
        }
    }

    /// A device of the site that is switched off would not answer at the id that it has.
    fn check_new_id<'a>(&self, mut values: impl Iterator<Item = &'a Assignment>) -> Result {
        let new = values.find(|one| one.point().role() == Some(Role::Id));
        let new = new.and_then(|one| one.value().to_string().parse().ok());
        match new.and_then(|id| self.bus.bus.instrument_at(id)) {
            Some(other) if other.name != self.instrument.name => {
                Err(RequestError::IdInUse { device: other.name.clone(), id: other.device.id })
            }
            _ => Ok(()),
        }
    }

    /// A limit is a bare number, which a new unit gives another meaning.
    fn upset_alarms(&self, differences: &[Difference]) -> Option<SiteNote> {
        let site = self.site.site();
        let is_changed = |source: &Arc<Point>| {
            differences.iter().any(|one| one.wanted.point().name() == source.name())
        };
        let has_limit = |name: &String| {
            site.rules.iter().any(|rule| rule.point == *name && rule.limit.is_some())
        };
        let points =
            self.instrument.points().filter(|point| point.unit_source().is_some_and(is_changed));
        let names =
            Vec::from_iter(points.map(|point| self.instrument.name_of(point)).filter(has_limit));
        (!names.is_empty()).then_some(SiteNote::UnitMayChange(names))
    }

    /// Writes `present` beside the database: to a new file, or over the one at `path`.
    async fn save_backup(
        &self,
        path: Option<PathBuf>,
        present: &DeviceSettings,
        language: Language,
    ) -> Result<PathBuf> {
        let text = self.dump(present, language);
        let folder = self.site.site().database.with_file_name("backups");
        let stem = whole_file::safe_stem(&self.instrument.name);
        let save = move || {
            std::fs::create_dir_all(&folder).map_err(|error| WriteError::io(&folder, error))?;
            let path =
                path.unwrap_or_else(|| whole_file::dated_beside(&folder.join(stem), "before"));
            whole_file::write(&path, text.as_bytes()).map(|()| path)
        };
        off_thread(|| save().map_err(RequestError::Backup)).await
    }
}

/// Runs `work`, which waits for the disk, on a thread that may.
async fn off_thread<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    tokio::task::spawn_blocking(work).await.or(Err(RequestError::Stopping))?
}

impl SiteHandle {
    /// In the order of the file.
    pub fn devices(&self) -> Vec<SiteDevice> {
        let mut devices = Vec::new();
        for bus in &self.running().buses {
            for instrument in bus.bus.instruments.iter().cloned() {
                devices.push(SiteDevice { site: self.clone(), bus: bus.clone(), instrument });
            }
        }
        devices
    }

    /// Sends a frame that `by` has typed, and logs what it writes.
    pub async fn send(
        &self,
        bus: &BusHandle,
        request: TypedRequest,
        explainer: Explainer,
        by: String,
    ) -> Result<Exchange> {
        if request.may_write() {
            self.check_writable()?;
        }
        let own = bus.clone();
        bus.in_turn(move |master| {
            let permit = request.may_write().then(|| own.permit()).transpose()?;
            let subject = request.id().map_or(own.bus.name.clone(), |id| own.bus.name_of(id));
            let log = |records| {
                if let Some(permit) = &permit {
                    permit.log(&subject, &by, records);
                }
            };
            let console = Console { master, wiretap: &own.traffic, explainer, log: Some(&log) };
            Ok(console.exchange(&request, &own.bus.device(request.id().unwrap_or_default())))
        })
        .await
    }
}
