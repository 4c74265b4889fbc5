//! Modbus TCP servers that answer at ids which no device has.

use std::time::Duration;

use fieldhand_device::Quirks;

use super::probe::Heard;
use super::{Find, MARGIN, Scan, Step};
use crate::{Failure, Master, Medium};

/// The standard reserves these ids, so a server that answers them all does not look at the id.
const RESERVED_IDS: [u8; 3] = [249, 251, 254];

/// What a Modbus TCP server makes of an id that no device has.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Strangers {
    Ignored,
    Served,
    Refused(u8),
}

impl Scan {
    /// Examines an id that has answered, unless it only got what a server gives to every id.
    pub(super) fn take_find(
        &mut self,
        master: &mut Master,
        index: usize,
        id: u8,
        heard: Heard,
        quirks: Quirks,
    ) -> Result<Option<Find>, Failure> {
        let is_open = self.strangers.is_none() && self.plan.ids.len() > 1;
        if is_open && master.settings().medium == Medium::Tcp {
            self.strangers =
                Some(self.ask_strangers(master, index, heard.latency * 2 + MARGIN, quirks)?);
        }
        if heard.exception.is_some_and(|code| self.strangers == Some(Strangers::Refused(code))) {
            self.recent.retain(|(.., asked)| *asked != id);
            if !matches!(self.steps.back(), Some(Step::LastResort(..))) {
                self.steps.push_back(Step::LastResort(index, id));
            }
            return Ok(None);
        }
        let answers_any_id = self.strangers == Some(Strangers::Served);
        if answers_any_id {
            self.steps.clear();
            self.done = self.total;
        }
        Ok(Some(Find { answers_any_id, ..self.examine(master, index, id, heard.latency, quirks) }))
    }

    fn ask_strangers(
        &self,
        master: &mut Master,
        index: usize,
        timeout: Duration,
        quirks: Quirks,
    ) -> Result<Strangers, Failure> {
        let mut common = None;
        for id in RESERVED_IDS {
            let Ok(heard) = self.probe(master, index, id, timeout, quirks)? else {
                return Ok(Strangers::Ignored);
            };
            let own = heard.exception.map_or(Strangers::Served, Strangers::Refused);
            if *common.get_or_insert(own) != own {
                return Ok(Strangers::Ignored);
            }
        }
        Ok(common.unwrap_or(Strangers::Ignored))
    }

    pub(super) fn last_resort(
        &mut self,
        master: &mut Master,
        index: usize,
        id: u8,
    ) -> Result<Option<Find>, Failure> {
        if !self.found.is_empty() {
            return Ok(None);
        }
        let heard = self.probe(master, index, id, self.plan.patience, Quirks::default())?;
        let examine =
            |heard: Heard| self.examine(master, index, id, heard.latency, Quirks::default());
        Ok(heard.ok().map(examine).map(|find| Find { answers_any_id: true, ..find }))
    }
}
