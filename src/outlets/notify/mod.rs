//! Tells people and programs of alarms.
//!
//! The owner turns each change of an alarm into a `Notice` for each notifier that it concerns. That
//! waits in the notifier's `Queue`, of which the store keeps a copy. The notifier's thread makes a
//! `Message` of what has gathered, and a `Courier` takes that to the service.

mod backlog;
mod courier;
mod error;
mod lane;
mod message;
mod notice;
mod outbox;
mod queue;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use crate::model::event::{AlarmChange, AlarmEvent, DropReason, NotifierChange};
use crate::model::{Alarm, Cause, Event, EventSink, Level, LoggedEvent, Sample, Time};
use crate::site::Site;
use crate::site::notify::Notifier;
use crate::store::{SavedState, StateChange, Writer};
pub use courier::Courier;
pub use error::TestError;
pub use message::Attachment;
use notice::{News, Notice};
use outbox::Route;
pub use outbox::{NotifierState, Outbox};

const REPEAT_ROUND: Duration = Duration::from_secs(1);

/// All the notifiers of a running site. Nothing here waits for a disk or a network.
pub struct Notifiers {
    running: Vec<Running>,
    events: EventSink,
    /// The first database that is opened holds what the run before has left.
    has_restored: bool,
    next_repeat_round: Instant,
}

struct Running {
    notifier: Arc<Notifier>,
    outbox: Arc<Outbox>,
    thread: JoinHandle<()>,
    /// When each alarm that waits to be acknowledged was last told.
    told: HashMap<(String, Level), Instant>,
}

fn key(alarm: &Alarm) -> (String, Level) {
    (alarm.subject.clone(), alarm.level)
}

fn needs_attention(alarm: &Alarm) -> bool {
    alarm.active && !alarm.acknowledged && alarm.shelved_until.is_none()
}

fn removal(name: &str, count: usize) -> Option<Event> {
    let change =
        NotifierChange::Dropped { reason: DropReason::Removed, count: (count as u64).into() };
    (count > 0).then(|| Event::Notifier { name: name.to_owned(), change })
}

impl Notifiers {
    /// Only the notifiers' own threads use `events`. What the caller should log is given back to it.
    pub fn new(events: EventSink) -> Self {
        Self { running: Vec::new(), events, has_restored: false, next_repeat_round: Instant::now() }
    }

    /// Goes on with `couriers`. A queue stays with its notifier's name, or else with its destination.
    pub fn adopt(
        &mut self,
        couriers: &[Arc<Courier>],
        site: &Site,
        writer: &Arc<Writer>,
        now: Instant,
    ) -> Vec<Event> {
        let mut old = std::mem::take(&mut self.running);
        let is_gone =
            |one: &Running| couriers.iter().all(|new| new.notifier.name != one.notifier.name);
        for courier in couriers {
            let notifier = courier.notifier.clone();
            let route =
                Route { courier: courier.clone(), site: site.name.clone(), writer: writer.clone() };
            let same_name = old.iter().position(|one| one.notifier.name == notifier.name);
            let renamed =
                || old.iter().position(|one| is_gone(one) && one.notifier.leads_as(&notifier));
            self.running.push(match same_name.or_else(renamed).map(|place| old.remove(place)) {
                Some(kept) => {
                    kept.outbox.reroute(route, now);
                    Running { notifier, ..kept }
                }
                None => {
                    let (outbox, thread) = Outbox::start(route, self.events.clone());
                    Running { notifier, outbox, thread, told: HashMap::new() }
                }
            });
        }
        old.iter().filter_map(|one| removal(&one.notifier.name, one.outbox.discard())).collect()
    }

    /// Takes up a database that `writer` has just opened.
    pub fn resume(&mut self, saved: &SavedState, writer: &Writer, now: Instant) -> Vec<Event> {
        let restores = !std::mem::replace(&mut self.has_restored, true);
        for Running { notifier, outbox, .. } in &self.running {
            outbox.resume(
                saved.notices.get(&notifier.name).unwrap_or(&BTreeMap::new()),
                restores,
                now,
            );
        }
        let mut events = Vec::new();
        for (name, records) in saved.notices.iter().filter(|(name, _)| self.named(name).is_none()) {
            for key in records.keys() {
                writer.save(StateChange::Notice {
                    notifier: name.clone(),
                    key: key.clone(),
                    text: None,
                });
            }
            events.extend(removal(name, backlog::count_saved(records.keys())));
        }
        events
    }

    /// `logged` is `event` as the log has it. `measured` is what an instrument's own alarm is about.
    pub fn tell(
        &mut self,
        site: &Site,
        event: &AlarmEvent,
        logged: &LoggedEvent,
        measured: Option<&Sample>,
        now: Instant,
    ) {
        let AlarmEvent { change, alarm, .. } = event;
        let alarm = &notice::with_value(alarm, *change, measured, logged.time);
        let is_shelved = alarm.shelved_until.is_some();
        for Running { notifier, outbox, told, .. } in &mut self.running {
            if !notice::concerns(notifier, site, alarm) {
                continue;
            }
            let is_muted = is_shelved && !notifier.is_webhook_section();
            let was_repeated = told.remove(&key(alarm)).is_some();
            if notifier.repeat.is_some() && needs_attention(alarm) {
                told.insert(key(alarm), now);
            }
            let news = News::of(event);
            let notice = (!is_muted).then(|| Notice::new(notifier, site, news, alarm, logged));
            outbox.with_queue(|queue| {
                if is_muted || was_repeated {
                    let is_stale = |one: &Notice| is_muted || one.news == News::Repeated;
                    queue
                        .backlog
                        .remove_if(|one| is_stale(&one.notice) && one.notice.is_about(alarm));
                }
                if let Some(notice) = notice {
                    queue.push(notice, now);
                }
            });
        }
    }

    /// Tells again those of `alarms` that have waited too long. To be called a few times a second.
    pub fn repeat<'a>(
        &mut self,
        site: &Site,
        alarms: impl Iterator<Item = &'a Alarm>,
        now: Instant,
        time: Time,
    ) {
        if now < self.next_repeat_round
            || self.running.iter().all(|one| one.notifier.repeat.is_none())
        {
            return;
        }
        self.next_repeat_round = now + REPEAT_ROUND;
        let alarms = Vec::from_iter(alarms.filter(|alarm| needs_attention(alarm)));
        for Running { notifier, outbox, told, .. } in &mut self.running {
            let Some(period) = notifier.repeat else { continue };
            let mut due = Vec::new();
            for alarm in &alarms {
                let last = told.entry(key(alarm)).or_insert(now);
                if now.duration_since(*last) >= period {
                    *last = now;
                    due.extend(notice::concerns(notifier, site, alarm).then_some(*alarm));
                }
            }
            if due.is_empty() {
                continue;
            }
            outbox.with_queue(|queue| {
                // While the service is down, one reminder is enough.
                let waiting = queue.backlog.iter().filter(|one| one.done.is_empty());
                let waiting: HashSet<_> =
                    waiting.map(|one| (one.notice.subject.clone(), one.notice.level)).collect();
                for alarm in due.into_iter().filter(|alarm| !waiting.contains(&key(alarm))) {
                    let event = AlarmEvent {
                        change: AlarmChange::Raised,
                        alarm: alarm.clone(),
                        by: None,
                        is_abandoned: false,
                    };
                    let logged = LoggedEvent::new(time, &Event::Alarm(event));
                    queue.push(Notice::new(notifier, site, News::Repeated, alarm, &logged), now);
                }
            });
        }
    }

    pub fn named(&self, name: &str) -> Option<Arc<Outbox>> {
        self.running.iter().find(|one| one.notifier.name == name).map(|one| one.outbox.clone())
    }

    pub fn outboxes(&self) -> Vec<Arc<Outbox>> {
        self.running.iter().map(|one| one.outbox.clone()).collect()
    }

    pub fn states(&self) -> Vec<NotifierState> {
        let state = |one: &Running| match one.outbox.state() {
            state if one.thread.is_finished() => {
                NotifierState { failure: Some(Cause::ThreadEnded), ..state }
            }
            state => state,
        };
        self.running.iter().map(state).collect()
    }
}
