//! Which device a request means, and which of its addresses.

use std::sync::Arc;

use fieldhand_bus::{Device, Settings};
use fieldhand_device::{Point, Profile, Span};
use fieldhand_port::Address;

use crate::model::link::set_quirk;
use crate::runtime::SiteHandle;
use crate::site::Instrument;
use crate::site::edit::NewDevice;
use crate::site::services::Role;
use crate::web::access::Caller;
use crate::web::api::devices::{Wanted, settings_in_site};
use crate::web::{Refusal, Result};

pub struct Place {
    pub link: Address,
    pub settings: Settings,
    /// With the profile and the quirks that the site or the last scan gives it.
    pub device: Device,
    /// The site's device with this link, id and line.
    pub known: Option<Arc<Instrument>>,
    /// As it would be added.
    pub new: NewDevice,
}

impl Place {
    pub fn of(wanted: Wanted, running: &SiteHandle, caller: &Caller) -> Result<Self> {
        let has_line = wanted.has_line();
        let (link, new) = wanted.resolve(running, &Default::default(), caller)?;
        let site = running.site();
        let identity = link.identity();
        let buses = Vec::from_iter(site.buses.iter().filter(|bus| bus.link.identity() == identity));
        if caller.role < Some(Role::Operator) && (has_line || buses.is_empty()) {
            return Err(Refusal::ViewerOffSite);
        }
        let asked = settings_in_site(&site, &link, &new);
        // At another speed, the same id may be another device.
        let known = buses.iter().filter_map(|bus| bus.instrument_at(new.id)).find(|one| {
            let own = one.device.settings.unwrap_or(asked);
            !has_line || (own.line, own.protocol) == (asked.line, asked.protocol)
        });
        let device = known.map_or_else(|| bare(&new), |one| Ok(one.device.clone()))?;
        let settings = device.settings.unwrap_or(asked);
        Ok(Self { link, settings, device, known: known.cloned(), new })
    }
}

fn bare(new: &NewDevice) -> Result<Device> {
    let mut device = Device::new(new.id, Arc::default());
    for quirk in &new.quirks {
        set_quirk(&mut device.quirks, quirk, None)?;
    }
    Ok(device)
}

/// The point at `address`, such as `holding:0:f32` or `40001`, and where it lies.
pub fn point_at(profile: &Profile, address: &str) -> Result<(Arc<Point>, Span)> {
    let is_one = !address.contains(['-', '*', '?']) && profile.point(address.trim()).is_none();
    let point = if is_one { profile.matching(address)?.pop() } else { None };
    let found = point.and_then(|point| Some((point.clone(), point.span()?)));
    found.ok_or_else(|| Refusal::NotOneAddress(address.to_owned()))
}
