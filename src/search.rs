//! What `scan` and the page look for, and how they tell of a find.

use std::sync::Arc;
use std::time::Duration;

use fieldhand_bus::{Device, Failure, Find, Master, Medium, Scan, ScanPlan, Settings};
use fieldhand_device::{LinkDefaults, Profile, duration};
use fieldhand_port::Address;
use fieldhand_wire::{Parity, Protocol};

use crate::byte_order::Misfit;
use crate::link::{LinkFlags, parse_baud};
use crate::output::Row;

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
    pub parities: Vec<Parity>,
    pub protocols: Vec<Protocol>,
}

fn list<T: Copy + PartialEq>(
    text: &str,
    all: &[T],
    one: impl Fn(&str) -> Result<T, String>,
) -> Result<Vec<T>, String> {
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

pub fn parse_bauds(text: &str) -> Result<Vec<u32>, String> {
    list(text, &BAUDS, parse_baud)
}

pub fn parse_parities(text: &str) -> Result<Vec<Parity>, String> {
    let unknown = |name: &str| format!("`{name}` is not a parity; give none, even, odd or all");
    list(text, &Parity::ALL, |name| Parity::named(name).ok_or_else(|| unknown(name)))
}

pub fn parse_protocols(text: &str) -> Result<Vec<Protocol>, String> {
    let unknown = |name: &str| format!("`{name}` is not a protocol; give rtu, ascii, adam or all");
    list(text, Protocol::ALL, |name| Protocol::named(name).ok_or_else(|| unknown(name)))
}

impl Ranges {
    /// `flags` give what is not searched through, and `own` the profiles beside the built-in ones.
    pub fn plan(&self, link: &Address, flags: &LinkFlags, own: Vec<Arc<Profile>>) -> ScanPlan {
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
                for &parity in self.parities.iter().take(lines) {
                    settings.extend(self.bauds.iter().take(lines).map(|&baud| {
                        let mut one = base;
                        (one.line.baud, one.line.parity) = (baud, parity);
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
    let quirks =
        [("swapped_crc", find.quirks.swapped_crc), ("two_byte_count", find.quirks.two_byte_count)];
    quirks.into_iter().filter(|(_, is_needed)| *is_needed).map(|(name, _)| name).collect()
}

/// A timeout that suits a find, where the usual one is too tight.
pub fn timeout_for(find: &Find) -> Option<Duration> {
    let seconds = (find.latency.as_secs_f64() * 2.0).ceil();
    (seconds > 1.0).then(|| Duration::from_secs_f64(seconds))
}

/// `profile` is the find's as the user would name it.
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
        find.options.extend(Misfit::look(master, &device).and_then(|misfit| misfit.remedy));
    }
    Ok(Some(find))
}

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
        (find.id == 0 && is_serial).then(|| "at id 0 it is likely in set-up mode".to_owned()),
        (find.latency >= SLOW + line.wire_time(32))
            .then(|| format!("slow: {}", duration::format(find.latency))),
        (checksum && find.settings.is_adam()).then(|| "needs --checksum".to_owned()),
    ];
    let quirks = quirk_names(find).into_iter().map(|name| format!("needs --quirk {name}"));
    let options = find.options.iter().map(|(name, value)| format!("needs --option {name}={value}"));
    let notes: Vec<String> = notes.into_iter().flatten().chain(quirks).chain(options).collect();
    (Row::default().with("id", find.id).with("baud", is_serial.then_some(line.baud)))
        .with("parity", is_serial.then_some(line.parity.name()))
        .with("protocol", if is_serial { protocol.name() } else { "tcp" })
        .with("profile", profile)
        .with("alike", alike)
        .with("product", find.identity.product.as_ref())
        .with("clash", find.is_clash)
        .with("latency_ms", (!find.is_clash).then_some(find.latency.as_millis() as u64))
        .with("note", notes.join("; "))
}
