//! The types that travel between the other parts.

pub mod link;
