//! Adds many devices in one edit of the site file.

use fieldhand_port::Address;

use super::Result;
use crate::model::Event;
use crate::model::event::{DeviceChange, Edit};
use crate::runtime::{RequestError, SiteEdit, SiteHandle};
use crate::site::edit::NewDevice;

impl SiteHandle {
    /// Adds all of them or none, and gives their names. For a thread that may wait.
    pub fn add_devices(
        &self,
        mut devices: Vec<(Address, NewDevice)>,
        by: &str,
    ) -> Result<Vec<String>> {
        self.check_writable()?;
        let mut taken = Vec::from_iter(self.site().instruments().map(|(_, one)| one.name.clone()));
        taken.extend(devices.iter().filter_map(|(_, device)| device.name.clone()));
        let mut names = Vec::new();
        for (_, device) in &mut devices {
            let name = device.name_among(&taken);
            device.name = Some(name.clone());
            taken.push(name.clone());
            names.push(name);
        }
        let edit = self.supervisor.edit(SiteEdit::AddDevices(devices));
        edit.blocking_recv().or(Err(RequestError::Stopping))??;
        for name in &names {
            let change = DeviceChange::Edited { change: Edit::Added, by: by.to_owned() };
            self.owner.log(Event::Site { device: name.clone(), change });
        }
        Ok(names)
    }
}
