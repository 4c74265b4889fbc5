//! Any device's registers and bits, on any link: reading them, writing them, and naming one.

mod place;
mod point;
mod read;
pub mod search;
mod write;

pub use point::save;
pub use read::read;
pub use write::write;
