//! What one notifier sends next, and when. It takes the time as an argument, and does no I/O.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::backlog::{Backlog, MAX_WAITING};
use super::courier::Results;
use super::error::{Outlook, Undelivered};
use super::lane::Lane;
use super::notice::{News, Notice};
use crate::model::Cause;
use crate::model::event::{DropReason, NotifierChange};
use crate::site::notify::Kind;

/// A message waits until no more news has come for this long, which is more than a usual poll period.
const QUIET: Duration = Duration::from_secs(2);
const LONGEST_GATHERING: Duration = Duration::from_secs(10);
/// A notice that has been refused for so long is given up, in case its own words are the cause.
const PATIENCE: Duration = Duration::from_hours(1);
const DROP_REPORTS: Duration = Duration::from_mins(1);

pub struct Queue {
    kind: Kind,
    lanes: Vec<Lane>,
    pub backlog: Backlog,
    /// When the first and the latest news came, since the last message.
    gathering: Option<(Instant, Instant)>,
    /// Nothing more will come, so nothing is waited for.
    pub is_ending: bool,
    /// Messages that the service took.
    pub sent: u64,
    /// Notices that some recipient will never get.
    pub dropped: u64,
    unreported_drops: BTreeMap<DropReason, u64>,
    next_drop_report: Instant,
    reported_failure: Option<Undelivered>,
}

/// One message.
#[derive(Default)]
pub struct Batch {
    pub recipients: Vec<String>,
    pub notices: Vec<Arc<Notice>>,
    numbers: Vec<i64>,
    /// How many notices these recipients have missed.
    pub lost: u64,
}

impl Queue {
    pub fn new(kind: Kind, recipients: Vec<String>, now: Instant) -> Self {
        Self {
            kind,
            lanes: recipients.into_iter().map(|recipient| Lane::new(recipient, now)).collect(),
            backlog: Backlog::default(),
            gathering: None,
            is_ending: false,
            sent: 0,
            dropped: 0,
            unreported_drops: BTreeMap::new(),
            next_drop_report: now,
            reported_failure: None,
        }
    }

    /// A program gets each change by itself and at once. People get digests.
    fn is_for_people(&self) -> bool {
        self.kind != Kind::Webhook
    }

    /// What waits goes to these recipients instead, and at once.
    pub fn redirect(&mut self, kind: Kind, recipients: Vec<String>, now: Instant) {
        let mut old = std::mem::take(&mut self.lanes);
        for recipient in recipients {
            let kept = old.iter().position(|lane| lane.recipient == recipient);
            let mut lane =
                kept.map_or_else(|| Lane::new(recipient, now), |place| old.remove(place));
            lane.start_afresh(now);
            self.lanes.push(lane);
        }
        self.kind = kind;
        self.tidy(now);
    }

    /// Puts what an earlier run has left before what waits now.
    pub fn restore(&mut self, saved: &BTreeMap<String, String>, now: Instant) {
        let unreadable = self.backlog.restore(saved);
        self.count_drops(DropReason::Unreadable, unreadable, now);
        self.tidy(now);
    }

    /// Removes what no recipient needs, and what is too much.
    fn tidy(&mut self, now: Instant) {
        let is_for_people = self.is_for_people();
        self.backlog.remove_if(|waiting| {
            is_for_people && waiting.notice.news == News::Other
                || !self.lanes.iter().any(|lane| waiting.is_for(&lane.recipient))
        });
        self.make_room(0, now);
    }

    fn make_room(&mut self, count: usize, now: Instant) {
        while self.backlog.len() + count > MAX_WAITING
            && let Some(oldest) = self.backlog.remove_oldest()
        {
            let recipients = self.lanes.iter().map(|lane| lane.recipient.clone());
            for recipient in Vec::from_iter(recipients.filter(|one| oldest.is_for(one))) {
                self.count_lost(&recipient, 1);
            }
            self.count_drops(DropReason::Full, 1, now);
        }
    }

    fn count_lost(&mut self, recipient: &str, count: u64) {
        if self.is_for_people() {
            self.backlog.set_lost(recipient, self.backlog.lost(recipient).saturating_add(count));
        }
    }

    fn count_drops(&mut self, reason: DropReason, count: usize, now: Instant) {
        if count == 0 {
            return;
        }
        if self.unreported_drops.is_empty() {
            self.next_drop_report = self.next_drop_report.max(now + QUIET);
        }
        self.dropped += count as u64;
        *self.unreported_drops.entry(reason).or_default() += count as u64;
    }

    pub fn push(&mut self, notice: Notice, now: Instant) {
        if self.is_for_people() && notice.news == News::Other {
            return;
        }
        let first =
            self.gathering.filter(|_| self.backlog.len() > 0).map_or(now, |(first, _)| first);
        self.gathering = Some((first, now));
        self.make_room(1, now);
        self.backlog.push(notice);
        for lane in &mut self.lanes {
            lane.wake(now);
        }
    }

    fn lost(&self, lane: &Lane) -> u64 {
        if self.is_for_people() { self.backlog.lost(&lane.recipient) } else { 0 }
    }

    /// `None` while there is nothing for `lane`.
    fn due(&self, lane: &Lane, now: Instant) -> Option<Instant> {
        let gathering = self.gathering.filter(|_| self.is_for_people() && !self.is_ending);
        let gathered =
            gathering.map_or(now, |(first, last)| (first + LONGEST_GATHERING).min(last + QUIET));
        let has_work =
            self.lost(lane) > 0 || self.backlog.iter().any(|one| one.is_for(&lane.recipient));
        has_work.then(|| gathered.max(lane.next_try(self.kind, now)))
    }

    /// When there is next something to send or to report.
    pub fn next_duty(&self, now: Instant) -> Option<Instant> {
        let report = (!self.unreported_drops.is_empty()).then_some(self.next_drop_report);
        self.lanes.iter().filter_map(|lane| self.due(lane, now)).chain(report).min()
    }

    /// Whether something waits for a recipient that has not failed.
    pub fn has_hope(&self, now: Instant) -> bool {
        self.lanes.iter().any(|lane| lane.failure.is_none() && self.due(lane, now).is_some())
    }

    /// The message that is due, for all the recipients that are owed the same.
    pub fn next_batch(&mut self, now: Instant) -> Option<Batch> {
        let most = if self.is_for_people() { MAX_WAITING } else { 1 };
        let owed = |lane: &'_ Lane| {
            let waiting = self.backlog.iter().filter(|one| one.is_for(&lane.recipient));
            Vec::from_iter(waiting.take(most).map(|one| (one.number, one.notice.clone())))
        };
        let mut due =
            self.lanes.iter().filter(|lane| self.due(lane, now).is_some_and(|due| due <= now));
        let first = due.next()?;
        let (numbers, notices): (Vec<_>, _) = owed(first).into_iter().unzip();
        let lost = self.lost(first);
        let is_alike = |lane: &&Lane| {
            self.lost(lane) == lost && owed(lane).iter().map(|(number, _)| number).eq(&numbers)
        };
        let lanes = [first].into_iter().chain(due.filter(is_alike));
        let recipients = Vec::from_iter(lanes.map(|lane| lane.recipient.clone()));
        self.gathering = None;
        if self.is_for_people() {
            self.book(&recipients, now);
        }
        Some(Batch { recipients, notices, numbers, lost })
    }

    fn book(&mut self, recipients: &[String], time: Instant) {
        for lane in self.lanes.iter_mut().filter(|lane| recipients.contains(&lane.recipient)) {
            lane.book(self.kind, time);
        }
    }

    /// Makes room for a test message to everybody, and tells how long it must wait. That is an
    /// error if it is more than a moment.
    pub fn book_test(&mut self, now: Instant) -> Result<(Batch, Duration), Duration> {
        let time = self.lanes.iter().map(|lane| lane.next_test(self.kind, now)).fold(now, Ord::max);
        if time - now > QUIET {
            return Err(time - now);
        }
        let recipients = Vec::from_iter(self.lanes.iter().map(|lane| lane.recipient.clone()));
        self.book(&recipients, time);
        Ok((Batch { recipients, ..Batch::default() }, time - now))
    }

    /// Takes what became of `batch`. Unless it `is_current`, it went to a destination that has since changed.
    pub fn settle(&mut self, batch: &Batch, results: Results, is_current: bool, now: Instant) {
        self.sent += u64::from(results.iter().any(Result::is_ok));
        let mut outlooks = Vec::new();
        for (recipient, result) in batch.recipients.iter().zip(results) {
            let outlook = result.as_ref().err().map(|error| error.outlook);
            if result.is_ok() {
                let unheard = self.backlog.lost(recipient).saturating_sub(batch.lost);
                self.backlog.set_lost(recipient, unheard);
            }
            let lane = self.lanes.iter_mut().find(|lane| lane.recipient == *recipient);
            match lane.filter(|_| is_current) {
                Some(lane) => {
                    lane.take(result, now);
                    // News that came meanwhile has not been refused.
                    if self.gathering.is_some() {
                        lane.wake(now);
                    }
                }
                None if outlook.is_some() => continue,
                None => {}
            }
            outlooks.push((recipient, outlook, 0));
        }
        let mut given_up = 0;
        for number in &batch.numbers {
            self.backlog.update(*number, |waiting| {
                let mut is_given_up = false;
                for (recipient, outlook, lost) in &mut outlooks {
                    let gives_up = match outlook {
                        None => false,
                        Some(Outlook::Hopeless) => true,
                        Some(Outlook::Lasting)
                            if now >= *waiting.first_refusal.get_or_insert(now) + PATIENCE =>
                        {
                            true
                        }
                        Some(_) => continue,
                    };
                    *lost += u64::from(gives_up);
                    is_given_up |= gives_up;
                    waiting.done.push((*recipient).clone());
                }
                given_up += usize::from(is_given_up);
                self.lanes.iter().any(|lane| waiting.is_for(&lane.recipient))
            });
        }
        for (recipient, _, lost) in outlooks {
            self.count_lost(recipient, lost);
        }
        self.count_drops(DropReason::Refused, given_up, now);
    }

    pub fn failure(&self) -> Option<Undelivered> {
        Undelivered::among(
            self.lanes.iter().map(|lane| {
                (lane.recipient.as_str(), lane.failure.as_ref().map(|error| &error.fault))
            }),
        )
    }

    /// What the log should say after a try, if the outcome differs from the last.
    pub fn report_outcome(&mut self) -> Option<NotifierChange> {
        let failure = self.failure();
        match (std::mem::replace(&mut self.reported_failure, failure.clone()), failure) {
            (None, None) => None,
            (Some(old), Some(new)) if old.is_like(&new) => None,
            (Some(_), None) => Some(NotifierChange::Back),
            (_, Some(new)) => Some(NotifierChange::Failed { cause: Cause::text(new) }),
        }
    }

    /// What the log should say of drops, which are summed up for a minute.
    pub fn report_drops(&mut self, now: Instant) -> Vec<NotifierChange> {
        if self.unreported_drops.is_empty() || now < self.next_drop_report && !self.is_ending {
            return Vec::new();
        }
        self.next_drop_report = now + DROP_REPORTS;
        let drops = std::mem::take(&mut self.unreported_drops).into_iter();
        drops
            .map(|(reason, count)| NotifierChange::Dropped { reason, count: count.into() })
            .collect()
    }
}
