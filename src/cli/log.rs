//! Where the other parts' `tracing` lines go: standard error.

use std::fmt;
use std::io::Write;

use jiff::Timestamp;
use jiff::tz::TimeZone;
use tracing::{Event, Level, Subscriber};
use tracing_appender::non_blocking::{NonBlocking, NonBlockingBuilder, WorkerGuard};
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields, MakeWriter};
use tracing_subscriber::registry::LookupSpan;

use super::output::notes::{self, said};
use super::output::terminal::STDERR;
use crate::text::{Tone, printable};

const WAITING_LINES: usize = 4096;

struct Line {
    has_time: bool,
}

impl<S, N> FormatEvent<S, N> for Line
where
    S: Subscriber + for<'a> LookupSpan<'a>,
    N: for<'a> FormatFields<'a> + 'static,
{
    fn format_event(&self, _: &FmtContext<S, N>, mut out: Writer, event: &Event) -> fmt::Result {
        let is_warning = *event.metadata().level() == Level::WARN;
        let mut text = if is_warning { "warning: " } else { "" }.to_owned();
        let mut tone = if is_warning { Tone::Warning } else { Tone::Plain };
        event.record(
            &mut |field: &tracing::field::Field, value: &dyn fmt::Debug| match field.name() {
                "tone" => tone = format!("{value:?}").parse().unwrap_or_default(),
                _ => text += &format!("{value:?}"),
            },
        );
        if !self.has_time {
            return writeln!(out, "{}", notes::shown(&text));
        }
        let time = TimeZone::system().to_datetime(Timestamp::now());
        writeln!(out, "{} {}", time.strftime("%F %T"), STDERR.paint(tone, &printable(&said(text))))
    }
}

fn subscriber<W>(line: Line, writer: W) -> impl Subscriber + Send + Sync
where
    W: for<'a> MakeWriter<'a> + Send + Sync + 'static,
{
    // Its own complaint about a closed standard error would go there too, and panic.
    let builder = tracing_subscriber::fmt().log_internal_errors(false);
    builder.event_format(line).with_writer(writer).finish()
}

/// For a command that a user waits for.
pub fn plain() -> impl Subscriber + Send + Sync {
    subscriber(Line { has_time: false }, std::io::stderr)
}

/// The lines that wait are written when this is dropped.
pub struct TimedLog {
    writer: NonBlocking,
    guard: Option<WorkerGuard>,
}

impl Drop for TimedLog {
    fn drop(&mut self) {
        // With a full queue, the guard would complain on standard output, and panic if that is closed.
        let dropped = self.writer.error_counter();
        let before = dropped.dropped_lines();
        if self.writer.write(&[]).is_err() || dropped.dropped_lines() > before {
            std::mem::forget(self.guard.take());
        }
    }
}

/// Starts the log of a running site. A reader that stalls costs lines, and never holds up a poll.
pub fn start_timed() -> TimedLog {
    let queue = NonBlockingBuilder::default().lossy(true).buffered_lines_limit(WAITING_LINES);
    let (writer, guard) = queue.finish(std::io::stderr());
    tracing::subscriber::set_global_default(subscriber(Line { has_time: true }, writer.clone()))
        .ok();
    TimedLog { writer, guard: Some(guard) }
}
