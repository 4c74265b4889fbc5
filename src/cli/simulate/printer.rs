//! The text file that stands in for the paper of simulated recorders.

use std::fs::File;
use std::io::Write;
use std::path::Path;

use crate::cli::error::{Error, Result};
use crate::text::whole_file::WriteError;

pub struct Printer<'a> {
    path: &'a Path,
    file: File,
}

impl<'a> Printer<'a> {
    pub fn open(path: &'a Path) -> Result<Self> {
        let file = File::options().append(true).create(true).open(path);
        let file = file.map_err(|error| Error::input(WriteError::io(path, error)))?;
        Ok(Self { path, file })
    }

    pub fn print(&mut self, id: u8, lines: &[String]) -> Result {
        let text: String = lines.iter().map(|line| format!("{id:>3}  {line}\n")).collect();
        self.file
            .write_all(text.as_bytes())
            .map_err(|error| Error::failed(WriteError::io(self.path, error)))
    }
}
