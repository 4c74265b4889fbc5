//! Has a new module take the place of a device of the site, which keeps its name and its history.

use std::sync::Arc;

use fieldhand_bus::FailureKind;
use fieldhand_device::{Assignment, TakesEffect};

use super::{
    Change, ModuleError, Result, SiteDevice, SiteNote, WriteRequest, WriteSummary, off_thread,
};
use crate::commission::settings::WantedSettings;
use crate::commission::write::{self, WriteOptions, Written, is_of_comms};
use crate::commission::{CommissionError, Note, Reach, Refusal, reaches_every_device};
use crate::model::event::{DeviceChange, Edit};
use crate::model::{Cause, Event};
use crate::runtime::SiteEdit;

pub struct Replacement {
    /// Where the new module answers now.
    pub reach: Reach,
    /// It stays there, and the site file follows it. Otherwise it is given the old one's place.
    pub keeps_id: bool,
    /// The number of the version that it is to get.
    pub backup: Option<u32>,
    pub with_calibration: bool,
}

impl SiteDevice {
    pub fn reach(&self) -> Reach {
        Reach { id: self.instrument.device.id, settings: self.settings() }
    }

    /// The same device, as if it were at `reach`.
    fn at(&self, reach: Reach) -> Self {
        if reach == self.reach() {
            return self.clone();
        }
        let mut instrument = (*self.instrument).clone();
        instrument.device.id = reach.id;
        instrument.device.settings = Some(reach.settings);
        Self { instrument: Arc::new(instrument), ..self.clone() }
    }

    /// All that can be checked by reading is checked before the first write.
    pub async fn replace(&self, with: Replacement, request: WriteRequest) -> Result<WriteSummary> {
        self.site.check_writable()?;
        let (wanted, left_alone) = self.wanted(&with).await?;
        self.check_place(with.reach).await?;
        let (new, home) = (self.at(with.reach), self.reach());
        let present = new.trusted_settings().await?;
        let is_moved = with.reach != home && !with.keeps_id;
        let moves = if is_moved { new.way_to(home).await? } else { Vec::new() };
        let held = |one: &Assignment| {
            present.samples.iter().find(|sample| sample.point.name() == one.point().name()).cloned()
        };
        let mut summary = match wanted {
            Some(wanted) => new.restore(wanted, request.clone()).await?,
            None => WriteSummary { notes: vec![SiteNote::NoBackup], ..WriteSummary::default() },
        };
        let differs = |one: &&Assignment| {
            held(one).is_some_and(|held| held.value.ok().flatten().as_ref() != Some(one.value()))
                && moves.iter().all(|moved| moved.point().name() != one.point().name())
        };
        let (comms, calibration): (Vec<_>, Vec<_>) =
            left_alone.iter().filter(differs).partition(|one| is_of_comms(one));
        for (left, note) in
            [(calibration, SiteNote::CalibrationLeft as fn(_) -> _), (comms, SiteNote::CommsLeft)]
        {
            summary.notes.extend((!left.is_empty()).then(|| note(names(left))));
        }
        let changes = moves.iter().map(|one| Change { wanted: one.clone(), present: held(one) });
        summary.changes.extend(changes);
        if request.options.is_dry_run {
            let is_later = |one: &&Assignment| one.point().takes_effect() == TakesEffect::AtPowerUp;
            let later = names(moves.iter().filter(is_later));
            summary
                .notes
                .extend((!later.is_empty()).then_some(SiteNote::OfWrite(Note::AtPowerUp(later))));
            if !self.instrument.device.is_checked
                || self.instrument.device.profile.traits().is_empty()
            {
                summary.notes.push(SiteNote::KindUnchecked);
            }
            return Ok(summary);
        }
        let mut now_at = with.reach;
        if summary.failure.is_none() && !moves.is_empty() {
            match new.write_moves(moves, present.samples, &request).await? {
                Ok(written) => {
                    now_at = written.reach;
                    summary.notes.extend(written.notes().into_iter().map(SiteNote::OfWrite));
                    summary.failure = written.check().err();
                    summary.written.push(written);
                }
                Err(error) => summary.failure = Some(error),
            }
        }
        if summary.failure.is_none() {
            let stays_at = if is_moved { home } else { with.reach };
            self.settle(now_at, stays_at, request.by, &mut summary.notes).await;
        }
        Ok(summary)
    }

    /// The settings to write, and those of the backup that are left alone.
    async fn wanted(
        &self,
        with: &Replacement,
    ) -> Result<(Option<WantedSettings>, Vec<Assignment>)> {
        let Some(number) = with.backup else { return Ok((None, Vec::new())) };
        let versions = self.versions();
        let file = off_thread(move || Ok(versions.open(number)?)).await?;
        let profile = &self.instrument.device.profile;
        let mut wanted = WantedSettings::from_file(file, profile, false)?;
        wanted.drop_volatile();
        let mut left_alone =
            Vec::from_iter(wanted.all().iter().filter(|one| is_of_comms(one)).cloned());
        if !with.with_calibration {
            left_alone.extend(wanted.take_calibration(profile));
        }
        Ok((Some(wanted), left_alone))
    }

    /// Refuses a place at which a write would reach a neighbour, and a move to a place that is taken.
    async fn check_place(&self, reach: Reach) -> Result {
        if reaches_every_device(reach.id, &reach.settings) {
            return Err(ModuleError::IdZero.into());
        }
        // Several buses can lead to one Modbus TCP gateway.
        let (site, link) = (self.site.site(), self.bus.bus.link.identity());
        let on_link = site.buses.iter().filter(|bus| bus.link.identity() == link);
        let mut there = on_link.filter_map(|bus| bus.instrument_at(reach.id));
        if let Some(other) = there.find(|one| one.name != self.instrument.name) {
            return Err(
                ModuleError::NeighboursId { device: other.name.clone(), id: reach.id }.into()
            );
        }
        if reach == self.reach() {
            return Ok(());
        }
        use FailureKind::{EchoOnly, Exception, Silence};
        match self.silence().await? {
            Some(failure) if failure.is_of_the_link() => {
                Err(CommissionError::Refused(Refusal::Line(failure)).into())
            }
            Some(failure) if matches!(failure.kind(), Silence | EchoOnly | Exception(_)) => Ok(()),
            _ => Err(ModuleError::StillAnswers(self.instrument.device.id).into()),
        }
    }

    async fn way_to(&self, home: Reach) -> Result<Vec<Assignment>> {
        self.in_turn(move |own, master| {
            Ok(write::way_to(master, &own.instrument.device, home).map_err(ModuleError::from)?)
        })
        .await
    }

    async fn write_moves(
        &self,
        moves: Vec<Assignment>,
        before: Vec<fieldhand_bus::Sample>,
        request: &WriteRequest,
    ) -> Result<std::result::Result<Written, CommissionError>> {
        // The place is known to be free, and asking it again would hold the line for its timeouts.
        let options = WriteOptions { is_forced: true, ..request.options };
        let by = request.by.clone();
        self.in_turn(move |own, master| {
            let (permit, device) = (own.bus.permit()?, &own.instrument.device);
            let prepared = write::prepare(master, device, moves, options);
            let written = prepared.and_then(|write| write::send(master, device, write, options));
            own.log(&permit, &by, written.as_ref().map_or(&[], std::slice::from_ref), &before);
            Ok(written)
        })
        .await
    }

    /// Has the backups, the site file and the log follow a module that has taken its settings.
    async fn settle(&self, now_at: Reach, stays_at: Reach, by: String, notes: &mut Vec<SiteNote>) {
        let name = self.instrument.name.clone();
        if self.instrument.is_backed_up {
            let confirmed = async {
                let mut present = self.at(now_at).trusted_settings().await?;
                present.device.id = stays_at.id;
                self.confirm(present).await
            };
            notes.extend(
                confirmed.await.err().map(|error| SiteNote::NotBackedUp(Cause::text(error))),
            );
        }
        if stays_at != self.reach() {
            let from = self.settings();
            let edit =
                SiteEdit::MoveDevice { name: name.clone(), from, to: stays_at, at_power_up: false };
            notes.push(SiteNote::of_following(self.site.supervisor.edit(edit).await));
        }
        let change = DeviceChange::Edited { change: Edit::Replaced, by };
        let log = self
            .site
            .owner
            .ask(move |owner, _| owner.state.log(Event::Site { device: name, change }));
        // A site that is stopping has logged the writes themselves.
        log.await.ok();
    }
}

fn names<'a>(all: impl IntoIterator<Item = &'a Assignment>) -> Vec<String> {
    all.into_iter().map(|one| one.point().name().to_owned()).collect()
}
