//! `fieldhand decode`

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use clap::Args;

use super::target::ExplainFlags;
use super::traffic_report::{Pairs, Report};
use crate::cli::error::{Error, Result};
use crate::cli::output::{OutputError, Printed, Style};
use crate::text::counted;
use crate::traffic::capture::{self, Connections};
use crate::traffic::explain::Explainer;
use crate::traffic::{Conversation, Origin, Splitter, TrafficError, log};

const EXAMPLES: &str = "\
The exit status is 1 if a frame is not valid.

Examples:
  fieldhand decode '01 03 00 00 00 02 C4 0B' '01 03 04 00 00 41 A4 CB D8'
  fieldhand decode --profile flex4025 --file console.log
  fieldhand decode --device plr1400@2 --assume 'ch*.decimals=1' --file plant.pcapng";

/// Beyond so many servers in a capture, what is known of their settings is forgotten.
const MAX_SERVERS: usize = 1024;
/// The encoding is told from this much of a log.
const HEAD: u64 = 1 << 20;

/// Explain frames from a manual, a console's log or a capture
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Decode {
    /// RTU or TCP frames in hex, in any usual spelling, or ASCII or ADAM lines
    #[arg(value_name = "FRAME", required_unless_present = "file", conflicts_with = "file")]
    frames: Vec<String>,
    /// A log, or a pcap or pcapng of Modbus TCP; - is standard input
    #[arg(short, long)]
    file: Option<PathBuf>,
    /// Show all registers in pairs, in every type and byte order
    #[arg(long)]
    pairs: bool,
    #[command(flatten)]
    explain: ExplainFlags,
}

impl Decode {
    pub fn run(self, style: Style) -> Result {
        let explainer = self.explain.explainer(style)?;
        let usual = if self.file.is_some() { Pairs::Lone } else { Pairs::Unnamed };
        let mut report = Report::new(style, if self.pairs { Pairs::Always } else { usual });
        match &self.file {
            Some(path) => decode_file(path, explainer, &mut report)?,
            None => {
                let mut lines = Lines::new(explainer, &mut report);
                for (bytes, origin) in log::arguments(&self.frames)? {
                    lines.take(&bytes, origin)?;
                }
                lines.finish()?;
            }
        }
        report.finish()?;
        if report.invalid == 0 { Ok(()) } else { Err(Error::REPORTED_FAILURE) }
    }
}

struct Lines<'a> {
    splitter: Splitter,
    conversation: Conversation,
    report: &'a mut Report,
}

impl<'a> Lines<'a> {
    fn new(explainer: Explainer, report: &'a mut Report) -> Self {
        Self { splitter: Splitter::default(), conversation: Conversation::new(explainer), report }
    }

    fn take(&mut self, bytes: &[u8], origin: Origin) -> Printed {
        self.splitter.push_line(bytes, origin);
        while let Some(heard) = self.splitter.next(&self.conversation) {
            self.report.take(&mut self.conversation, &heard)?;
        }
        Ok(())
    }

    fn finish(mut self) -> Printed {
        while let Some(heard) = self.splitter.next_at_end(&self.conversation) {
            self.report.take(&mut self.conversation, &heard)?;
        }
        Ok(())
    }
}

/// Which end has failed.
enum Stop {
    Input(TrafficError),
    Output(OutputError),
}

impl From<TrafficError> for Stop {
    fn from(error: TrafficError) -> Self {
        Self::Input(error)
    }
}

fn decode_file(path: &Path, explainer: Explainer, report: &mut Report) -> Result {
    let name = path.display();
    let refuse = |error: TrafficError| Error::input(format!("cannot read {name}: {error}"));
    let unreadable = |error| refuse(TrafficError::Read(error));
    let mut input: Box<dyn Read + Send> = match path == Path::new("-") {
        true => Box::new(io::stdin()),
        false => Box::new(File::open(path).map_err(unreadable)?),
    };
    let mut head = Vec::new();
    (&mut input).take(HEAD).read_to_end(&mut head).map_err(unreadable)?;
    let is_capture = capture::is_capture(&head);
    let input = io::Cursor::new(head).chain(BufReader::new(input));
    match is_capture {
        true => decode_capture(input, &explainer, report),
        false => decode_log(input, explainer, report),
    }
    .map_err(|stop| match stop {
        Stop::Input(error) => refuse(error),
        Stop::Output(error) => error.into(),
    })?;
    match (report.frames, is_capture) {
        (0, true) => Err(Error::input(format!("{name} holds no Modbus TCP"))),
        (0, false) => Err(Error::input(format!(
            "{name} holds no frames; have the console show and save its data in hex"
        ))),
        _ => Ok(()),
    }
}

fn decode_log(
    input: impl BufRead,
    explainer: Explainer,
    report: &mut Report,
) -> std::result::Result<(), Stop> {
    let mut lines = Lines::new(explainer, report);
    let skipped =
        log::read(input, |bytes, origin| lines.take(bytes, origin).map_err(Stop::Output))?;
    lines.finish().and_then(|()| report.flush()).map_err(Stop::Output)?;
    if skipped.count > 0 {
        note!(
            "note: {} held no frame, the first being line {}",
            counted(skipped.count as usize, "line"),
            skipped.first
        );
    }
    Ok(())
}

fn decode_capture(
    input: impl Read + Send,
    explainer: &Explainer,
    report: &mut Report,
) -> std::result::Result<(), Stop> {
    let mut connections = Connections::default();
    let mut servers = HashMap::new();
    let is_whole = capture::read(input, |segment| {
        let Some((server, frames)) = connections.take(&segment) else { return Ok(()) };
        if servers.len() > MAX_SERVERS {
            servers.clear();
        }
        let conversation =
            servers.entry(server).or_insert_with(|| Conversation::new(explainer.clone()));
        for heard in &frames {
            report.take(conversation, heard).map_err(Stop::Output)?;
        }
        Ok::<_, Stop>(())
    })?;
    if !is_whole {
        note!("warning: the capture ends in the middle of a packet");
    }
    Ok(())
}
