//! `fieldhand send`: the serial console.

use std::sync::mpsc::channel;

use clap::Args;
use fieldhand_bus::{Device, Master, Medium, Question, Settings, show_frame};
use fieldhand_port::Address;
use fieldhand_wire::{Adu, Direction, Request, adam};

use super::target::{BroadcastFlags, KindFlags, LINK_HELP};
use crate::cli::error::{Error, Result};
use crate::cli::link::{LinkFlags, trace};
use crate::cli::output::{Style, print_line};
use crate::traffic::explain::verbatim::{self, protocol};
use crate::traffic::explain::{Explainer, Explanation};
use crate::traffic::typed::{Typed, parse_frame};

const EXAMPLES: &str = "\
The checksum is added unless it is there. A frame is sent once, unless --retries says otherwise.

Examples:
  fieldhand send /dev/ttyUSB0 01 04 00 00 00 10
  fieldhand send /dev/ttyUSB0 :010400000006 --profile flex4025
  fieldhand send /dev/ttyUSB0 '$01M'
  fieldhand send /dev/ttyUSB0 0x01,0x03,0x00,0x00,0x00,0x01,0x00,0x00 --verbatim";

/// Send one frame, and show the reply raw and explained
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Send {
    #[arg(help = LINK_HELP)]
    link: Address,
    /// The id, the function and the data in hex, in any usual spelling; or an ASCII or ADAM line
    #[arg(required = true)]
    frame: Vec<String>,
    /// Send exactly these bytes, and show all that comes back
    #[arg(long, conflicts_with = "broadcast")]
    verbatim: bool,
    #[command(flatten)]
    kind: KindFlags,
    #[command(flatten)]
    all: BroadcastFlags,
    #[command(flatten)]
    flags: LinkFlags,
}

impl Send {
    pub fn run(mut self, style: Style) -> Result {
        let typed = Typed::parse(&self.frame.join(" ")).map_err(Error::input)?;
        let mut device = self.kind.device(None)?;
        self.flags.retries = self.flags.retries.or(Some(0));
        if let Some(protocol) = typed.protocol() {
            if self.flags.line.protocol.is_some_and(|given| given != protocol)
                || Medium::from(&self.link) == Medium::Tcp
            {
                return Err(Error::input(format!(
                    "this is a line of the protocol {}, which the link does not speak; give the bytes in hex",
                    protocol.name()
                )));
            }
            self.flags.line.protocol = Some(protocol);
        }
        self.flags.line.port.checksum |= typed.has_adam_checksum();
        let mut master = self.flags.master(&self.link, device.profile.link());
        let request = typed.request(master.settings());
        if let Ok(Adu { id, pdu, .. }) = &request {
            device.id = *id;
            match Request::parse(pdu).is_ok_and(|request| request.only_reads()) {
                true if self.all.broadcast => {
                    return Err(Error::input("a read cannot be broadcast; leave out --broadcast"));
                }
                true => {}
                false => self.all.check_write_to(*id, master.settings())?,
            }
        }
        let mut explainer = Explainer::new(device.profile.clone(), style.language);
        let mut shown = Vec::new();
        let result = match self.verbatim {
            true => verbatim::exchange(&mut master, &typed.verbatim(), &mut explainer, &mut shown),
            false => self.exchange(&mut master, &device, request?, &mut explainer, &mut shown),
        };
        show(style, &shown)?;
        result
    }

    fn exchange(
        &self,
        master: &mut Master,
        device: &Device,
        request: Adu,
        explainer: &mut Explainer,
        shown: &mut Vec<Explanation>,
    ) -> Result {
        let (settings, is_traced) = (*master.settings(), self.flags.trace);
        let (sender, traffic) = channel();
        master.trace(move |direction, bytes| {
            if is_traced {
                trace(direction, bytes, settings.is_text());
            }
            sender.send((direction, bytes.to_vec())).ok();
        });
        master.open()?;
        let (reply, times_sent) = match self.all.broadcast {
            true => (master.broadcast(request.pdu.clone(), device.quirks).map(|()| None), 1),
            false => {
                let (reply, times_sent) = master.ask(&match adam::Request::parse(&request.pdu)
                    .filter(|_| settings.is_adam())
                {
                    Some(command) => Question::adam(command, device.quirks),
                    None => device.question(request.pdu.clone()),
                });
                (reply.map(Some), times_sent)
            }
        };
        let (sent, received) = last_exchange(traffic.try_iter(), &request, &settings);
        let text = |bytes: &[u8]| show_frame(bytes, settings.is_text());
        shown
            .extend(sent.map(|sent| explainer.request(protocol(&settings), text(&sent), &request)));
        if times_sent > 1 {
            note!("note: the frame was sent {times_sent} times");
        }
        let Some(pdu) = reply? else { return Ok(()) };
        let standard = settings.frame(0, device.id, &pdu);
        // Without its echo and stray bytes, unless a quirk or a header makes it differ.
        let is_standard = received.windows(standard.len()).any(|bytes| bytes == &*standard);
        let frame = text(if is_standard { &standard } else { &received });
        shown.push(explainer.reply(
            protocol(&settings),
            frame,
            &Adu { pdu: pdu.clone(), ..request.clone() },
            Some(&request.pdu),
        ));
        if settings.is_adam() && pdu.starts_with(b"?") {
            return Err(Error::failed("the module calls the command invalid"));
        }
        Ok(device.accepted(pdu).map(drop)?)
    }
}

/// The bytes of the last try at `request`, and those that came after it.
fn last_exchange(
    traffic: impl Iterator<Item = (Direction, Vec<u8>)>,
    request: &Adu,
    settings: &Settings,
) -> (Option<Vec<u8>>, Vec<u8>) {
    let (mut sent, mut received, mut is_after) = (None, Vec::new(), false);
    for (direction, mut bytes) in traffic {
        if direction == Direction::Request {
            is_after = parse_frame(&bytes, settings).is_ok_and(|adu| adu.pdu == request.pdu);
            if is_after {
                (sent, received) = (Some(bytes), Vec::new());
            }
        } else if is_after {
            received.append(&mut bytes);
        }
    }
    (sent, received)
}

fn show(style: Style, frames: &[Explanation]) -> Result {
    match style.is_table() {
        true => frames.iter().try_for_each(|frame| print_line(frame.for_people()))?,
        false => style.print(super::traffic_report::FRAME_COLUMNS, frames)?,
    }
    Ok(())
}
