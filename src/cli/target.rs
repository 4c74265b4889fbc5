//! The flags that say which device a command is for.

use std::path::Path;
use std::sync::Arc;

use clap::Args;
use fieldhand_bus::Device;
use fieldhand_device::Profile;
use fieldhand_port::Address;

use super::wording::Invocation;

use crate::catalog;
use crate::cli::error::{Error, Result};
use crate::cli::output::Style;
use crate::model::link::{LinkOverrides, parse_id, parse_ids, parse_pair, set_quirk};
use crate::simulation::spec::DeviceSpec;
use crate::traffic::explain::Explainer;

pub const LINK_HELP: &str = "A serial port (/dev/ttyUSB0, COM3), tcp://host[:502], udp://host[:502] or serial+tcp://host:port";

#[derive(Debug, Clone, Args)]
#[command(next_help_heading = "Device")]
pub struct ProfileFlags {
    /// A built-in profile (see `fieldhand profile list`), or the path of one
    #[arg(short, long, value_name = "NAME|FILE")]
    pub profile: Option<String>,
    /// A setting of the instrument that the profile needs to know, such as order=4321
    #[arg(long = "option", value_name = "NAME=VALUE", value_parser = parse_pair)]
    pub options: Vec<(String, String)>,
}

#[derive(Debug, Clone, Args)]
#[command(next_help_heading = "Device")]
pub struct DeviceFlags {
    /// The device's id: 0 to 255, in decimal or as 0xC0 [default: the profile's, or 1]
    #[arg(long, value_parser = parse_id)]
    pub id: Option<u8>,
    #[command(flatten)]
    pub kind: KindFlags,
}

/// What kind of device it is.
#[derive(Debug, Clone, Args)]
#[command(next_help_heading = "Device")]
pub struct KindFlags {
    #[command(flatten)]
    pub profile: ProfileFlags,
    /// A way in which the device breaks the standard, such as swapped_crc or min_interval=100ms
    #[arg(long = "quirk", value_name = "NAME[=TIME]")]
    pub quirks: Vec<String>,
}

/// The flags of commands that can change every device on a line at once.
#[derive(Debug, Clone, Args)]
#[command(next_help_heading = "Device")]
pub struct BroadcastFlags {
    /// Send to every device, and expect no reply
    #[arg(long)]
    pub broadcast: bool,
    /// Go ahead with a write to id 0, which every device on a serial line obeys
    #[arg(short, long)]
    pub yes: bool,
}

/// What the devices in other people's traffic are.
#[derive(Debug, Clone, Args)]
#[command(next_help_heading = "Device")]
pub struct ExplainFlags {
    #[command(flatten)]
    profile: ProfileFlags,
    /// The profile of some ids alone, perhaps with ,OPTION=VALUE
    #[arg(long = "device", value_name = "PROFILE@ID")]
    devices: Vec<String>,
    /// What a setting holds until the traffic shows it, such as decimals=1
    #[arg(long = "assume", value_name = "[ID/]POINT=VALUE", value_parser = parse_pair)]
    assumptions: Vec<(String, String)>,
}

impl ExplainFlags {
    pub fn explainer(&self, style: Style) -> Result<Explainer> {
        let mut explainer = Explainer::new(self.profile.load()?, style.language);
        for text in &self.devices {
            let spec = DeviceSpec::parse(text, &LinkOverrides::default())
                .map_err(|why| Error::input(format!("{text}: {why}")))?;
            let profile = catalog::load(&spec.profile, Path::new(""), &spec.options)?;
            for id in spec.ids.unwrap_or_else(|| vec![profile.link().id]) {
                explainer.set_profile(id, profile.clone());
            }
        }
        for (target, value) in &self.assumptions {
            let (ids, point) = target.split_once('/').unwrap_or(("0-255", target));
            let ids = parse_ids(ids).map_err(Error::input)?;
            explainer.assume(&ids, point, value)?;
        }
        Ok(explainer)
    }
}

impl ProfileFlags {
    pub fn load(&self) -> Result<Arc<Profile>> {
        match &self.profile {
            Some(name) => Ok(catalog::load(name, Path::new(""), &self.options)?),
            None if self.options.is_empty() => Ok(Arc::default()),
            None => Err(Error::input("--option sets an option of a profile; give --profile too")),
        }
    }
}

impl KindFlags {
    /// The device at `id`, or else at its profile's usual id.
    pub fn device(&self, id: Option<u8>) -> Result<Device> {
        let profile = self.profile.load()?;
        let mut device = Device::new(id.unwrap_or(profile.link().id), profile);
        let mut quirks = device.quirks;
        for quirk in &self.quirks {
            let (name, value) =
                quirk.split_once('=').map_or((&**quirk, None), |(name, value)| (name, Some(value)));
            set_quirk(&mut quirks, name, value).map_err(Error::input)?;
        }
        device.set_quirks(quirks)?;
        Ok(device)
    }
}

impl DeviceFlags {
    pub fn device(&self) -> Result<Device> {
        self.kind.device(self.id)
    }

    pub fn invocation<'a>(&'a self, link: &'a Address) -> Invocation<'a> {
        Invocation { link, profile: self.kind.profile.profile.as_deref() }
    }
}
