//! The running log, on standard error. A reader that stalls costs lines, and never a poll.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{SyncSender, sync_channel};
use std::time::Duration;

use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::text::printable;

const BACKLOG: usize = 4096;

enum Message {
    Line(String),
    Flush(SyncSender<()>),
}

static IS_MUTED: AtomicBool = AtomicBool::new(false);
static QUEUE: LazyLock<SyncSender<Message>> = LazyLock::new(|| {
    let (sender, messages) = sync_channel(BACKLOG);
    std::thread::spawn(move || {
        for message in messages {
            match message {
                Message::Line(line) => note!("{line}"),
                Message::Flush(done) => done.send(()).unwrap_or(()),
            }
        }
    });
    sender
});

pub fn line(text: impl AsRef<str>) {
    if !IS_MUTED.load(Ordering::Relaxed) {
        let time = TimeZone::system().to_datetime(Timestamp::now()).strftime("%F %T");
        QUEUE.try_send(Message::Line(format!("{time} {}", printable(text.as_ref())))).ok();
    }
}

/// For a command that draws on the terminal.
pub fn mute() {
    IS_MUTED.store(true, Ordering::Relaxed);
}

pub fn flush() {
    let (done, wait) = sync_channel(1);
    if QUEUE.try_send(Message::Flush(done)).is_ok() {
        wait.recv_timeout(Duration::from_secs(1)).ok();
    }
}
