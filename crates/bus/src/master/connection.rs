//! Opening, closing, sending and listening.

use std::io;
use std::time::{Duration, Instant};

use fieldhand_wire::Direction;

use super::{Master, Trouble};
use crate::listener::Verdict;
use crate::unanswered::TIMEOUTS_UNTIL_LAPSE;
use crate::{Failure, FailureKind, Medium, Question, Settings};

/// After this long a connection may have been closed as idle, which is worth a look before sending.
const FRESH: Duration = Duration::from_millis(5);

/// Beyond this, the transaction ids are about to come round.
const LAST_TRANSACTIONS: u16 = u16::MAX - 1024;

const MAX_OVERHEARD: usize = 256;

impl Master {
    /// Opens the link unless it is open.
    pub fn open(&mut self) -> Result<(), Failure> {
        if self.opened.is_none() {
            self.link
                .open(self.settings.line)
                .map_err(|error| Failure::new(FailureKind::NoLink, error))?;
            self.last_activity = self.link.now();
            self.opened = Some(self.last_activity);
            if let Some(mut handover) = self.handover.take() {
                handover.take_over(self.unanswered_mut());
                self.handover = Some(handover);
            }
            if self.link.carries_datagrams() {
                for (write, lapses) in self.tcp.unanswered.inherited_writes() {
                    self.writes_under_way.add(write, lapses);
                }
            }
        }
        Ok(())
    }

    /// Goes on with other settings, such as another speed. The medium stays what it is.
    pub fn set_settings(&mut self, settings: Settings) -> Result<(), Failure> {
        let is_other_line = settings.line != self.settings.line;
        self.settings = Settings { medium: self.settings.medium, ..settings };
        match self.opened.filter(|_| is_other_line) {
            Some(_) => self.link.open(settings.line).map_err(|error| self.lose(&error)),
            None => Ok(()),
        }
    }

    pub(super) fn close(&mut self) {
        self.flush_trace();
        self.link.close();
        self.opened = None;
        self.line_changes += 1;
        self.listener().reset();
        self.unanswered_mut().clear_backlog();
        if self.settings.medium == Medium::Serial {
            // What is plugged in next may be another adapter.
            self.serial.echo = Default::default();
        }
    }

    /// A stalled connection delivers its requests when it recovers, however late that is. Their
    /// replies would pass for fresh ones, so it is closed when the first of them would go unguarded.
    fn close_if_stalled(&mut self) -> bool {
        let is_stalled = self.opened.is_some() && self.unanswered().has_backlog(self.link.now());
        if is_stalled {
            self.close();
        }
        is_stalled
    }

    /// Tells of a wait until `until`, if an earlier master's request is behind it.
    fn announce_wait(&mut self, until: Option<Instant>) {
        let now = self.link.now();
        if let Some(end) = self.unanswered().inherited_until().min(until).filter(|end| *end > now)
            && let Some(herald) = self.herald.take()
        {
            herald(end - now);
        }
    }

    /// Closes at once: an adapter that is plugged in again while its port is open gets a new name.
    fn lose(&mut self, error: &io::Error) -> Failure {
        self.close();
        let advice = match self.settings.medium {
            Medium::Serial => "check that the adapter is plugged in",
            _ if self.link.carries_datagrams() => {
                "check the host and the port, and that the device takes UDP"
            }
            _ => "check the network, and whether the server limits its connections",
        };
        Failure::new(FailureKind::LinkLost, format!("the link was lost ({error}); {advice}"))
    }

    /// What to do about the other programs that have the port open, if there are any.
    pub fn rival_advice(&mut self) -> Option<String> {
        let holders = self.link.holders();
        (!holders.is_empty()).then(|| {
            format!(
                "another program has this port open, and may take the replies: close {}",
                holders.join(" and ")
            )
        })
    }

    /// A program that takes no lock can share the port, and then the wiring is not at fault.
    pub(super) fn blame_holders(&mut self, failure: Failure) -> Failure {
        use FailureKind::*;
        let may_be_theft = matches!(
            failure.kind(),
            Silence | EchoOnly | Garbage | BadChecksum | CutShort | LineBusy
        );
        match may_be_theft.then(|| self.rival_advice()).flatten() {
            Some(advice) => failure.with_advice(&advice),
            None => failure,
        }
    }

    pub(super) fn send(&mut self, bytes: &[u8]) -> Result<(), Failure> {
        self.flush_trace();
        self.link.send(bytes).map_err(|error| self.lose(&error))?;
        self.last_activity = self.link.now() + self.settings.line.wire_time(bytes.len());
        if let Some(tracer) = &mut self.tracer {
            tracer(Direction::Request, bytes);
        }
        Ok(())
    }

    pub(super) fn flush_trace(&mut self) {
        if let Some(tracer) = self.tracer.as_mut().filter(|_| !self.untraced.is_empty()) {
            tracer(Direction::Reply, &self.untraced);
            self.untraced.clear();
        }
    }

    pub(super) fn receive(
        &mut self,
        buffer: &mut [u8],
        deadline: Instant,
    ) -> Result<usize, Failure> {
        let count = self.link.receive(buffer, deadline).map_err(|error| self.lose(&error))?;
        if count > 0 {
            self.last_activity = self.link.now();
            if self.tracer.is_some() {
                self.untraced.extend_from_slice(&buffer[..count]);
            }
        }
        Ok(count)
    }

    /// Hands the listener the next bytes, or none at `deadline`. Also tells whether any came.
    pub(super) fn listen(&mut self, deadline: Instant) -> Result<(Verdict, bool), Failure> {
        let mut buffer = [0; 512];
        let count = self.receive(&mut buffer, deadline)?;
        let (settings, now) = (self.settings, self.link.now());
        let verdict = self.listener().hear(&buffer[..count], &settings, now);
        let tally = self.listener().take_tally();
        if tally.stray_bytes > 0 {
            self.devices.entry(self.last_id).or_default().counts.stray_bytes += tally.stray_bytes;
        }
        if !tally.late.is_empty() {
            self.tcp.unanswered.prolong_batch(now + settings.timeout * TIMEOUTS_UNTIL_LAPSE);
            self.fall_back(Trouble::Stray);
        }
        let room = MAX_OVERHEARD.saturating_sub(self.overheard.len());
        self.overheard.extend(tally.late.iter().chain(&tally.unasked).take(room));
        for id in tally.late {
            self.devices.entry(id).or_default().counts.late_replies += 1;
        }
        Ok((verdict, count > 0))
    }

    /// Listens until `deadline`, with no request out.
    pub(crate) fn listen_until(&mut self, deadline: Instant) -> Result<(), Failure> {
        self.open()?;
        while self.link.now() < deadline {
            self.listen(deadline)?;
        }
        self.flush_trace();
        Ok(())
    }

    /// Waits until `deadline` at most, noticing late replies and a lost port. With `is_expecting`
    /// it returns as soon as bytes come; without, as soon as the thread is unparked.
    pub(crate) fn idle(&mut self, deadline: Instant, is_expecting: bool) {
        if is_expecting {
            self.announce_wait(self.unanswered().inherited_until());
        }
        if let Some(handover) = &mut self.handover {
            handover.remove_if_lapsed();
        }
        self.close_if_stalled();
        if !is_expecting || self.opened.is_none() {
            self.link.sleep_until(deadline);
        }
        if self.opened.is_some() {
            // A failure has closed the link, and the next request will open it again.
            self.listen(if is_expecting { deadline } else { self.link.now() }).ok();
            self.flush_trace();
        }
    }

    /// Opens the link, and waits until the line is silent and the device may be asked.
    pub(super) fn wait_for_turn(&mut self, question: &Question) -> Result<(), Failure> {
        if self.transaction > LAST_TRANSACTIONS && self.link.carries_datagrams() {
            // A new socket has a new port, which no old reply with the same id can reach.
            self.close();
            self.transaction = 0;
        }
        let was_open = self.opened.is_some();
        self.open()?;
        let threatened = self.writes_under_way.threaten_until(question);
        self.announce_wait(self.unanswered().blocked_until(question).max(threatened));
        match self.wait_for_silence(question) {
            Ok(()) if self.close_if_stalled() => {
                self.open()?;
                self.wait_for_silence(question)
            }
            Err(failure) if was_open && failure.is_of_the_link() => {
                self.open()?;
                self.wait_for_silence(question)
            }
            result => result,
        }
        .map_err(|failure| match failure.kind() {
            FailureKind::LinkLost => Failure::new(FailureKind::NoLink, failure),
            _ => failure,
        })
    }

    fn wait_for_silence(&mut self, question: &Question) -> Result<(), Failure> {
        let is_tcp = self.settings.medium == Medium::Tcp;
        let silence = if is_tcp { Duration::ZERO } else { self.settings.line.silence() };
        let silence = silence.max(question.quirks.pause_before_request);
        let start = self.held_until(question).unwrap_or_else(|| self.link.now());
        if is_tcp
            && silence.is_zero()
            && question.only_reads
            && !question.quirks.any_transaction_id
            && start < self.last_activity + FRESH
            && self.held_until(question).is_none()
        {
            return Ok(());
        }
        // The longest frame may be passing, and a late one may have to be waited out first.
        let patience = start + silence + self.settings.timeout + self.settings.line.wire_time(513);
        loop {
            let silent_at = self.last_activity + silence;
            let ready = self.held_until(question).map_or(silent_at, |until| until.max(silent_at));
            let (_, heard) = self.listen(ready)?;
            if !heard {
                return Ok(());
            }
            if self.link.now() > patience {
                let message = "the line is never silent; look for a second master, a device that sends unasked, or a line without bias resistors";
                return Err(self.blame_holders(Failure::new(FailureKind::LineBusy, message)));
            }
        }
    }
}
