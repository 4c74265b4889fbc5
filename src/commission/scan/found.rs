//! A device that a scan has found, and what the user should know about it.

use std::fmt;
use std::time::Duration;

use fieldhand_bus::{Find, Medium, Settings};
use fieldhand_device::duration;
use schemars::JsonSchema;
use serde::Serialize;

/// A device that takes this long needs more than the usual timeout, and is worth a remark.
const SLOW: Duration = Duration::from_millis(200);

#[derive(Clone)]
pub struct Found {
    pub find: Find,
    /// Its profile, as the user would name it.
    pub profile: Option<String>,
}

/// The line's settings are null over Modbus TCP.
#[derive(Serialize, JsonSchema)]
pub struct FindSummary {
    pub id: u8,
    pub baud: Option<u32>,
    pub parity: Option<&'static str>,
    pub data_bits: Option<u8>,
    pub protocol: &'static str,
    pub profile: Option<String>,
    /// Other profiles that the line cannot rule out.
    pub alike: Vec<String>,
    /// What the device calls itself.
    pub product: Option<String>,
    /// Two devices seem to have this id.
    pub clash: bool,
    pub latency_ms: Option<u64>,
    pub note: String,
}

pub enum Remark {
    IdClash,
    Alike { profiles: Vec<String>, has_profile: bool },
    Product(String),
    AnswersAnyId,
    SetUpMode,
    Slow(Duration),
    SevenDataBits,
    Checksum,
    Quirk(&'static str),
    ProfileOption { name: String, value: String },
}

impl Found {
    pub fn quirks(&self) -> Vec<&'static str> {
        let mut quirks = self.find.quirks;
        let needed = quirks.switches().into_iter().filter(|(_, is_needed)| **is_needed);
        needed.map(|(name, _)| name).collect()
    }

    /// A timeout that suits it, where the usual one is too tight.
    pub fn timeout(&self) -> Option<Duration> {
        let seconds = (self.find.latency.as_secs_f64() * 2.0).ceil();
        (seconds > 1.0).then(|| Duration::from_secs_f64(seconds))
    }

    /// `words` puts each remark into words, for the note.
    pub fn summary(&self, words: impl Fn(&Remark) -> String) -> FindSummary {
        let Find { id, settings, identity, is_clash, latency, .. } = &self.find;
        let line = Some(settings.line).filter(|_| settings.medium != Medium::Tcp);
        FindSummary {
            id: *id,
            baud: line.map(|line| line.baud),
            parity: line.map(|line| line.parity.name()),
            data_bits: line.map(|line| line.data_bits),
            protocol: if line.is_some() { settings.protocol.name() } else { "tcp" },
            profile: self.profile.clone(),
            alike: self.alike(),
            product: identity.product.clone(),
            clash: *is_clash,
            latency_ms: (!is_clash).then_some(latency.as_millis() as u64),
            note: Vec::from_iter(self.remarks().map(|remark| words(&remark))).join("; "),
        }
    }

    fn alike(&self) -> Vec<String> {
        self.find.identity.alike.iter().map(|profile| profile.name().to_owned()).collect()
    }

    fn remarks(&self) -> impl Iterator<Item = Remark> {
        let find = &self.find;
        let Settings { line, medium, checksum, .. } = find.settings;
        let is_serial = medium != Medium::Tcp;
        let profiles = self.alike();
        let has_profile = self.profile.is_some();
        let remarks = [
            find.is_clash.then_some(Remark::IdClash),
            (!profiles.is_empty()).then_some(Remark::Alike { profiles, has_profile }),
            find.identity.product.clone().map(Remark::Product),
            find.answers_any_id.then_some(Remark::AnswersAnyId),
            (find.id == 0 && is_serial).then_some(Remark::SetUpMode),
            (find.latency >= SLOW + line.wire_time(32)).then_some(Remark::Slow(find.latency)),
            (is_serial && line.data_bits == 7).then_some(Remark::SevenDataBits),
            (checksum && find.settings.is_adam()).then_some(Remark::Checksum),
        ];
        let quirks = self.quirks().into_iter().map(Remark::Quirk);
        let options = find.options.iter().cloned();
        let options = options.map(|(name, value)| Remark::ProfileOption { name, value });
        remarks.into_iter().flatten().chain(quirks).chain(options)
    }
}

impl fmt::Display for Remark {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::IdClash => f.write_str(
                "likely an id clash: replies come garbled or twice; connect one device at a time",
            ),
            Self::Alike { profiles, has_profile } => {
                let also = if *has_profile { "also " } else { "" };
                write!(f, "could {also}be {}", profiles.join(" or "))
            }
            Self::Product(product) => write!(f, "calls itself {product}"),
            Self::AnswersAnyId => f.write_str("it answers at every id"),
            Self::SetUpMode => f.write_str("at id 0 it is likely in set-up mode"),
            Self::Slow(latency) => write!(f, "slow: {}", duration::format(*latency)),
            Self::SevenDataBits => f.write_str("needs 7 data bits"),
            Self::Checksum => f.write_str("needs a checksum"),
            Self::Quirk(name) => write!(f, "needs the quirk {name}"),
            Self::ProfileOption { name, value } => write!(f, "needs the option {name}={value}"),
        }
    }
}
