//! Gives one device's settings to others of its kind.

use super::{ModuleError, Result, SiteDevice, SiteNote, WriteRequest, WriteSummary};
use crate::commission::reaches_every_device;
use crate::commission::settings::{SettingsFile, WantedSettings};

/// What a device held when it was read.
pub struct Original {
    device: String,
    text: String,
    /// The settings that hold what cannot be written.
    left_out: Vec<String>,
}

impl SiteDevice {
    pub async fn original(&self) -> Result<Original> {
        let present = self.trusted_settings().await?;
        let profile = self.instrument.profile.as_deref().unwrap_or_default();
        let (text, left_out) = present.dump(profile, crate::text::Language::English);
        let left_out = left_out.iter().map(|why| why.point().to_owned()).collect();
        Ok(Original { device: self.instrument.name.clone(), text, left_out })
    }

    /// Writes what differs from `original`, but for calibration and how the device is reached.
    pub async fn copy_from(
        &self,
        original: &Original,
        request: WriteRequest,
    ) -> Result<WriteSummary> {
        let device = &self.instrument.device;
        if original.device == self.instrument.name {
            return Err(ModuleError::OwnSettings(original.device.clone()).into());
        }
        if reaches_every_device(device.id, &self.settings()) {
            return Err(ModuleError::IdZero.into());
        }
        let file = SettingsFile::of_dump(&original.text)?;
        file.check_kind(&device.profile, self.instrument.profile.as_deref())?;
        let mut wanted = WantedSettings::from_file(file, &device.profile, false)?;
        wanted.take_calibration(&device.profile);
        wanted.drop_volatile();
        let mut summary = self.restore(wanted, request).await?;
        if !original.left_out.is_empty() {
            summary.notes.push(SiteNote::NotCopied(original.left_out.clone()));
        }
        Ok(summary)
    }
}
