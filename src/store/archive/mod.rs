//! Old history, packed by point without loss. `docs/database-format.md` describes the bytes.

pub(super) mod cells;
mod codec;
mod column;
mod packer;
pub(super) mod readings;
mod span;

pub(super) use codec::PackKey;
pub use packer::{Packer, Scope, make_way};
pub(super) use span::{Span, SpanKind, Stage};
