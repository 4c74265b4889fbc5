//! Files as people save them, and text as people read it.

pub mod file;
pub mod language;
pub mod os;
pub mod table;
pub mod toml_pairs;
pub mod toml_text;
pub mod whole_file;
