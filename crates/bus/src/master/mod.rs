//! The master: sends one request at a time, and drives a listener until it has a verdict.

mod batch;
mod connection;
mod datagrams;
mod one_way;
mod pipeline;

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use fieldhand_port::Address;
use fieldhand_wire::{Direction, Pdu};

use crate::adam::Translation;
use crate::link::PortLink;
use crate::listener::{Listener, Verdict};
use crate::question::{gateway_exception, is_exception};
use crate::serial::echo::{probe_for, shows_written};
use crate::serial::{SerialListener, mirrors_itself};
use crate::tcp::TcpListener;
use crate::unanswered::{Handover, UnansweredRequests};
use crate::{Counts, Echo, Failure, FailureKind, Link, Medium, Question, Settings};
use datagrams::WritesUnderWay;
pub(crate) use pipeline::AgedReply;
pub use pipeline::Fallback;
use pipeline::{Pipeline, Trouble};

type Tracer = Box<dyn FnMut(Direction, &[u8]) + Send>;

/// The one master of a line. It opens its link when needed, and again after losing it.
pub struct Master {
    link: Box<dyn Link>,
    settings: Settings,
    opened: Option<Instant>,
    /// When the line was last known to be in use.
    last_activity: Instant,
    serial: SerialListener,
    handover: Option<Handover>,
    tcp: TcpListener,
    transaction: u16,
    /// Empty unless the link carries datagrams.
    writes_under_way: WritesUnderWay,
    pipeline: Pipeline,
    devices: BTreeMap<u8, DeviceRecord>,
    last_id: u8,
    /// Counts the events after which any device may hold other settings.
    line_changes: u64,
    tracer: Option<Tracer>,
    /// Told of the first wait for what an earlier master asked.
    herald: Option<Box<dyn FnOnce(Duration) + Send>>,
    /// What has come since the tracer was last told.
    untraced: Vec<u8>,
    /// The senders of frames that answered no request that was out, until a scan takes them.
    overheard: Vec<u8>,
}

#[derive(Default)]
struct DeviceRecord {
    counts: Counts,
    /// How long its replies have kept the line. Those of a batch share that time.
    line_time: Duration,
    last_request: Option<Instant>,
    last_write: Option<Instant>,
    writes: u64,
    /// Requests to which nothing at all came from it.
    silences: u64,
}

impl Master {
    /// A master on a serial port, a TCP connection or a UDP socket.
    ///
    /// Replies that the line still owes are noted in a temporary file, so that the next
    /// master on that line, in whatever process, is not misled by them.
    pub fn new(address: Address, settings: Settings) -> Self {
        let handover = Some(Handover::new(address.clone()));
        let link = Box::new(PortLink::new(address, settings.port_options()));
        Self { handover, ..Self::with_link(link, settings) }
    }

    /// A master on any link.
    pub fn with_link(link: Box<dyn Link>, settings: Settings) -> Self {
        Self {
            last_activity: link.now(),
            tcp: TcpListener::new(link.carries_datagrams()),
            link,
            settings,
            opened: None,
            serial: SerialListener::default(),
            handover: None,
            transaction: 0,
            writes_under_way: WritesUnderWay::default(),
            pipeline: Pipeline::default(),
            devices: BTreeMap::new(),
            last_id: 0,
            line_changes: 0,
            tracer: None,
            herald: None,
            untraced: Vec::new(),
            overheard: Vec::new(),
        }
    }

    /// The settings in force.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// The time on the link's clock.
    pub fn now(&self) -> Instant {
        self.link.now()
    }

    /// Has `tracer` told of all bytes that are sent and received.
    pub fn trace(&mut self, tracer: impl FnMut(Direction, &[u8]) + Send + 'static) {
        self.tracer = Some(Box::new(tracer));
    }

    /// Has `herald` told how long the wait may be, if a request must wait for a reply that an
    /// earlier master of the line did not get.
    pub fn on_inherited_wait(&mut self, herald: impl FnOnce(Duration) + Send + 'static) {
        self.herald = Some(Box::new(herald));
    }

    /// What has happened with device `id`.
    pub fn counts(&self, id: u8) -> Counts {
        self.devices.get(&id).map(|device| device.counts).unwrap_or_default()
    }

    /// Asks until a sound reply comes or the retries are spent. An exception is a sound reply.
    ///
    /// Also returns how often the request was sent, since a repeated write may have acted twice.
    /// A write is not repeated once the device has evidently received it.
    pub fn ask(&mut self, question: &Question) -> (Result<Pdu, Failure>, u32) {
        let mut sent = 0;
        for retries_left in (0..=self.settings.retries).rev() {
            let result = self.ask_once(question);
            let kind = result.as_ref().err().map(Failure::kind);
            let is_unsent = result.as_ref().is_err_and(Failure::is_unsent);
            let is_final = matches!(
                kind,
                None | Some(
                    FailureKind::NoLink | FailureKind::OutOfReach | FailureKind::InvalidCommand
                )
            );
            let is_received =
                !question.only_reads && result.as_ref().is_err_and(Failure::shows_receipt);
            sent += u32::from(!is_unsent);
            if is_final || is_received || retries_left == 0 {
                return (result, sent);
            }
        }
        unreachable!("the last round returns")
    }

    /// One try, with whatever it takes to tell the reply from an echo.
    pub(crate) fn ask_once(&mut self, question: &Question) -> Result<Pdu, Failure> {
        if self.must_translate(question) {
            return Translation::of(question)?.ask(self);
        }
        let probe = self.may_confuse_echo(question).then(|| probe_for(question)).flatten();
        let Some(probe) = probe else { return self.exchange_or_reconnect(question) };
        self.learn_echo(&probe)?;
        let result = self.exchange_or_reconnect(question);
        let is_lone_copy =
            result.as_ref().is_err_and(|failure| failure.kind() == FailureKind::EchoOnly);
        if is_lone_copy {
            // Where the line echoes only at times, what the device holds must decide.
            let reply = self.exchange(&probe);
            let is_certain = self.serial.echo.proves_echo(Echo::Auto);
            if !is_certain && reply.is_ok_and(|reply| shows_written(&question.pdu, &reply)) {
                return Ok(question.pdu.clone());
            }
        }
        result
    }

    pub(crate) fn must_translate(&self, question: &Question) -> bool {
        self.settings.is_adam() && question.adam.is_none()
    }

    pub(crate) fn may_confuse_echo(&self, question: &Question) -> bool {
        self.settings.medium != Medium::Tcp
            && !self.settings.is_adam()
            && self.settings.echo == Echo::Auto
            && mirrors_itself(question)
    }

    /// Sends `probe` unless it is known already whether the line echoes. It needs no answer.
    pub(crate) fn learn_echo(&mut self, probe: &Question) -> Result<(), Failure> {
        if self.opened.is_some() && !self.serial.echo.is_empty() {
            return Ok(());
        }
        match self.exchange_or_reconnect(probe) {
            Err(failure) if failure.is_of_the_link() => {
                Err(Failure::new(FailureKind::NoLink, failure))
            }
            _ => Ok(()),
        }
    }

    /// Servers close idle connections. A read that runs into that is simply made again.
    fn exchange_or_reconnect(&mut self, question: &Question) -> Result<Pdu, Failure> {
        let may_repeat =
            self.opened.is_some() && self.settings.medium != Medium::Serial && question.only_reads;
        match self.exchange(question) {
            Err(failure) if may_repeat && failure.kind() == FailureKind::LinkLost => {
                self.exchange(question)
            }
            result => result,
        }
    }

    fn exchange(&mut self, question: &Question) -> Result<Pdu, Failure> {
        self.wait_for_turn(question)?;
        self.transaction = self.transaction.wrapping_add(1);
        let frame = self.settings.frame(self.transaction, question.id, &question.pdu);
        let (settings, sent) = (self.settings, self.link.now());
        self.note_request(question, sent);
        self.listener().begin(question, &frame, &settings, sent);
        let may_come_again = self.note_datagram(question);
        self.send(&frame)?;
        let mut verdict = self.listener().hear(&[], &settings, sent);
        let result = loop {
            match verdict {
                Verdict::Wait(deadline) => {
                    verdict = self.listen(deadline).inspect_err(|_| self.hand_over(question.id))?.0
                }
                Verdict::Answer(pdu) => break Ok(pdu),
                Verdict::Failed(failure) => break Err(failure),
                Verdict::Broken(failure) => {
                    self.close();
                    break Err(failure);
                }
                Verdict::Idle => break Err(Failure::new(FailureKind::Silence, "no reply")),
            }
        };
        self.flush_trace();
        let latency = self.link.now() - sent;
        if may_come_again && result.is_ok() {
            self.writes_under_way.acknowledged(sent, settings.timeout);
        }
        self.hand_over(question.id);
        self.note_result(question.id, &result, latency);
        result.map_err(|failure| self.blame_holders(failure))
    }

    fn note_result(&mut self, id: u8, result: &Result<Pdu, Failure>, latency: Duration) {
        let device = self.devices.entry(id).or_default();
        let is_silence = match result {
            Ok(pdu) => {
                device.counts.count_reply(is_exception(pdu), latency);
                device.line_time += latency;
                gateway_exception(pdu).is_some()
            }
            Err(failure) => {
                device.counts.count_failure(failure);
                failure.is_silence()
            }
        };
        if is_silence {
            device.silences += 1;
            self.fall_back(Trouble::Silence);
        } else if result.is_err() {
            self.fall_back(Trouble::Stray);
        }
    }

    /// The line's time that one request to device `id` has taken on average.
    pub(crate) fn pace(&self, id: u8) -> Duration {
        let device = self.devices.get(&id).filter(|device| device.counts.replies > 0);
        device.map_or(Duration::ZERO, |one| one.line_time.div_f64(one.counts.replies as f64))
    }

    /// Notes a write that goes out in a datagram, and tells whether `question` is one.
    fn note_datagram(&mut self, question: &Question) -> bool {
        let is_one = !question.only_reads && self.link.carries_datagrams();
        if is_one {
            self.writes_under_way.sent(question, self.link.now(), self.settings.timeout);
        }
        is_one
    }

    fn hand_over(&mut self, id: u8) {
        if let Some(mut handover) = self.handover.take() {
            handover.leave(self.unanswered(), id);
            self.handover = Some(handover);
        }
    }

    fn note_request(&mut self, question: &Question, now: Instant) {
        self.last_id = question.id;
        self.line_changes += u64::from(question.id == 0 && !question.only_reads);
        let device = self.devices.entry(question.id).or_default();
        device.counts.requests += 1;
        device.last_request = Some(now);
        if !question.only_reads {
            device.writes += 1;
            device.last_write = Some(now);
        }
    }

    pub(crate) fn last_write(&self, id: u8) -> Option<Instant> {
        self.devices.get(&id)?.last_write
    }

    /// A number that grows whenever device `id` may have been replaced or set anew unseen: while it
    /// was silent, or the link was down.
    pub(crate) fn absences(&self, id: u8) -> u64 {
        self.line_changes + self.devices.get(&id).map_or(0, |device| device.silences)
    }

    /// A number that grows whenever device `id` may have got other settings: also by a write.
    pub(crate) fn settings_epoch(&self, id: u8) -> u64 {
        self.absences(id) + self.devices.get(&id).map_or(0, |device| device.writes)
    }

    /// Keeps a late reply to an earlier try of `question` from being taken for the next one's.
    pub(crate) fn want_fresh(&mut self, question: &Question) {
        if !self.must_translate(question) {
            return self.unanswered_mut().outdate_tries_of(question);
        }
        for command in Translation::of(question).iter().flat_map(Translation::questions) {
            self.unanswered_mut().outdate_tries_of(&command);
        }
    }

    /// When the device can next be asked `question`, if not at once: it may owe a reply of the
    /// same shape, or need a rest.
    pub fn held_until(&self, question: &Question) -> Option<Instant> {
        if self.must_translate(question) {
            return self.held_until(&Translation::of(question).ok()?.questions().next()?);
        }
        let last_request = self.devices.get(&question.id).and_then(|device| device.last_request);
        let rested = last_request.map(|last| last + question.quirks.min_interval);
        let awake = self.opened.map(|opened| opened + question.quirks.pause_after_connect);
        let blocked = self.unanswered().blocked_until(question);
        let until =
            rested.max(awake).max(blocked).max(self.writes_under_way.threaten_until(question));
        until.filter(|until| *until > self.link.now())
    }

    pub(crate) fn overheard(&self) -> &[u8] {
        &self.overheard
    }

    pub(crate) fn take_overheard(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.overheard)
    }

    pub(crate) fn stray_bytes(&self) -> u64 {
        self.devices.values().map(|device| device.counts.stray_bytes).sum()
    }

    /// Keeps the silences so far from being taken for a stalled connection.
    pub(crate) fn expect_silence(&mut self) {
        self.unanswered_mut().clear_backlog();
    }

    fn unanswered(&self) -> &UnansweredRequests {
        if self.settings.medium == Medium::Tcp {
            &self.tcp.unanswered
        } else {
            &self.serial.unanswered
        }
    }

    fn unanswered_mut(&mut self) -> &mut UnansweredRequests {
        if self.settings.medium == Medium::Tcp {
            &mut self.tcp.unanswered
        } else {
            &mut self.serial.unanswered
        }
    }

    fn listener(&mut self) -> &mut dyn Listener {
        if self.settings.medium == Medium::Tcp { &mut self.tcp } else { &mut self.serial }
    }
}
