//! What `scan` and the page look for, and how they tell of a find.

use std::sync::Arc;
use std::time::Duration;

use fieldhand_bus::{Device, Failure, Find, Master, Medium, Scan, ScanPlan, Settings, WrongOrder};
use fieldhand_device::{LinkDefaults, Profile, duration};
use fieldhand_port::Address;
use fieldhand_wire::{LineSettings, Parity, Protocol};

use crate::cli::output::Row;
use crate::model::link::{LinkOverrides, SettingError, parse_baud};

/// The likeliest first.
const BAUDS: [u32; 8] = [9600, 19200, 1200, 38400, 115_200, 4800, 2400, 57600];
/// With the wire time, this tries 255 ids at 9600 baud in about 12 s.
const SERIAL_TIMEOUT: Duration = Duration::from_millis(32);
const NETWORK_TIMEOUT: Duration = Duration::from_millis(100);
/// A device that takes this long needs more than the usual timeout, and is worth a remark.
const SLOW: Duration = Duration::from_millis(200);

/// The settings to search through.
#[derive(Debug, Clone)]
pub struct Ranges {
    pub ids: Vec<u8>,
    pub bauds: Vec<u32>,
    /// `None` where the user names none.
    pub parities: Option<Vec<Parity>>,
    pub protocols: Vec<Protocol>,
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
        chosen.extend((!chosen.contains(&item)).then_some(item));
    }
    Ok(chosen)
}

pub fn parse_bauds(text: &str) -> Result<Vec<u32>, SettingError> {
    list(text, &BAUDS, parse_baud)
}

pub fn parse_parities(text: Option<&str>) -> Result<Option<Vec<Parity>>, SettingError> {
    let unknown = |name: &str| SettingError::Parities(name.to_owned());
    let one = |name: &str| Parity::named(name).ok_or_else(|| unknown(name));
    text.map(|text| list(text, &Parity::ALL, one)).transpose()
}

pub fn parse_protocols(text: &str) -> Result<Vec<Protocol>, SettingError> {
    let unknown = |name: &str| SettingError::Protocols(name.to_owned());
    list(text, Protocol::ALL, |name| Protocol::named(name).ok_or_else(|| unknown(name)))
}

impl Ranges {
    pub fn parity_count(&self) -> usize {
        self.parities.as_ref().map_or(1, Vec::len)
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

    /// `flags` give what is not searched through, and `own` the profiles beside the built-in ones.
    pub fn plan(&self, link: &Address, flags: &LinkOverrides, own: Vec<Arc<Profile>>) -> ScanPlan {
        let mut base = flags.settings(link, &LinkDefaults::default());
        let usual = if base.medium == Medium::Serial { SERIAL_TIMEOUT } else { NETWORK_TIMEOUT };
        (base.timeout, base.retries) = (flags.timeout.unwrap_or(usual), flags.retries.unwrap_or(0));
        // Over a network, the speed is the serial server's business, and so is a gateway's protocol.
        let [lines, protocols] = [Medium::Serial == base.medium, Medium::Tcp != base.medium]
            .map(|is_ours| if is_ours { usize::MAX } else { 1 });
        let mut settings = Vec::new();
        for &protocol in self.protocols.iter().take(protocols) {
            let is_open = protocol == Protocol::Adam && !base.checksum;
            for checksum in [base.checksum].into_iter().chain(is_open.then_some(true)) {
                let formats = self.formats(protocol, flags.data_bits);
                for &(data_bits, parity) in formats.iter().take(lines) {
                    settings.extend(self.bauds.iter().take(lines).map(|&baud| {
                        let mut one = base;
                        one.line = LineSettings { baud, data_bits, parity, ..base.line };
                        (one.protocol, one.checksum) = (protocol, checksum);
                        one
                    }));
                }
            }
        }
        let mut plan = ScanPlan::new(self.ids.clone(), settings);
        plan.patience = plan.patience.max(base.timeout);
        let builtin =
            Profile::builtin_names().filter(|name| own.iter().all(|own| own.name() != *name));
        let builtin: Vec<_> =
            builtin.flat_map(|name| Profile::builtin(name, &[])).map(Arc::new).collect();
        plan.profiles = [builtin, own].concat();
        plan
    }
}

pub fn quirk_names(find: &Find) -> Vec<&'static str> {
    let mut quirks = find.quirks;
    quirks
        .switches()
        .into_iter()
        .filter(|(_, is_needed)| **is_needed)
        .map(|(name, _)| name)
        .collect()
}

/// A timeout that suits a find, where the usual one is too tight.
pub fn timeout_for(find: &Find) -> Option<Duration> {
    let seconds = (find.latency.as_secs_f64() * 2.0).ceil();
    (seconds > 1.0).then(|| Duration::from_secs_f64(seconds))
}

/// One step of `scan`, which also finds a recognised device's byte order.
pub fn step(scan: &mut Scan, master: &mut Master) -> std::result::Result<Option<Find>, Failure> {
    let Some(mut find) = scan.step(master)? else { return Ok(None) };
    if let Some(profile) =
        find.identity.profile.clone().filter(|profile| !profile.options().is_empty())
    {
        let (mut device, mut settings) = (Device::new(find.id, profile), find.settings);
        (device.quirks, settings.timeout) = (
            find.quirks,
            timeout_for(&find).unwrap_or(settings.timeout).max(Duration::from_secs(1)),
        );
        master.set_settings(settings)?;
        find.options.extend(WrongOrder::look(master, &device).and_then(|order| order.remedy));
    }
    Ok(Some(find))
}

/// `profile` is the find's as the user would name it.
pub fn row(find: &Find, profile: Option<&str>) -> Row {
    let Settings { line, protocol, medium, checksum, .. } = find.settings;
    let is_serial = medium != Medium::Tcp;
    let alike: Vec<&str> = find.identity.alike.iter().map(|profile| profile.name()).collect();
    let notes = [
        find.is_clash.then(|| {
            "likely an id clash: replies come garbled or twice; connect one device at a time"
                .to_owned()
        }),
        (!alike.is_empty()).then(|| {
            format!(
                "could {}be {}",
                if profile.is_some() { "also " } else { "" },
                alike.join(" or ")
            )
        }),
        find.identity.product.as_ref().map(|product| format!("calls itself {product}")),
        find.answers_any_id.then(|| "it answers at every id".to_owned()),
        (find.id == 0 && is_serial).then(|| "at id 0 it is likely in set-up mode".to_owned()),
        (find.latency >= SLOW + line.wire_time(32))
            .then(|| format!("slow: {}", duration::format(find.latency))),
        (is_serial && line.data_bits == 7).then(|| "needs --data-bits 7".to_owned()),
        (checksum && find.settings.is_adam()).then(|| "needs --checksum".to_owned()),
    ];
    let quirks = quirk_names(find).into_iter().map(|name| format!("needs --quirk {name}"));
    let options = find.options.iter().map(|(name, value)| format!("needs --option {name}={value}"));
    let notes: Vec<String> = notes.into_iter().flatten().chain(quirks).chain(options).collect();
    (Row::default().with("id", find.id).with("baud", is_serial.then_some(line.baud)))
        .with("parity", is_serial.then_some(line.parity.name()))
        .with("data_bits", is_serial.then_some(line.data_bits))
        .with("protocol", if is_serial { protocol.name() } else { "tcp" })
        .with("profile", profile)
        .with("alike", alike)
        .with("product", find.identity.product.as_ref())
        .with("clash", find.is_clash)
        .with("latency_ms", (!find.is_clash).then_some(find.latency.as_millis() as u64))
        .with("note", notes.join("; "))
}

#[test]
fn ascii_is_also_tried_at_seven_data_bits() {
    let tried = |parity, data_bits| {
        let ranges = Ranges {
            ids: vec![1],
            bauds: vec![9600],
            parities: parse_parities(parity).unwrap(),
            protocols: vec![Protocol::Rtu, Protocol::Ascii],
        };
        let mut flags = LinkOverrides::default();
        flags.data_bits = data_bits;
        let plan = ranges.plan(&"/dev/ttyUSB0".parse().unwrap(), &flags, Vec::new());
        Vec::from_iter(plan.settings.iter().map(|one| one.line.to_string()[5..].to_owned()))
            .join(" ")
    };
    assert_eq!(tried(None, None), "8N1 8N1 7E1");
    assert_eq!(tried(Some("all"), None), "8N1 8E1 8O1 8N1 8E1 8O1 7E1 7O1");
    assert_eq!(tried(Some("none"), None), "8N1 8N1");
    assert_eq!(tried(None, Some(8)), "8N1 8N1");
}
