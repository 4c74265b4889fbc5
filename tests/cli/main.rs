//! The binary, as users run it, against its own simulator on pseudo-terminals and loopback.

mod convert;
mod documents;
mod profile;
mod read;
mod scenario;
mod send;
mod simulate;
mod support;
mod write;
