use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use fieldhand_device::Profile;

use crate::Device;
use crate::device::Layout;

/// The devices of a simulation. Clones share them, so several lines and threads can serve them.
#[derive(Debug, Clone, Default)]
pub struct Rack(Arc<Mutex<Vec<Device>>>);

impl Rack {
    /// Adds a new device at `id`, and returns its index.
    pub fn add(&self, profile: Arc<Profile>, id: u8) -> Result<usize, String> {
        let mut devices = self.devices();
        let twin = devices.iter().find(|device| Arc::ptr_eq(&device.profile, &profile));
        let layout =
            twin.map_or_else(|| Arc::new(Layout::new(&profile)), |twin| twin.layout.clone());
        devices.push(Device::new(profile, layout, id)?);
        Ok(devices.len() - 1)
    }

    /// Runs `action` on the device with this index, if there is one.
    pub fn with<T>(&self, index: usize, action: impl FnOnce(&mut Device) -> T) -> Option<T> {
        self.devices().get_mut(index).map(action)
    }

    pub(crate) fn devices(&self) -> MutexGuard<'_, Vec<Device>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
