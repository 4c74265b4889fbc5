//! Ctrl-C, SIGTERM and the closing of a console, for commands that have something to finish.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::Thread;

static IS_ASKED: AtomicBool = AtomicBool::new(false);
static WAITER: OnceLock<Thread> = OnceLock::new();

/// From now on the first signal only sets a flag, and unparks this thread. A second ends the process.
pub fn catch() {
    WAITER.get_or_init(std::thread::current);
    // Without a handler the signal ends the process, which is the next best thing.
    ctrlc::set_handler(|| if is_asked() { std::process::exit(130) } else { ask() }).ok();
    crate::text::os::on_closing(ask);
}

/// Does what a first signal does.
pub fn ask() {
    IS_ASKED.store(true, Ordering::SeqCst);
    if let Some(waiter) = WAITER.get() {
        waiter.unpark();
    }
}

pub fn is_asked() -> bool {
    IS_ASKED.load(Ordering::SeqCst)
}
