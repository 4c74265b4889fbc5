//! When each device's settings are due to be read for a backup, and what has happened to it meanwhile.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::{Now, SiteState};
use crate::model::{Cause, Time, WriteContent};
use crate::site::{Instrument, Site};

/// After a first answer, a return or a write. It lets a run of writes end first.
const SOON: Duration = Duration::from_secs(2);
/// The pause doubles up to this while news keeps coming, as from a client that writes all day.
const LONGEST_PAUSE: Duration = Duration::from_mins(10);
const EVERY: Duration = Duration::from_hours(1);
const FIRST_RETRY: Duration = Duration::from_secs(30);

/// What may have changed a device's settings since they were last read.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct News {
    /// It was not seen for a while, so another module may have taken its place.
    pub was_absent: bool,
    pub is_written: bool,
    /// A raw frame names none.
    pub written: BTreeSet<String>,
}

/// How the keeping of a device's backup is going.
#[derive(Debug, Clone, Default)]
pub struct BackupState {
    /// When its settings were last read, in this run.
    pub checked: Option<Time>,
    pub failure: Option<Cause>,
    /// They differ from the confirmed backup, and another module may be the reason.
    pub is_suspect: bool,
}

struct Watch {
    instrument: Arc<Instrument>,
    is_answering: bool,
    news: News,
    /// Whether `due` allows for the news.
    is_planned: bool,
    due: Instant,
    last_read: Option<Instant>,
    pause: Duration,
    retry: Duration,
    state: BackupState,
}

/// By the device's name.
#[derive(Default)]
pub struct Backups(BTreeMap<String, Watch>);

impl News {
    pub fn add(&mut self, other: Self) {
        self.was_absent |= other.was_absent;
        self.is_written |= other.is_written;
        self.written.extend(other.written);
    }
}

impl Watch {
    fn new(instrument: Arc<Instrument>, now: Now) -> Self {
        Self {
            instrument,
            is_answering: false,
            news: News { was_absent: true, ..News::default() },
            is_planned: false,
            due: now.monotonic + EVERY,
            last_read: None,
            pause: SOON,
            retry: FIRST_RETRY,
            state: BackupState::default(),
        }
    }

    fn miss(&mut self) {
        self.news.was_absent = true;
        self.is_planned = false;
    }

    fn plan(&mut self, now: Instant) {
        let rested = self.last_read.map(|last| last + self.pause);
        let is_restless = rested.is_some_and(|rested| now < rested + self.pause);
        self.due = self.due.min(rested.unwrap_or(now).max(now + SOON));
        self.pause = if is_restless { LONGEST_PAUSE.min(self.pause * 2) } else { SOON };
        self.is_planned = true;
    }
}

impl SiteState {
    /// The device whose settings are to be read now, and its news, which starts afresh.
    pub fn begin_backup(&mut self, now: Now) -> Option<(String, News)> {
        let doubts = BTreeSet::from_iter(
            self.buses.0.iter().flat_map(|bus| bus.doubts.keys().map(String::as_str)),
        );
        self.backups.begin(now, |device| doubts.contains(device))
    }
}

impl Backups {
    pub(super) fn adopt(&mut self, site: &Site) {
        let kept = site.instruments().filter(|(_, one)| one.is_backed_up);
        let kept = BTreeSet::from_iter(kept.map(|(_, one)| &one.name));
        self.0.retain(|name, _| kept.contains(name));
    }

    /// Takes note of a poll.
    pub(super) fn hear(&mut self, instrument: &Arc<Instrument>, is_answering: bool, now: Now) {
        let Some(watch) = self.0.get_mut(&instrument.name) else {
            if instrument.is_backed_up && is_answering {
                let watch = Watch { is_answering, ..Watch::new(instrument.clone(), now) };
                self.0.insert(instrument.name.clone(), watch);
            }
            return;
        };
        // Its bus has been restarted, perhaps with another id or link for it.
        let is_new = !Arc::ptr_eq(&watch.instrument, instrument);
        if is_new {
            watch.instrument = instrument.clone();
        }
        if is_new || !is_answering {
            watch.miss();
        }
        watch.is_answering = is_answering;
    }

    pub(super) fn doubt(&mut self, device: &str) {
        if let Some(watch) = self.0.get_mut(device) {
            watch.miss();
        }
    }

    pub(super) fn note_write(&mut self, device: &str, what: &WriteContent) {
        let Some(watch) = self.0.get_mut(device) else { return };
        if let WriteContent::Value { point, .. } = what {
            // An address has no point of the profile, and may still be that of a setting.
            match watch.instrument.device.profile.point(point) {
                Some(point) if !point.is_setting() => return,
                Some(point) => drop(watch.news.written.insert(point.name().to_owned())),
                None => {}
            }
        }
        // One plan serves all the writes before the next read.
        watch.is_planned &= watch.news.is_written;
        watch.news.is_written = true;
    }

    fn begin(&mut self, now: Now, is_in_doubt: impl Fn(&str) -> bool) -> Option<(String, News)> {
        let is_fit =
            |(name, watch): &(&String, &mut Watch)| watch.is_answering && !is_in_doubt(name);
        let mut fit = Vec::from_iter(self.0.iter_mut().filter(is_fit));
        for (_, watch) in fit.iter_mut().filter(|(_, watch)| !watch.is_planned) {
            watch.plan(now.monotonic);
        }
        let due = fit.into_iter().filter(|(_, watch)| watch.due <= now.monotonic);
        let (name, watch) = due.min_by_key(|(_, watch)| watch.due)?;
        watch.due = now.monotonic + EVERY;
        watch.last_read = Some(now.monotonic);
        Some((name.clone(), std::mem::take(&mut watch.news)))
    }

    /// What has happened since [`begin`](Self::begin).
    pub fn news(&self, device: &str) -> Option<News> {
        self.0.get(device).map(|watch| watch.news.clone())
    }

    /// Takes back the `news` of a read that has come to nothing.
    pub fn put_back(&mut self, device: &str, news: News) {
        if let Some(watch) = self.0.get_mut(device) {
            watch.news.add(news);
        }
    }

    /// Tells whether the device was not failing already.
    pub fn fail(&mut self, device: &str, cause: Cause, now: Now) -> bool {
        let Some(watch) = self.0.get_mut(device) else { return false };
        watch.due = watch.due.min(now.monotonic + watch.retry);
        watch.retry = EVERY.min(watch.retry * 2);
        watch.state.failure.replace(cause).is_none()
    }

    pub fn succeed(&mut self, device: &str, is_suspect: bool, now: Now) {
        if let Some(watch) = self.0.get_mut(device) {
            watch.retry = FIRST_RETRY;
            watch.state = BackupState { checked: Some(now.wall), failure: None, is_suspect };
        }
    }

    pub(super) fn suspects(&self) -> impl Iterator<Item = &String> {
        self.0.iter().filter(|(_, watch)| watch.state.is_suspect).map(|(name, _)| name)
    }

    pub fn states(&self) -> BTreeMap<String, BackupState> {
        self.0.iter().map(|(name, watch)| (name.clone(), watch.state.clone())).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::PointValue;

    const SITE: &str = "format = 1\n[[bus]]\nname = 'line'\nlink = 'tcp://127.0.0.1:1'\n\
        [[bus.device]]\nname = 'rec'\nprofile = 'plr1400'\n";

    /// The seconds at which the settings are read, if `happen` runs after the poll of each second.
    fn reads(keys: &str, seconds: u64, happen: impl Fn(u64, &mut Backups) -> bool) -> Vec<u64> {
        let site = Site::parse("site.toml".as_ref(), &format!("{SITE}{keys}")).unwrap();
        let (start, mut backups) = (Now::read(), Backups::default());
        let is_read = |second: &u64| {
            let now = Now { monotonic: start.monotonic + Duration::from_secs(*second), ..start };
            let is_answering = happen(*second, &mut backups);
            backups.hear(&site.buses[0].instruments[0], is_answering, now);
            backups.begin(now, |_| false).is_some()
        };
        (0..seconds).filter(is_read).collect()
    }

    fn write(backups: &mut Backups, point: &str) {
        let (old, new) = (PointValue::Null, PointValue::Null);
        backups.note_write("rec", &WriteContent::Value { point: point.to_owned(), old, new });
    }

    #[test]
    fn settings_are_read_at_first_then_hourly_and_never_with_the_key_off() {
        assert_eq!(reads("", 7300, |_, _| true), [2, 3602, 7202]);
        assert!(reads("backup = false", 7300, |_, _| true).is_empty());
    }

    #[test]
    fn a_return_and_a_written_setting_bring_a_read_and_a_clock_does_not() {
        let happen = |second, backups: &mut Backups| {
            match second {
                100 => write(backups, "ch1.decimals"),
                200 => write(backups, "clock"),
                _ => {}
            }
            !(300..4000).contains(&second)
        };
        assert_eq!(reads("", 4100, happen), [2, 102, 4000]);
    }

    #[test]
    fn a_client_that_writes_all_day_costs_a_read_in_ten_minutes() {
        let reads = reads("", 7200, |_, backups| {
            write(backups, "ch1.limit_high");
            true
        });
        assert!(reads.len() < 24, "{reads:?}");
        assert_eq!(reads[reads.len() - 1] - reads[reads.len() - 2], 600);
    }
}
