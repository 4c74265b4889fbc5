//! The simulator, through the wire and in virtual time.

mod adam;
mod curves;
mod flex4025;
mod inputs;
mod line;
mod recorder;
mod transmitter;
mod watched;
mod wired;
