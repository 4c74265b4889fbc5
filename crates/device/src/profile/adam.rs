use std::sync::Arc;

use crate::Point;

/// The points that the ADAM protocol reaches, each by its channel number.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct AdamChannels {
    /// What `#AA` and `#AAN` read.
    pub values: Vec<Arc<Point>>,
    /// What `$AA8Ci` reads and `$AA7CiRrr` writes.
    pub types: Vec<Arc<Point>>,
}
