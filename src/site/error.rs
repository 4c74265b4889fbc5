//! Why a site file cannot be used or changed.

use fieldhand_device::file::FileError;
use thiserror::Error;

use super::MAX_NAME;
use crate::text::file::ReadError;
use crate::text::whole_file::WriteError;

#[derive(Debug, Error)]
pub enum SiteFileError {
    #[error(transparent)]
    Read(#[from] ReadError),
    #[error(transparent)]
    Write(#[from] WriteError),
    /// It shows the line that holds the mistake.
    #[error(transparent)]
    Mistake(#[from] FileError),
    /// The editor's own errors would quote the file, which may hold secrets.
    #[error("the site file is not valid TOML")]
    NotToml,
    #[error("`{0}` is not a list of sections; write [[{0}]]")]
    NotSections(&'static str),
}

#[derive(Debug, Error)]
#[error("a name has 1 to {MAX_NAME} characters, and none of / * ?")]
pub struct BadName;

#[derive(Debug, Error)]
#[error("give an IP address and a port, such as 127.0.0.1:8485 or 0.0.0.0:8485")]
pub struct BadSocket;
