//! `fieldhand send`: the serial console.

use clap::Args;
use fieldhand_port::Address;

use super::error::Result;
use super::link::LinkFlags;
use super::output::{Style, print_line};
use super::target::{BroadcastFlags, KindFlags, LINK_HELP};
use super::traffic_report::FRAME_COLUMNS;
use crate::commission::IdChoice;
use crate::commission::send::{Console, SendMode, SendOptions, TypedRequest};
use crate::traffic::Wiretap;
use crate::traffic::explain::Explainer;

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
        let mut device = self.kind.device(None)?;
        self.flags.retries = self.flags.retries.or(Some(0));
        let options = SendOptions {
            mode: match (self.verbatim, self.all.broadcast) {
                (true, _) => SendMode::Verbatim,
                (_, true) => SendMode::Broadcast,
                _ => SendMode::Framed,
            },
            id_choice: IdChoice::given(self.all.yes),
            protocol: self.flags.line.protocol,
        };
        let settings = self.flags.overrides().settings(&self.link, device.profile.link());
        let request = TypedRequest::parse(&self.frame.join(" "), &options, |_| settings)?;
        device.id = request.id().unwrap_or(device.id);
        let mut master = self.flags.master_with(&self.link, request.settings);
        let wiretap = Wiretap::attach(&mut master, self.flags.tracer(&request.settings));
        let explainer = Explainer::new(device.profile.clone(), style.language);
        let console = Console { master: &mut master, wiretap: &wiretap, explainer, log: None };
        let exchange = console.exchange(&request, &device);
        for note in &exchange.notes {
            note!("note: {note}");
        }
        if style.is_table() {
            for frame in &exchange.frames {
                print_line(frame.for_people(style.language))?;
            }
        } else {
            style.print(FRAME_COLUMNS, &exchange.frames)?;
        }
        exchange.failure.or(exchange.refusal).map_or(Ok(()), |error| Err(error.into()))
    }
}
