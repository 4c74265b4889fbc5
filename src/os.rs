//! All that the binary asks of one operating system and not another.

/// Makes this thread's reads of the terminal fail, rather than stop the process, after `&` or `bg`.
pub fn keep_running_in_background() {
    #[cfg(unix)]
    nix::sys::signal::SigSet::from(nix::sys::signal::Signal::SIGTTIN).thread_block().ok();
}
