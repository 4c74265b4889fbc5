//! What a scan looks for, and what it finds.

use std::sync::Arc;
use std::time::Duration;

use fieldhand_device::{Profile, Quirks, Span};
use fieldhand_wire::Table;

use crate::{Identity, Settings};

/// What a [`Scan`](super::Scan) looks for.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct ScanPlan {
    /// The ids.
    pub ids: Vec<u8>,
    /// Each way of speaking, in the order to try them, with the timeout of the short tries.
    pub settings: Vec<Settings>,
    /// The slowest reply that is still found.
    pub patience: Duration,
    /// What each id is asked for. An exception counts as an answer.
    pub probe: Span,
    /// The kinds of device to recognise.
    pub profiles: Vec<Arc<Profile>>,
}

impl ScanPlan {
    /// A plan that asks for `holding:0`, has a patience of 1 s, and recognises nothing.
    pub fn new(ids: Vec<u8>, settings: Vec<Settings>) -> Self {
        let (patience, probe) = (Duration::from_secs(1), Span::single(Table::Holding, 0));
        Self { ids, settings, patience, probe, profiles: Vec::new() }
    }
}

/// A device that a [`Scan`](super::Scan) has found.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Find {
    /// Its id.
    pub id: u8,
    /// How it was reached.
    pub settings: Settings,
    /// The time from the request until its reply was whole.
    pub latency: Duration,
    /// What it is.
    pub identity: Identity,
    /// The quirks without which it is not understood.
    pub quirks: Quirks,
    /// Its replies come twice or garbled, as those of two devices with one id do.
    pub is_clash: bool,
    /// It is a Modbus TCP server that answers at every id, and is found only once.
    pub answers_any_id: bool,
    /// Options of its profile that it needs. The scan leaves these for the caller to find out.
    pub options: Vec<(String, String)>,
}
