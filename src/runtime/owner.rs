//! The thread that owns a site's state. It takes messages, and carries out the effects that follow.
//!
//! It never waits for the disk, the network or a line. So a bus that tells it something is not held up.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, TrySendError, sync_channel};
use std::time::{Duration, Instant};

use tokio::sync::{oneshot, watch};

use super::device::{look_for, set_clock};
use super::gateway::GatewayCounters;
use super::state::{Effect, Now, Report, SiteState};
use super::supervisor::Commands;
use super::{RequestError, RunningSite};
use crate::model::{Event, EventSink, LoggedEvent};
use crate::outlets::{Courier, Notifiers, PublisherState};
use crate::store::SavedState;
use crate::text::os;

const TICK: Duration = Duration::from_millis(250);
const MAX_WAITING: usize = 1024;

type Task = Box<dyn FnOnce(&mut Owner, Now) + Send>;

pub enum Message {
    Report(Report),
    Event(Event),
    Task(Task),
    End,
}

/// The way to the owner. What is sent after its end is dropped.
#[derive(Clone)]
pub struct Mailbox(SyncSender<Message>);

/// What the supervisor has started, and the owner uses or reports on.
pub struct Parts {
    pub running: Arc<RunningSite>,
    pub couriers: Vec<Arc<Courier>>,
    pub publishers: Vec<watch::Receiver<PublisherState>>,
    pub gateways: Vec<Arc<GatewayCounters>>,
}

pub struct Owner {
    pub state: SiteState,
    pub parts: Parts,
    pub notifiers: Notifiers,
    /// Told of each new reading, alarm and site.
    pub changes: watch::Sender<()>,
    pub supervisor: Commands,
    /// The number of the writer's database that the state has been told of, or 0.
    pub database: u64,
}

impl Mailbox {
    pub fn new() -> (Self, Receiver<Message>) {
        let (sender, inbox) = sync_channel(MAX_WAITING);
        (Self(sender), inbox)
    }

    pub fn report(&self, report: Report) {
        self.0.send(Message::Report(report)).ok();
    }

    pub fn log(&self, event: Event) {
        self.0.send(Message::Event(event)).ok();
    }

    pub fn event_sink(&self) -> EventSink {
        let own = self.clone();
        Arc::new(move |event| own.log(event))
    }

    pub fn tell(&self, task: impl FnOnce(&mut Owner, Now) + Send + 'static) {
        self.0.send(Message::Task(Box::new(task))).ok();
    }

    pub fn end(&self) {
        self.0.send(Message::End).ok();
    }

    /// Runs `task` and its effects, after all that was sent before. For a thread that may wait.
    pub fn call<T: Send + 'static>(
        &self,
        task: impl FnOnce(&mut Owner, Now) -> T + Send + 'static,
    ) -> Result<T, RequestError> {
        let (task, answer) = with_answer(task);
        self.0.send(Message::Task(task)).ok();
        answer.blocking_recv().or(Err(RequestError::Stopping))
    }

    /// As [`call`](Self::call), for an async task.
    pub async fn ask<T: Send + 'static>(
        &self,
        task: impl FnOnce(&mut Owner, Now) -> T + Send + 'static,
    ) -> Result<T, RequestError> {
        let (task, answer) = with_answer(task);
        let mut message = Message::Task(task);
        while let Err(TrySendError::Full(unsent)) = self.0.try_send(message) {
            message = unsent;
            tokio::time::sleep(Duration::from_millis(1)).await;
        }
        answer.await.or(Err(RequestError::Stopping))
    }
}

fn with_answer<T: Send + 'static>(
    task: impl FnOnce(&mut Owner, Now) -> T + Send + 'static,
) -> (Task, oneshot::Receiver<T>) {
    let (sender, answer) = oneshot::channel();
    let task = move |owner: &mut Owner, now| {
        let result = task(owner, now);
        owner.carry_out(now);
        sender.send(result).ok();
    };
    (Box::new(task), answer)
}

impl Owner {
    pub fn run(mut self, inbox: &Receiver<Message>) {
        let mut next_tick = Instant::now() + TICK;
        loop {
            let message = inbox.recv_timeout(next_tick.saturating_duration_since(Instant::now()));
            let now = Now::read();
            self.state.check_time(now);
            self.carry_out(now);
            match message {
                Ok(Message::Report(report)) => self.state.take(report, now),
                Ok(Message::Event(event)) => self.state.log(event),
                Ok(Message::Task(task)) => {
                    self.follow_database(now);
                    task(&mut self, now);
                }
                Ok(Message::End) | Err(RecvTimeoutError::Disconnected) => return,
                Err(RecvTimeoutError::Timeout) => {}
            }
            if now.monotonic >= next_tick {
                next_tick = now.monotonic + TICK;
                self.follow_database(now);
                self.state.vouch_for_clock(os::is_clock_synchronised());
                self.state.tick(now);
                self.carry_out(now);
                let SiteState { site, alarms, .. } = &self.state;
                self.notifiers.repeat(site, alarms.listed(), now.monotonic, now.wall);
            }
            self.carry_out(now);
        }
    }

    /// Goes on with `parts`. Recording ends in the old store and begins in the new, if they differ.
    pub fn adopt(&mut self, parts: Parts, now: Now) {
        let is_first = self.parts.running.revision == 0;
        let has_new_store = !Arc::ptr_eq(&self.parts.running.writer, &parts.running.writer);
        if has_new_store {
            self.state.stop();
            self.carry_out(now);
        }
        self.parts = parts;
        let RunningSite { site, writer, .. } = &*self.parts.running;
        for event in self.notifiers.adopt(&self.parts.couriers, site, writer, now.monotonic) {
            self.state.log(event);
        }
        if is_first || has_new_store {
            let opened = self.parts.running.writer.opened();
            self.database = opened.as_ref().map_or(0, |opened| opened.number);
            self.state.start(opened.as_ref().map(|opened| &opened.saved), now);
            if let Some(opened) = opened {
                self.resume_notifiers(&opened.saved, now);
            }
        }
        self.state.adopt(self.parts.running.site.clone(), now);
        self.changes.send_replace(());
    }

    /// The writer opens a database later if it could not at first, and anew if the file is lost.
    fn follow_database(&mut self, now: Now) {
        if let Some(opened) = self.parts.running.writer.opened()
            && self.parts.running.revision > 0
            && std::mem::replace(&mut self.database, opened.number) != opened.number
        {
            self.state.resume(&opened.saved, opened.number == 1, now);
            self.resume_notifiers(&opened.saved, now);
        }
    }

    fn resume_notifiers(&mut self, saved: &SavedState, now: Now) {
        for event in self.notifiers.resume(saved, &self.parts.running.writer, now.monotonic) {
            self.state.log(event);
        }
    }

    fn carry_out(&mut self, now: Now) {
        for effect in self.state.take_effects() {
            match effect {
                Effect::Store(latest) => {
                    self.parts.running.writer.add_samples(&latest.samples);
                    self.changes.send_replace(());
                }
                Effect::StoreComputed(samples) => {
                    self.parts.running.writer.add_samples(&samples);
                    self.changes.send_replace(());
                }
                Effect::Log(event) => self.record(&event, now),
                Effect::Save(change) => self.parts.running.writer.save(change),
                Effect::Clock { clock, corrects } => {
                    self.parts.running.writer.set_clock(clock, self.database, corrects)
                }
                Effect::Settle => self.parts.running.writer.settle(),
                Effect::SetClock { instrument, sample } => {
                    if let Some(bus) = self.parts.running.bus_of(&instrument.name) {
                        set_clock(bus, instrument, sample);
                    }
                }
                Effect::LookFor(expected) => {
                    if let Some(bus) = self.parts.running.bus_of(&expected.instrument.name) {
                        look_for(bus, expected, self.supervisor.clone());
                    }
                }
            }
        }
    }

    fn record(&mut self, event: &Event, now: Now) {
        let logged = LoggedEvent::new(now.wall, event);
        let space = if logged.subject.is_empty() { "" } else { " " };
        tracing::info!(tone = %event.tone(), "{}{space}{}: {}", logged.details.kind, logged.subject, logged.message);
        if let Event::Alarm(change) = event {
            let measured =
                change.alarm.about.as_ref().and_then(|about| self.state.live.sample(about));
            self.notifiers.tell(&self.parts.running.site, change, &logged, measured, now.monotonic);
            self.changes.send_replace(());
        }
        self.parts.running.writer.add_event(logged);
    }
}
