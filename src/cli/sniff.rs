//! `fieldhand sniff`

use std::fs::File;
use std::io::Write;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use clap::Args;
use fieldhand_device::duration;
use fieldhand_port::{Address, Port};
use fieldhand_wire::Hex;

use super::target::ExplainFlags;
use super::traffic_report::{Pairs, Report};
use crate::cli::error::{Error, Result};
use crate::cli::interrupt;
use crate::cli::link::LineFlags;
use crate::cli::output::Style;
use crate::model::Time;
use crate::model::link::arrow;
use crate::traffic::{Conversation, Heard, Origin, Splitter};

const EXAMPLES: &str = "\
RTU, ASCII and ADAM are told apart by themselves.

Examples:
  fieldhand sniff /dev/ttyUSB0 --baud 19200 --parity even
  fieldhand sniff /dev/ttyUSB0 --device flex4025@1 --device plr1400@2 --log plc.log";

/// After this, a frame behind noise is shown without waiting for more bytes.
const PAUSE: Duration = Duration::from_millis(200);
/// After this, what has come of a frame is given up.
const STALE: Duration = Duration::from_secs(3);

/// Listen to another master's line, and never transmit
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Sniff {
    /// A serial port (/dev/ttyUSB0, COM3) or serial+tcp://host:port
    link: Address,
    /// Add the frames to this file, which `fieldhand decode --file` reads
    #[arg(long, value_name = "FILE", visible_alias = "save", alias = "output")]
    log: Option<PathBuf>,
    /// Stop after this long, such as 10s
    #[arg(long, value_name = "TIME", value_parser = duration::parse)]
    duration: Option<Duration>,
    /// Stop after so many frames
    #[arg(long, value_name = "N")]
    count: Option<u64>,
    #[command(flatten)]
    explain: ExplainFlags,
    #[command(flatten)]
    line: LineFlags,
}

struct Listener {
    splitter: Splitter,
    conversation: Conversation,
    report: Report,
    log: Option<(File, PathBuf)>,
    limit: u64,
}

impl Sniff {
    pub fn run(self, style: Style) -> Result {
        if matches!(self.link, Address::Udp(_)) {
            return Err(Error::input(
                "UDP cannot be overheard by connecting; capture it with Wireshark",
            ));
        }
        if matches!(self.link, Address::Tcp(_)) {
            return Err(Error::input(
                "Modbus TCP cannot be overheard by connecting; capture it with tcpdump or Wireshark, and give the file to `fieldhand decode --file`",
            ));
        }
        let explainer = self.explain.explainer(style)?;
        let overrides = self.line.overrides();
        let options = overrides.port_options(&self.link, overrides.line(explainer.usual_line()));
        let mut port = Port::open(&self.link, &options)?;
        let open = |path: PathBuf| match File::options().append(true).create(true).open(&path) {
            Ok(file) => Ok((file, path)),
            Err(error) => Err(Error::input(format!("cannot write {}: {error}", path.display()))),
        };
        let mut listener = Listener {
            splitter: Splitter::default(),
            conversation: Conversation::new(explainer),
            report: Report::new(style, Pairs::Never),
            log: self.log.map(open).transpose()?,
            limit: self.count.unwrap_or(u64::MAX),
        };
        interrupt::catch();
        note!("Listening on {} at {}. Ctrl-C stops.", self.link, options.line);
        let start = Instant::now();
        let mut buffer = [0; 4096];
        let mut last_byte = start;
        let mut result = Ok(());
        let is_over =
            || interrupt::is_asked() || self.duration.is_some_and(|limit| start.elapsed() >= limit);
        while result.is_ok() && !is_over() && listener.report.frames < listener.limit {
            match port.read(&mut buffer, Instant::now() + PAUSE) {
                Ok(0) if last_byte.elapsed() > STALE => listener.drain(Splitter::next_at_end)?,
                Ok(0) => listener.drain(Splitter::next_after_pause)?,
                Ok(count) => {
                    last_byte = Instant::now();
                    listener.splitter.push(&buffer[..count], Origin::at(Time::now()));
                    listener.drain(Splitter::next)?;
                }
                Err(error) => {
                    result = Err(Error::failed(format!("{} was lost: {error}", self.link)))
                }
            }
        }
        listener.drain(Splitter::next_at_end)?;
        listener.report.finish()?;
        match (listener.report.frames, listener.report.invalid) {
            (0, _) => note!(
                "note: nothing was heard; check that the master is polling, and the A and B wires"
            ),
            (all, invalid) if invalid * 2 > all => {
                note!(
                    "note: most of it is not valid, which suggests another --baud or --parity than {}, or A and B swapped",
                    options.line
                )
            }
            _ => {}
        }
        result
    }
}

impl Listener {
    fn drain(&mut self, next: fn(&mut Splitter, &Conversation) -> Option<Heard>) -> Result {
        while self.report.frames < self.limit
            && let Some(heard) = next(&mut self.splitter, &self.conversation)
        {
            let arrow = arrow(self.report.take(&mut self.conversation, &heard)?);
            if let Some((file, path)) = &mut self.log {
                // Hex holds every byte as it came, whatever the protocol.
                let time = heard.origin.time.unwrap_or_default();
                file.write_all(format!("{time} {arrow} {}\n", Hex(&heard.bytes)).as_bytes())
                    .map_err(|error| {
                        Error::failed(format!("cannot write {}: {error}", path.display()))
                    })?;
            }
        }
        Ok(self.report.flush()?)
    }
}
