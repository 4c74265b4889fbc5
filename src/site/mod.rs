//! A site: its file.

pub mod edit;
