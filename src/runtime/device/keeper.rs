//! The thread that keeps a backup of each device's settings, so that a dead one can be replaced.
//!
//! It has a bus make one request at a time, and does all the work on the disk itself.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::thread::sleep;
use std::time::{Duration, Instant};

use fieldhand_bus::{Master, StepwiseRead};
use fieldhand_device::Profile;

use super::versions::{Values, changed, follow_renames};
use super::{ModuleError, Result, SiteDevice, off_thread};
use crate::commission::CommissionError;
use crate::commission::settings::{DeviceSettings, settings_of};
use crate::model::event::DeviceChange;
use crate::model::{Cause, Event};
use crate::runtime::state::{BackupState, News};
use crate::runtime::{RequestError, SiteHandle};

const ROUND: Duration = Duration::from_millis(500);
/// After a request, the line is left alone for so many times as long: usually, and if it is full.
const REST: u32 = 4;
const LONG_REST: u32 = 19;
const FULL: f64 = 0.75;

/// What to do with settings that have been read.
#[derive(Debug, PartialEq)]
enum Verdict {
    Same,
    Confirmed,
    /// These differ from the last confirmed backup, and another module may be the reason.
    Unconfirmed(Vec<String>),
}

impl SiteHandle {
    /// Starts to keep backups, until the site ends.
    pub(in crate::runtime) fn keep_backups(&self) {
        let site = self.clone();
        std::thread::spawn(move || {
            let mut known = site.site();
            while let Ok(due) = site.owner.call(|owner, now| owner.state.begin_backup(now)) {
                let present = site.site();
                if !Arc::ptr_eq(&known, &present) {
                    follow_renames(&known, &present);
                    known = present;
                }
                match due {
                    Some((device, news)) => site.back_up(device, news),
                    None => sleep(ROUND),
                }
            }
        });
    }

    pub async fn backup_states(&self) -> Result<BTreeMap<String, BackupState>> {
        self.owner.ask(|owner, _| owner.state.backups.states()).await
    }

    fn back_up(&self, name: String, news: News) {
        let result = self.device(&name).and_then(|device| device.check_backup(news.clone()));
        self.owner.tell(move |owner, now| {
            let backups = &mut owner.state.backups;
            if let Ok(Some(is_suspect)) = result {
                return backups.succeed(&name, is_suspect, now);
            }
            // A device that has gone has its own alarm.
            let is_gone = backups.news(&name).is_none_or(|since| since.was_absent);
            backups.put_back(&name, news);
            let cause = match result {
                Ok(_) | Err(RequestError::BusRestarted | RequestError::Stopping) => return,
                Err(error) => Cause::text(error),
            };
            if !is_gone && backups.fail(&name, cause.clone(), now) {
                let change = DeviceChange::NotBackedUp { cause };
                owner.state.log(Event::Site { device: name, change });
            }
        });
    }
}

impl SiteDevice {
    /// Reads the settings at once. It refuses those that make no sense.
    pub async fn read_settings(&self) -> Result<DeviceSettings> {
        self.knock().await?;
        let present =
            self.in_turn(|own, master| Ok(DeviceSettings::read(master, &own.instrument.device)?));
        let present = present.await?;
        present.check_readable(false)?;
        Ok(present)
    }

    /// As [`read_settings`](Self::read_settings), and it refuses a device that is in any doubt.
    pub(super) async fn trusted_settings(&self) -> Result<DeviceSettings> {
        let present = self.read_settings().await?;
        self.check_trusted(&present)?;
        Ok(present)
    }

    fn check_trusted(&self, present: &DeviceSettings) -> Result {
        match present.check_readable(!self.instrument.device.is_checked)? {
            Some(doubt) if self.instrument.device.is_checked => {
                Err(CommissionError::Doubt(doubt).into())
            }
            _ => Ok(()),
        }
    }

    /// Takes the present settings for the right ones, and saves them.
    pub async fn back_up_now(&self) -> Result {
        self.confirm(self.trusted_settings().await?).await
    }

    pub(super) async fn confirm(&self, present: DeviceSettings) -> Result {
        let versions = self.versions();
        off_thread(move || versions.confirm(&present)).await?;
        let name = self.instrument.name.clone();
        self.site.owner.ask(move |owner, now| owner.state.backups.succeed(&name, false, now)).await
    }

    /// Whether the newest backup is now unconfirmed. `None` if something came between the requests, so
    /// that they may not belong together.
    fn check_backup(&self, mut news: News) -> Result<Option<bool>> {
        let present = self.read_stepwise()?;
        self.check_trusted(&present)?;
        let name = self.instrument.name.clone();
        let since = self.site.owner.call(move |owner, _| owner.state.backups.news(&name))?;
        let Some(since) = since.filter(|since| !since.was_absent) else { return Ok(None) };
        let versions = self.versions();
        let mut earlier = versions.all().map(|(one, file)| (one, versions.values(&file)));
        let newest = earlier.next();
        // A device that is written all day must still get its first backup, and follow the writes.
        if since.is_written && !news.is_written && newest.is_some() {
            return Ok(None);
        }
        news.add(since);
        let confirmed = newest.clone().into_iter().chain(earlier).find(|(one, _)| one.is_confirmed);
        let confirmed = confirmed.map(|(_, values)| values);
        let draft = versions.draft(&present)?;
        let was_held = |point: &&String| confirmed.iter().any(|old| old.contains_key(*point));
        if let Some(point) = draft.unread.iter().find(was_held) {
            return Err(ModuleError::Incomplete { point: point.clone() }.into());
        }
        let unconfirmed = newest.filter(|(one, _)| !one.is_confirmed).map(|(_, values)| values);
        let profile = &self.instrument.device.profile;
        match judge(&draft.values, confirmed.as_ref(), unconfirmed.as_ref(), &news, profile) {
            Verdict::Same => Ok(Some(unconfirmed.is_some())),
            Verdict::Confirmed => {
                versions.save(&draft, true)?;
                Ok(Some(false))
            }
            Verdict::Unconfirmed(settings) => {
                versions.save(&draft, false)?;
                let change = DeviceChange::OtherSettings { settings };
                self.site.owner.log(Event::Site { device: self.instrument.name.clone(), change });
                Ok(Some(true))
            }
        }
    }

    fn read_stepwise(&self) -> Result<DeviceSettings> {
        let device = &self.instrument.device;
        let mut read = StepwiseRead::new(device.clone(), settings_of(&device.profile));
        let (id, settings) = (device.id, self.settings());
        loop {
            let step = self.bus.tasks.run_in_turn(move |poller| {
                // The polls tell when it is back.
                if let Some(failure) = poller.lost(id) {
                    return Err(failure.clone());
                }
                let rest = if poller.load().share > FULL { LONG_REST } else { REST };
                poller.master().set_settings(settings)?;
                let (done, next) = step(&mut read, poller.master(), rest);
                Ok((read, done, next))
            });
            let (unfinished, done, next) = step.recv().or(Err(RequestError::BusRestarted))??;
            sleep(next.saturating_duration_since(Instant::now()));
            if let Some((samples, memory)) = done {
                return Ok(DeviceSettings::of_samples(device, samples, memory, None)?);
            }
            read = unfinished;
        }
    }
}

type Done = (Vec<fieldhand_bus::Sample>, fieldhand_device::Memory);

/// Also gives the time for the next step.
fn step(read: &mut StepwiseRead, master: &mut Master, rest: u32) -> (Option<Done>, Instant) {
    if let Some(until) = read.held_until(master) {
        return (None, until);
    }
    let start = master.now();
    let done = read.step(master);
    (done, master.now() + (master.now() - start) * rest)
}

/// `unconfirmed` is the newest backup, if that is not the `confirmed` one.
fn judge(
    present: &Values,
    confirmed: Option<&Values>,
    unconfirmed: Option<&Values>,
    news: &News,
    profile: &Profile,
) -> Verdict {
    let Some(confirmed) = confirmed else { return Verdict::Confirmed };
    let strange = changed(confirmed, present).filter(|name| !news.written.contains(*name));
    let strange = Vec::from_iter(strange.cloned());
    let is_as_new = |name: &String| {
        let (default, text) =
            (profile.point(name).and_then(|one| one.default_value()), &present[name]);
        match default.map(|value| (value.to_f64(), value.to_string())) {
            Some((number, words)) => {
                words == *text || number.is_some() && number == text.parse().ok()
            }
            None => text.parse() == Ok(0.0),
        }
    };
    // A module can be changed between two slow polls, so its absence need not have been seen.
    let is_reset = strange.len() > 1 && strange.iter().all(is_as_new);
    let is_suspect = !strange.is_empty() && (news.was_absent || unconfirmed.is_some() || is_reset);
    match unconfirmed {
        Some(newest) if is_suspect && newest == present => Verdict::Same,
        _ if is_suspect => Verdict::Unconfirmed(strange),
        None if changed(confirmed, present).next().is_none() => Verdict::Same,
        _ => Verdict::Confirmed,
    }
}

#[test]
fn only_a_change_that_another_module_could_explain_is_unconfirmed() {
    let profile = Profile::builtin("flex4025", &[]).unwrap();
    let values = |filter: &str, offset: &str| {
        Values::from([("ch0.filter".into(), filter.into()), ("ch0.offset".into(), offset.into())])
    };
    let (good, other, factory) = (values("8", "0.5"), values("9", "0.5"), values("3", "0.0"));
    let verdict = |present, unconfirmed, was_absent, written: &[&str]| {
        let written = written.iter().map(|name| name.to_string()).collect();
        let news = News { was_absent, is_written: false, written };
        match judge(present, Some(&good), unconfirmed, &news, &profile) {
            Verdict::Unconfirmed(settings) => settings.join(" "),
            verdict => format!("{verdict:?}"),
        }
    };
    assert_eq!(verdict(&good, None, true, &[]), "Same");
    assert_eq!(verdict(&other, None, false, &[]), "Confirmed", "set at its keys");
    assert_eq!(verdict(&other, None, true, &["ch0.filter"]), "Confirmed");
    assert_eq!(verdict(&other, None, true, &[]), "ch0.filter");
    assert_eq!(verdict(&factory, None, false, &[]), "ch0.filter ch0.offset");
    assert_eq!(verdict(&factory, None, true, &["ch0.filter"]), "ch0.offset");
    assert_eq!(verdict(&factory, Some(&factory), false, &[]), "Same");
    assert_eq!(verdict(&other, Some(&factory), false, &[]), "ch0.filter");
    assert_eq!(verdict(&good, Some(&factory), true, &[]), "Confirmed", "the old one is back");
}
