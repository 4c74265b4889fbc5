//! Files as people save them, and text as people read it.

mod code_page;
pub mod digest;
pub mod file;
mod language;
pub mod layout;
pub mod os;
pub mod table;
pub mod toml_pairs;
mod tone;
pub mod whole_file;
mod words;

pub use language::Language;
pub(crate) use language::worded;
pub use tone::Tone;
pub use words::{clock_time, counted, narrow, one_line, printable, quoted};
