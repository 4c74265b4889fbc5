//! The only way to scan, write, restore and send, for the command line, the page and the gateway.

pub mod backup;
pub mod byte_order;
pub mod offsets;
pub mod scan;
pub mod trial;
pub mod write;
