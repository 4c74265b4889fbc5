//! What the state is told, and what it has the owner do.

use std::collections::HashMap;
use std::sync::Arc;

use indexmap::IndexMap;

use super::{DeviceCounts, ExpectedMove, Latest};
use crate::model::event::BusChange;
use crate::model::{Cause, Event, LeftOutOffsets, PointValue, Sample};
use crate::site::Instrument;
use crate::store::{ClockState, StateChange};

/// The samples of one group of one device's points.
pub struct Reading {
    pub instrument: Arc<Instrument>,
    pub group: usize,
    pub samples: Vec<Sample>,
    /// Why nothing came from the device, if nothing did.
    pub silence: Option<Cause>,
}

/// What a bus thread tells.
pub enum Report {
    Reading(Reading),
    /// The points of an instrument's own alarms that are not recorded.
    OwnAlarms {
        instrument: Arc<Instrument>,
        samples: Vec<Sample>,
    },
    Link {
        bus: String,
        change: BusChange,
    },
    Counts {
        bus: String,
        load: fieldhand_bus::Load,
        devices: HashMap<u8, DeviceCounts>,
    },
    /// `None` ends the doubt.
    Doubt {
        device: String,
        cause: Option<Cause>,
    },
    Offsets {
        device: String,
        offsets: LeftOutOffsets,
    },
    /// A device's own record of its last event. `text` tells it from the one before.
    Record {
        device: String,
        record: String,
        text: String,
        values: IndexMap<String, PointValue>,
    },
    Clock {
        instrument: Arc<Instrument>,
        sample: fieldhand_bus::Sample,
    },
    /// The device does not answer at its new place.
    NotMoved {
        device: String,
    },
    Panicked {
        bus: String,
    },
}

pub enum Effect {
    Store(Arc<Latest>),
    StoreComputed(Vec<Sample>),
    Log(Event),
    Save(StateChange),
    /// What follows has its time from this clock.
    Clock {
        clock: ClockState,
        /// What this run has recorded moves onto it.
        corrects: bool,
    },
    /// What has been recorded keeps its times from now on.
    Settle,
    /// `sample` is what the clock showed.
    SetClock {
        instrument: Arc<Instrument>,
        sample: fieldhand_bus::Sample,
    },
    LookFor(ExpectedMove),
}
