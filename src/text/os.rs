//! All that the binary asks of one operating system and not another.

/// Makes this thread's reads of the terminal fail, rather than stop the process, after `&` or `bg`.
pub fn keep_running_in_background() {
    #[cfg(unix)]
    nix::sys::signal::SigSet::from(nix::sys::signal::Signal::SIGTTIN).thread_block().ok();
}

/// So that a file which root has rewritten still belongs to the service. Others cannot, and need not.
pub fn copy_owner(from: &std::fs::Metadata, to: &std::fs::File) {
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        fchown(to, Some(from.uid()), Some(from.gid())).ok();
    }

    #[cfg(not(unix))]
    let _ = (from, to);
}

pub fn is_same_owner(one: &std::fs::Metadata, other: &std::fs::Metadata) -> bool {
    #[cfg(unix)]
    return std::os::unix::fs::MetadataExt::uid(one) == std::os::unix::fs::MetadataExt::uid(other);
    #[cfg(not(unix))]
    return one.is_file() && other.is_file();
}

/// The device and the inode.
pub type FileId = (u64, u64);

/// `None` on Windows, where a database that is open cannot be deleted or replaced.
pub fn file_id(file: &std::fs::Metadata) -> Option<FileId> {
    #[cfg(unix)]
    return Some((
        std::os::unix::fs::MetadataExt::dev(file),
        std::os::unix::fs::MetadataExt::ino(file),
    ));
    #[cfg(not(unix))]
    return None.filter(|_| file.is_file());
}

/// Whether a file that is open has no name any more.
pub fn is_deleted(file: &std::fs::Metadata) -> bool {
    #[cfg(unix)]
    return std::os::unix::fs::MetadataExt::nlink(file) == 0;
    #[cfg(not(unix))]
    return !file.is_file();
}
