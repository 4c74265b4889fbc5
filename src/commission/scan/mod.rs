//! Finds the devices on a line.

mod found;

use std::sync::Arc;
use std::time::Duration;

use fieldhand_bus::{Device, Failure, Master, Medium, Scan, ScanPlan, WrongOrder};
use fieldhand_device::{LinkDefaults, Profile};
use fieldhand_port::Address;
use fieldhand_wire::{LineSettings, Parity, Protocol};

use crate::model::link::{LinkOverrides, SettingError, parse_baud, parse_ids};
pub use found::{FindSummary, Found, Remark};

pub const ALL_IDS: &str = "0-255";
pub const USUAL_BAUD: &str = "9600";
pub const USUAL_PROTOCOL: &str = "rtu";
/// The likeliest first.
const BAUDS: [u32; 8] = [9600, 19200, 1200, 38400, 115_200, 4800, 2400, 57600];
/// With the wire time, this tries 255 ids at 9600 baud in about 12 s.
const SERIAL_TIMEOUT: Duration = Duration::from_millis(32);
const NETWORK_TIMEOUT: Duration = Duration::from_millis(100);
/// The least for the reads that tell a byte order.
const ORDER_TIMEOUT: Duration = Duration::from_secs(1);

/// The settings to search through.
#[derive(Debug, Clone)]
pub struct ScanRanges {
    ids: Vec<u8>,
    bauds: Vec<u32>,
    /// `None` where the user names none.
    parities: Option<Vec<Parity>>,
    protocols: Vec<Protocol>,
}

fn list<T: Copy + PartialEq>(
    text: &str,
    all: &[T],
    one: impl Fn(&str) -> Result<T, SettingError>,
) -> Result<Vec<T>, SettingError> {
    if text.trim().eq_ignore_ascii_case("all") {
        return Ok(all.to_vec());
    }
    let mut chosen = Vec::new();
    for item in text.split(',') {
        let item = one(item.trim())?;
        if !chosen.contains(&item) {
            chosen.push(item);
        }
    }
    Ok(chosen)
}

impl ScanRanges {
    /// Each but the ids is a list with commas, or `all`.
    pub fn parse(
        ids: &str,
        bauds: &str,
        parities: Option<&str>,
        protocols: &str,
    ) -> Result<Self, SettingError> {
        let parity = |name: &str| Parity::named(name).ok_or(SettingError::Parities(name.into()));
        let protocol =
            |name: &str| Protocol::named(name).ok_or(SettingError::Protocols(name.into()));
        Ok(Self {
            ids: parse_ids(ids)?,
            bauds: list(bauds, &BAUDS, parse_baud)?,
            parities: parities.map(|text| list(text, &Parity::ALL, parity)).transpose()?,
            protocols: list(protocols, Protocol::ALL, protocol)?,
        })
    }

    /// Speeds times parities.
    pub fn line_count(&self) -> usize {
        self.bauds.len() * self.parities.as_ref().map_or(1, Vec::len)
    }

    pub fn protocol_count(&self) -> usize {
        self.protocols.len()
    }

    /// The data bits and parities to try. The standard's format for ASCII is 7E1.
    fn formats(&self, protocol: Protocol, data_bits: Option<u8>) -> Vec<(u8, Parity)> {
        let or = |usual| self.parities.clone().unwrap_or_else(|| vec![usual]).into_iter();
        let mut formats =
            Vec::from_iter(or(Parity::None).map(|parity| (data_bits.unwrap_or(8), parity)));
        if protocol == Protocol::Ascii && data_bits != Some(8) {
            for parity in or(Parity::Even).filter(|parity| *parity != Parity::None) {
                if !formats.contains(&(7, parity)) {
                    formats.push((7, parity));
                }
            }
        }
        formats
    }

    /// `overrides` give what is not searched through.
    pub fn plan(&self, link: &Address, overrides: &LinkOverrides) -> ScanPlan {
        let mut base = overrides.settings(link, &LinkDefaults::default());
        let usual = if base.medium == Medium::Serial { SERIAL_TIMEOUT } else { NETWORK_TIMEOUT };
        base.timeout = overrides.timeout.unwrap_or(usual);
        base.retries = overrides.retries.unwrap_or(0);
        // Over a network, the speed is the serial server's business, and so is a gateway's protocol.
        let [lines, protocols] = [Medium::Serial == base.medium, Medium::Tcp != base.medium]
            .map(|is_ours| if is_ours { usize::MAX } else { 1 });
        let mut settings = Vec::new();
        for &protocol in self.protocols.iter().take(protocols) {
            let is_open = protocol == Protocol::Adam && !base.checksum;
            for checksum in [base.checksum].into_iter().chain(is_open.then_some(true)) {
                let formats = self.formats(protocol, overrides.data_bits);
                for &(data_bits, parity) in formats.iter().take(lines) {
                    settings.extend(self.bauds.iter().take(lines).map(|&baud| {
                        let mut one = base;
                        one.line = LineSettings { baud, data_bits, parity, ..base.line };
                        one.protocol = protocol;
                        one.checksum = checksum;
                        one
                    }));
                }
            }
        }
        let mut plan = ScanPlan::new(self.ids.clone(), settings);
        plan.patience = plan.patience.max(base.timeout);

        plan
    }
}

/// A scan, which the caller takes forward a step at a time.
pub struct Search {
    pub scan: Scan,
    /// The user's own profiles, under the names that the user gave.
    own: Vec<(String, Arc<Profile>)>,
}

impl Search {
    /// `own` are the profiles to recognise besides the built-in ones.
    pub fn new(mut plan: ScanPlan, own: Vec<(String, Arc<Profile>)>) -> Self {
        let builtin = Profile::builtin_names()
            .filter(|name| own.iter().all(|(_, own)| own.name() != *name))
            .flat_map(|name| Profile::builtin(name, &[]));
        plan.profiles =
            builtin.map(Arc::new).chain(own.iter().map(|(_, one)| one.clone())).collect();
        Self { scan: Scan::new(plan), own }
    }

    /// Makes one try. It also finds a recognised device's byte order.
    pub fn step(&mut self, master: &mut Master) -> Result<Option<Found>, Failure> {
        let Some(find) = self.scan.step(master)? else { return Ok(None) };
        let mut found = Found { find, profile: None };
        let Some(profile) = found.find.identity.profile.clone() else { return Ok(Some(found)) };
        let own = self.own.iter().find(|(_, own)| Arc::ptr_eq(own, &profile));
        found.profile = Some(own.map_or(profile.name(), |(name, _)| name).to_owned());
        if !profile.options().is_empty() {
            let mut device = Device::new(found.find.id, profile);
            device.quirks = found.find.quirks;
            let mut settings = found.find.settings;
            settings.timeout = found.timeout().unwrap_or(settings.timeout).max(ORDER_TIMEOUT);
            master.set_settings(settings)?;
            if let Some(option) = WrongOrder::look(master, &device).and_then(|order| order.remedy) {
                found.find.options.push(option);
            }
        }
        Ok(Some(found))
    }
}

#[test]
fn ascii_is_also_tried_at_seven_data_bits() {
    let tried = |parity, data_bits| {
        let ranges = ScanRanges::parse("1", "9600", parity, "rtu,ascii").unwrap();
        let overrides = LinkOverrides { data_bits, ..LinkOverrides::default() };
        let plan = ranges.plan(&"/dev/ttyUSB0".parse().unwrap(), &overrides);
        Vec::from_iter(plan.settings.iter().map(|one| one.line.to_string()[5..].to_owned()))
            .join(" ")
    };
    assert_eq!(tried(None, None), "8N1 8N1 7E1");
    assert_eq!(tried(Some("all"), None), "8N1 8E1 8O1 8N1 8E1 8O1 7E1 7O1");
    assert_eq!(tried(Some("none"), None), "8N1 8N1");
    assert_eq!(tried(None, Some(8)), "8N1 8N1");
}
