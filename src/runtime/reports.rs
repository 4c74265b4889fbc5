//! The thread that makes the scheduled reports, saves them and mails them.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;
use std::time::{Duration, Instant};

use jiff::tz::TimeZone;
use serde::{Deserialize, Serialize};

use super::SiteHandle;
use crate::model::event::ReportChange;
use crate::model::{Cause, Event, Time};
use crate::outlets::Attachment;
use crate::report::Look;
use crate::report::period::{Calendar, PeriodReport, Wanted};
use crate::site::ScheduledReport;
use crate::store::StateChange;
use crate::text::whole_file::{self, WriteError};

const ROUND: Duration = Duration::from_secs(1);
/// The last samples of a period are stored by then.
const LATE_SAMPLES: i64 = 5000;
/// So many periods of one report may wait.
const MAX_WAITING: usize = 62;
const RETRIES: [Duration; 2] = [Duration::from_secs(10), Duration::from_mins(15)];

/// How far one report has got. This is stored, so a new field needs a default.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
struct Progress {
    /// The end of the last period that has come due.
    until: i64,
    waiting: Vec<Delivery>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct Delivery {
    period: Range<i64>,
    /// `None` is the folder.
    notifier: Option<String>,
    /// The recipients that have it.
    served: Vec<String>,
}

struct Scheduler {
    site: SiteHandle,
    /// By report.
    progress: HashMap<String, Progress>,
    /// By report and notifier: when to try again, the pause before that, and what went wrong.
    failures: BTreeMap<(String, Option<String>), (Instant, Duration, Cause)>,
}

/// The end of the last period whose report is due at `now`.
fn last_due(report: &ScheduledReport, calendar: &Calendar, now: i64) -> i64 {
    let is_due = calendar.first_day_at(now, 0, report.at).saturating_add(LATE_SAMPLES) <= now;
    calendar.start(now, if is_due { 0 } else { -1 })
}

impl Progress {
    /// Takes in the periods that have come due, and tells how many were too old to wait any longer.
    fn advance(&mut self, report: &ScheduledReport, calendar: &Calendar, now: i64) -> usize {
        let due = last_due(report, calendar, now);
        // It was made by a clock that was ahead.
        if self.until > now {
            self.until = due;
        }
        self.waiting
            .retain(|one| one.notifier.as_ref().is_none_or(|name| report.notify.contains(name)));
        while self.until < due {
            let period = calendar.start(self.until, 0)..calendar.start(self.until, 1);
            self.until = period.end;
            let notifiers = [None].into_iter().chain(report.notify.iter().cloned().map(Some));
            self.waiting.extend(notifiers.map(|notifier| Delivery {
                period: period.clone(),
                notifier,
                served: Vec::new(),
            }));
        }
        let mut starts = Vec::from_iter(self.waiting.iter().map(|one| one.period.start));
        starts.dedup();
        let skipped = starts.len().saturating_sub(MAX_WAITING);
        self.waiting.retain(|one| one.period.start >= starts[skipped]);
        skipped
    }
}

impl SiteHandle {
    pub(super) fn keep_reports(&self) {
        let mut scheduler =
            Scheduler { site: self.clone(), progress: HashMap::new(), failures: BTreeMap::new() };
        std::thread::spawn(move || {
            while scheduler.site.has_owner() {
                scheduler.round();
                std::thread::sleep(ROUND);
            }
        });
    }
}

impl Scheduler {
    fn round(&mut self) {
        let running = self.site.running();
        let Some(opened) = running.writer.opened().filter(|_| running.writer.may_publish()) else {
            return;
        };
        let reports = &running.site.reports;
        let before = self.problems();
        self.failures.retain(|(name, notifier), _| {
            reports.iter().any(|one| {
                one.name == *name && notifier.as_ref().is_none_or(|own| one.notify.contains(own))
            })
        });
        for report in reports {
            let (calendar, now) = (
                Calendar { period: report.period, zone: TimeZone::system() },
                Time::now().millis(),
            );
            let saved = || serde_json::from_str(opened.saved.reports.get(&report.name)?).ok();
            let known: Option<Progress> = self.progress.get(&report.name).cloned().or_else(saved);
            let first =
                || Progress { until: last_due(report, &calendar, now), waiting: Vec::new() };
            let mut progress = known.unwrap_or_else(first);
            if let count @ 1.. = progress.advance(report, &calendar, now) {
                self.log(report, ReportChange::Skipped { count });
            }
            self.save(report, &progress);
            let mut place = 0;
            while place < progress.waiting.len() && self.site.has_owner() {
                let change = self.try_delivery(report, &mut progress.waiting[place]);
                match change {
                    Some(ReportChange::Failed { .. }) | None => place += 1,
                    Some(_) => drop(progress.waiting.remove(place)),
                }
                self.save(report, &progress);
                change.into_iter().for_each(|change| self.log(report, change));
            }
        }
        let problems = self.problems();
        if problems != before {
            self.site.owner.tell(|owner, _| owner.state.report_failures = problems);
        }
    }

    fn problems(&self) -> BTreeMap<String, Cause> {
        self.failures.iter().map(|((name, _), (.., cause))| (name.clone(), cause.clone())).collect()
    }

    fn log(&self, report: &ScheduledReport, change: ReportChange) {
        self.site.owner.log(Event::Report { name: report.name.clone(), change });
    }

    fn save(&mut self, report: &ScheduledReport, progress: &Progress) {
        if self.progress.insert(report.name.clone(), progress.clone()).as_ref() != Some(progress) {
            let change = StateChange::Report {
                name: report.name.clone(),
                text: serde_json::to_string(progress).ok(),
            };
            self.site.running().writer.save(change);
        }
    }

    /// What is to be logged. Of several failures in a row, only the first is.
    fn try_delivery(
        &mut self,
        report: &ScheduledReport,
        delivery: &mut Delivery,
    ) -> Option<ReportChange> {
        let key = (report.name.clone(), delivery.notifier.clone());
        if self.failures.get(&key).is_some_and(|(next, ..)| Instant::now() < *next) {
            return None;
        }
        let pause = self.failures.remove(&key).map(|(_, pause, _)| RETRIES[1].min(2 * pause));
        self.deliver(report, delivery).map(Some).unwrap_or_else(|cause| {
            let wait = pause.unwrap_or(RETRIES[0]);
            self.failures.insert(key, (Instant::now() + wait, wait, cause.clone()));
            pause.is_none().then_some(ReportChange::Failed { cause })
        })
    }

    fn deliver(
        &self,
        report: &ScheduledReport,
        delivery: &mut Delivery,
    ) -> Result<ReportChange, Cause> {
        let running = self.site.running();
        let look =
            Look { language: report.language, zone: TimeZone::system(), paper: report.paper };
        let wanted = Wanted {
            points: report.points.clone(),
            range: delivery.period.clone(),
            period: None,
            zone: look.zone.clone(),
        };
        let reader = running.writer.reader().map_err(Cause::text)?;
        let made = PeriodReport::make(&reader, &running.site, wanted).map_err(Cause::text)?;
        drop(reader);
        let bytes = made
            .file(report.kind, &running.site.name, Some(&report.name), &look)
            .map_err(Cause::text)?;
        let day = look.zone.to_datetime(made.from.0).strftime("%F");
        let name =
            format!("{}-{day}.{}", whole_file::safe_stem(&report.name), report.kind.extension());
        let Some(notifier) = delivery.notifier.clone() else {
            let path = report.folder.join(name);
            let folder = std::fs::create_dir_all(&report.folder)
                .map_err(|error| WriteError::io(&report.folder, error));
            folder.and_then(|()| whole_file::write(&path, &bytes)).map_err(Cause::text)?;
            return Ok(ReportChange::Saved { file: path.display().to_string() });
        };
        let couriers =
            self.site.owner.call(|owner, _| owner.parts.couriers.clone()).map_err(Cause::text)?;
        let courier =
            couriers.iter().find(|one| one.notifier.name == notifier).ok_or(Cause::StoppedFirst)?;
        let file = Attachment { name, media_type: report.kind.media_type(), bytes };
        let (title, lines) = (made.title(Some(&report.name), &look), made.summary(report.language));
        let sent = courier.send_file(&running.site.name, &title, lines, file, &mut delivery.served);
        sent.map_err(|why| Cause::text(format!("{notifier}: {why}")))?;
        Ok(ReportChange::Sent { notifier })
    }
}

#[test]
fn each_period_comes_due_once_however_long_the_site_was_off() {
    use crate::store::DAY;
    let text = "format = 1\n[[computed]]\nname = 'x'\nformula = '{a/value}'\n[[bus]]\nname = 'b'\nlink = 'tcp://127.0.0.1:1'
        [[bus.device]]\nname = 'a'\nid = 1\nprofile = 'temp-transmitter'\n[[report]]\nname = 'r'\npoints = ['a/value']\nperiod = 'day'";
    let report = crate::site::Site::parse("site.toml".as_ref(), text).unwrap().reports.remove(0);
    let calendar = Calendar { period: report.period, zone: TimeZone::UTC };
    let mut progress = Progress { until: 100 * DAY, waiting: Vec::new() };
    let mut due_at = |day: i64, hour: i64| {
        let skipped = progress.advance(&report, &calendar, day * DAY + hour * DAY / 24);
        (Vec::from_iter(progress.waiting.drain(..).map(|one| one.period.start / DAY)), skipped)
    };
    assert_eq!(due_at(101, 5), (vec![], 0));
    assert_eq!(due_at(101, 7), (vec![100], 0));
    assert_eq!(due_at(101, 8), (vec![], 0));
    assert_eq!(due_at(104, 5), (vec![101, 102], 0));
    assert_eq!(due_at(203, 7), (Vec::from_iter(141..203), 38));
    assert_eq!(
        [due_at(110, 7), due_at(111, 7)],
        [(vec![], 0), (vec![110], 0)],
        "the clock was ahead"
    );
}
