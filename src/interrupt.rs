//! Ctrl-C and SIGTERM, for commands that have something to finish.

use std::sync::atomic::{AtomicBool, Ordering};

static IS_ASKED: AtomicBool = AtomicBool::new(false);

/// From now on the first signal only sets a flag. A second one ends the process at once.
pub fn catch() {
    let main = std::thread::current();
    let on_signal = move || {
        if IS_ASKED.swap(true, Ordering::SeqCst) {
            std::process::exit(130);
        }
        main.unpark();
    };
    // Without a handler the signal ends the process, which is the next best thing.
    ctrlc::set_handler(on_signal).ok();
}

pub fn is_asked() -> bool {
    IS_ASKED.load(Ordering::SeqCst)
}
