//! What the owner has a bus do for a device. The owner waits for none of it.

use std::sync::Arc;

use fieldhand_bus::{Master, Sample};

use super::Result;
use crate::commission::IdChoice;
use crate::commission::write::{self, WriteOptions};
use crate::runtime::state::{ExpectedMove, Report};
use crate::runtime::supervisor::Commands;
use crate::runtime::{BusHandle, SiteEdit};
use crate::site::Instrument;

/// Sets the clock that has shown `sample`.
pub fn set_clock(bus: &BusHandle, instrument: Arc<Instrument>, sample: Sample) {
    let own = bus.clone();
    bus.tasks.run(move |poller| {
        if let Err(error) = write_clock(&own, poller.master(), &instrument, sample) {
            tracing::warn!("the clock of {} cannot be set: {error}", instrument.name);
        }
    });
}

fn write_clock(bus: &BusHandle, master: &mut Master, one: &Instrument, sample: Sample) -> Result {
    let permit = bus.permit()?;
    master.set_settings(bus.bus.settings_for(one.device.id))?;
    let options =
        WriteOptions { is_dry_run: false, is_forced: true, id_choice: IdChoice::Confirmed };
    let now = write::parse(&one.device.profile, &[format!("{}=now", sample.point.name())])?;
    let prepared = write::prepare(master, &one.device, now, options)?;
    let written = write::send(master, &one.device, prepared, options)?;
    permit.log(&one.name, "set_clock", written.records(&[sample]));
    Ok(())
}

/// Has the site file follow the device, if that answers at its new place.
pub fn look_for(bus: &BusHandle, expected: ExpectedMove, supervisor: Commands) {
    let ExpectedMove { instrument, from, to } = expected;
    let owner = bus.owner.clone();
    bus.tasks.run_in_turn(move |poller| {
        let mut moved = instrument.device.clone();
        moved.id = to.id;
        let mut settings = to.settings;
        settings.retries = 0;
        let probe = Vec::from_iter(instrument.points().take(1).cloned());
        let master = poller.master();
        let answers = master.set_settings(settings).is_ok()
            && moved.read(master, &probe).iter().all(|sample| sample.value.is_ok());
        let name = instrument.name.clone();
        if answers {
            drop(supervisor.edit(SiteEdit::MoveDevice { name, from, to, at_power_up: true }));
        } else {
            owner.report(Report::NotMoved { device: name });
        }
    });
}
