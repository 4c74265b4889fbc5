//! Brings a device to the wanted settings, writing only what differs.

use fieldhand_bus::{Master, Write};

use super::{Comparison, DeviceSettings, Difference};
use crate::commission::write::{self, Relocation, WriteOptions, Written, is_of_comms};
use crate::commission::{Doubt, Refusal, Result};

/// A restore that has been checked, and of which nothing has been written.
pub struct Restore {
    pub comparison: Comparison,
    /// The settings, and then those that change how the device is reached.
    pub writes: Vec<Write>,
    options: WriteOptions,
}

impl Restore {
    pub fn prepare(
        master: &mut Master,
        comparison: Comparison,
        options: WriteOptions,
    ) -> Result<Self> {
        let Comparison { present, differences, .. } = &comparison;
        let device = &present.device;
        let lacking = |one: &Difference| {
            let failure =
                one.present.value.clone().err().filter(|failure| failure.is_an_answer())?;
            let point = one.present.point.name().to_owned();
            Some(Doubt::LacksPoint { id: device.id, point, failure })
        };
        if !options.is_forced
            && let Some(doubt) = present.doubt().or_else(|| differences.iter().find_map(lacking))
        {
            return Err(Refusal::Doubt(doubt).into());
        }
        let mut writes = Vec::new();
        for group in differences.chunk_by(|a, b| a.is_of_comms() == b.is_of_comms()) {
            writes.push(prepare(master, present, group.iter(), options)?);
        }
        if let [_, comms] = &writes[..] {
            // A taken id must stop the restore before its first write.
            Relocation::plan(master, device, comms.assignments(), options)?;
        }
        Ok(Self { comparison, writes, options })
    }

    /// Writes until something fails. The result tells only of what kept a write from being sent.
    pub fn run(&mut self, master: &mut Master) -> (Vec<Written>, Result) {
        let mut done = Vec::new();
        let result = self.write_all(master, &mut done);
        (done, result)
    }

    fn write_all(&mut self, master: &mut Master, done: &mut Vec<Written>) -> Result {
        let device = &self.comparison.present.device;
        let is_forced = self.options.is_forced || self.writes.len() > 1;
        let mut send = |master: &mut Master, write| -> Result<bool> {
            let options = WriteOptions { is_forced, ..self.options };
            let mut written = write::send(master, device, write, options)?;
            let is_success = written.check().is_ok();
            written.keeps_rescaled = is_success;
            done.push(written);
            Ok(is_success)
        };
        for write in std::mem::take(&mut self.writes) {
            let is_last = write.assignments().iter().any(is_of_comms);
            if !send(master, write)? || is_last {
                break;
            }
            // Some devices reset one setting when another is written.
            let now = DeviceSettings::read(master, device)?;
            let mut upset = now.differences(&self.comparison.wanted)?;
            upset.retain(|one| one.needs_writing && !one.is_of_comms());
            if !upset.is_empty() {
                let again = prepare(master, &now, upset.iter(), self.options)?;
                if !send(master, again)? {
                    break;
                }
            }
        }
        Ok(())
    }
}

fn prepare<'a>(
    master: &mut Master,
    present: &DeviceSettings,
    differences: impl Iterator<Item = &'a Difference>,
    options: WriteOptions,
) -> Result<Write> {
    let needed = differences.filter(|one| one.needs_writing).map(|one| one.wanted.clone());
    // The byte order has been judged by all of the settings.
    let options = WriteOptions { is_forced: true, ..options };
    write::prepare(master, &present.device, needed.collect(), options)
}
