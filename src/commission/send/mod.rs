//! The one path for a request that is not ours: typed by a user, or sent by a gateway's client.

mod forward;

use fieldhand_bus::{Device, Master, Medium, Question, Settings, show_frame};
use fieldhand_wire::{Adu, Direction, Protocol, Request, adam};

use super::id_zero::check_broadcast;
use super::{BroadcastError, CommissionError, IdChoice, Note, Result};
use crate::model::{WriteOutcome, WriteRecord};
use crate::traffic::Wiretap;
use crate::traffic::explain::{Explainer, Explanation};
use crate::traffic::typed::{Typed, parse_frame};
pub use forward::forward;
use forward::frame_record;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum SendMode {
    /// The checksum is added, and the reply is awaited.
    Framed,
    /// Exactly these bytes go out, and all that comes back is shown.
    Verbatim,
    Broadcast,
}

pub struct SendOptions {
    pub mode: SendMode,
    pub id_choice: IdChoice,
    /// The protocol that the user has insisted on.
    pub protocol: Option<Protocol>,
}

/// A typed frame that has been checked.
pub struct TypedRequest {
    /// What the master must be set to.
    pub settings: Settings,
    content: Content,
}

enum Content {
    Framed(Adu),
    Broadcast(Adu),
    Verbatim(Vec<u8>),
}

/// A line, as an exchange needs it.
pub struct Console<'a> {
    pub master: &'a mut Master,
    pub wiretap: &'a Wiretap,
    pub explainer: Explainer,
    /// Takes each write. If there is one, what a write will replace is read first.
    pub log: Option<&'a dyn Fn(Vec<WriteRecord>)>,
}

#[derive(Default)]
pub struct Exchange {
    pub frames: Vec<Explanation>,
    pub notes: Vec<Note>,
    /// Why no reply came.
    pub failure: Option<CommissionError>,
    /// What the reply refused the request with.
    pub refusal: Option<CommissionError>,
}

impl TypedRequest {
    /// `settings_for` gives the link's settings: for a device's id, or in general.
    pub fn parse(
        text: &str,
        options: &SendOptions,
        settings_for: impl Fn(Option<u8>) -> Settings,
    ) -> Result<Self> {
        let typed = Typed::parse(text)?;
        if let Some(protocol) = typed.protocol()
            && (options.protocol.is_some_and(|given| given != protocol)
                || settings_for(None).medium == Medium::Tcp)
        {
            return Err(CommissionError::OtherProtocol(protocol));
        }
        let as_typed = |id| {
            let mut settings = settings_for(id);
            settings.protocol = typed.protocol().unwrap_or(settings.protocol);
            settings.checksum |= typed.has_adam_checksum();
            settings
        };
        let request = typed.request(&as_typed(None));
        let settings = as_typed(request.as_ref().ok().map(|request| request.id));
        if let Ok(request) = &request {
            let is_read = only_reads(request, &settings);
            if options.mode == SendMode::Broadcast {
                if is_read {
                    return Err(BroadcastError::Read.into());
                }
                check_broadcast(request.id, &settings)?;
            }
            if !is_read {
                options.id_choice.check(request.id, &settings)?;
            }
        }
        let content = match options.mode {
            SendMode::Framed => Content::Framed(request?),
            SendMode::Broadcast => Content::Broadcast(request?),
            SendMode::Verbatim => Content::Verbatim(typed.verbatim()),
        };
        Ok(Self { settings, content })
    }

    /// `None` for bytes that are sent as they are, which can be anything.
    pub fn id(&self) -> Option<u8> {
        match &self.content {
            Content::Framed(request) | Content::Broadcast(request) => Some(request.id),
            Content::Verbatim(_) => None,
        }
    }

    pub fn may_write(&self) -> bool {
        !matches!(&self.content, Content::Framed(request) if only_reads(request, &self.settings))
    }
}

fn adam_command(request: &Adu, settings: &Settings) -> Option<adam::Request> {
    adam::Request::parse(&request.pdu).filter(|_| settings.is_adam())
}

fn only_reads(request: &Adu, settings: &Settings) -> bool {
    match adam_command(request, settings) {
        Some(asked) => asked.command.only_reads(),
        None => Request::parse(&request.pdu).is_ok_and(|asked| asked.only_reads()),
    }
}

impl Console<'_> {
    /// `device` is the one at the request's id.
    pub fn exchange(mut self, request: &TypedRequest, device: &Device) -> Exchange {
        let mut exchange = Exchange::default();
        exchange.failure = self.run(request, device, &mut exchange).err();
        exchange
    }

    fn run(&mut self, request: &TypedRequest, device: &Device, exchange: &mut Exchange) -> Result {
        self.master.set_settings(request.settings)?;
        self.master.open()?;
        let settings = request.settings;
        let start = self.wiretap.last_number();
        let (adu, reply, times_sent) = match &request.content {
            Content::Verbatim(bytes) => return self.send_verbatim(bytes, exchange),
            Content::Broadcast(adu) => {
                (adu, self.master.broadcast(adu.pdu.clone(), device.quirks).map(|()| None), 1)
            }
            Content::Framed(adu) => {
                let question = match adam_command(adu, &settings) {
                    Some(command) => Question::adam(command, device.quirks),
                    None => device.question(adu.pdu.clone()),
                };
                let is_recorded = self.log.is_some() && request.may_write();
                let answer =
                    forward(self.master, device, &question, is_recorded.then_some(&adu.pdu));
                self.record(answer.writes);
                (adu, answer.reply.map(Some), answer.times_sent)
            }
        };
        let text = |bytes: &[u8]| show_frame(bytes, settings.is_text());
        let (sent, received) = self.last_try(start, adu);
        if let Some(sent) = sent {
            exchange.frames.push(self.explainer.request(protocol(&settings), text(&sent), adu));
        }
        if times_sent > 1 {
            exchange.notes.push(Note::FrameRepeated { times: times_sent });
        }
        let Some(pdu) = reply? else { return Ok(()) };
        let standard = settings.frame(0, adu.id, &pdu);
        // Without its echo and stray bytes, unless a quirk or a header makes it differ.
        let is_standard = received.windows(standard.len()).any(|bytes| bytes == &*standard);
        let frame = text(if is_standard { &standard } else { &received });
        let reply = Adu { pdu: pdu.clone(), ..adu.clone() };
        exchange.frames.push(self.explainer.reply(
            protocol(&settings),
            frame,
            &reply,
            Some(&adu.pdu),
        ));
        exchange.refusal = match settings.is_adam() && pdu.starts_with(b"?") {
            true => Some(CommissionError::InvalidCommand),
            false => device.accepted(pdu).err().map(CommissionError::Line),
        };
        Ok(())
    }

    fn record(&self, writes: Vec<WriteRecord>) {
        if let Some(log) = self.log {
            log(writes);
        }
    }

    /// The bytes of the last try at `request` since `start`, and those that came after it.
    fn last_try(&self, start: u64, request: &Adu) -> (Option<Vec<u8>>, Vec<u8>) {
        let mut sent = None;
        let mut received = Vec::new();
        let mut is_after = false;
        for mut one in self.wiretap.after(start) {
            if one.direction == Direction::Request {
                let frame = parse_frame(&one.bytes, self.master.settings());
                is_after = frame.is_ok_and(|adu| adu.pdu == request.pdu);
                if is_after {
                    sent = Some(one.bytes);
                    received.clear();
                }
            } else if is_after {
                received.append(&mut one.bytes);
            }
        }
        (sent, received)
    }

    fn send_verbatim(&mut self, bytes: &[u8], exchange: &mut Exchange) -> Result {
        let settings = *self.master.settings();
        let text = |bytes: &[u8]| show_frame(bytes, settings.is_text());
        // First, since the wait for a reply always takes a whole timeout.
        self.record(vec![frame_record(bytes, WriteOutcome::Verbatim)]);
        let received = self.master.send_verbatim(bytes)?;
        let request = parse_frame(bytes, &settings);
        exchange.frames.push(match &request {
            Ok(adu) => self.explainer.request(protocol(&settings), text(bytes), adu),
            Err(error) => Explanation::invalid(Direction::Request, text(bytes), error),
        });
        if received.is_empty() {
            return Err(CommissionError::NoReply(settings.timeout));
        }
        let mut reply = received.strip_prefix(bytes).unwrap_or(&received);
        if reply.is_empty() {
            exchange.notes.push(Note::MayBeEcho);
            reply = &received;
        }
        exchange.frames.push(match parse_frame(reply, &settings) {
            Ok(adu) => {
                let asked = request.ok().filter(|asked| {
                    settings.is_adam()
                        || asked.id == adu.id && asked.pdu.function() == adu.pdu.function()
                });
                let asked = asked.as_ref().map(|asked| &asked.pdu);
                self.explainer.reply(protocol(&settings), text(reply), &adu, asked)
            }
            Err(error) => Explanation::invalid(Direction::Reply, text(reply), error),
        });
        Ok(())
    }
}

/// Modbus TCP has the PDUs of RTU.
fn protocol(settings: &Settings) -> Protocol {
    if settings.medium == Medium::Tcp { Protocol::Rtu } else { settings.protocol }
}
