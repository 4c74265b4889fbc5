//! The binary, as users run it, against its own simulator on pseudo-terminals and loopback.

mod catalogue;
mod chinese;
mod config;
mod convert;
mod decode;
mod documents;
mod mbpoll;
mod profile;
mod radix;
mod read;
mod released;
mod scan;
mod scenario;
mod send;
mod simulate;
mod site;
mod support;
mod write;
