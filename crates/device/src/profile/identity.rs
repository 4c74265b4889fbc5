use std::sync::Arc;

use super::{Profile, glob};
use crate::{Point, Span};

/// One sign by which a kind of device is recognised.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Trait {
    /// These points can be read, and hold values that the profile allows.
    Valid(Vec<Arc<Point>>),
    /// A read of these addresses gets an exception: this one, if it is given.
    Refuses(Span, Option<u8>),
    /// As `Refuses`, where no manual says so. It can support the other signs, and is never required.
    MayRefuse(Span, Option<u8>),
}

impl Profile {
    /// The signs by which a device of this kind is known. With none, registers cannot tell it.
    pub fn traits(&self) -> &[Trait] {
        &self.traits
    }

    /// Whether a device that calls itself `text` is of this kind.
    pub fn is_product(&self, text: &str) -> bool {
        self.products.iter().any(|pattern| glob(pattern)(text))
    }
}
