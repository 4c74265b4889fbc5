//! `fieldhand profile try`

use clap::Args;
use fieldhand_bus::FailureKind;
use fieldhand_port::Address;
use serde::Serialize;

use crate::cli::error::{Error, Result};
use crate::cli::link::LinkFlags;
use crate::cli::output::Style;
use crate::cli::output::samples::{self, SampleLine};
use crate::cli::target::{DeviceFlags, LINK_HELP};
use crate::commission::trial::{self, Trial};
use crate::text::{Tone, counted};

const EXAMPLES: &str = "\
It only reads: in blocks, and then point by point to compare. If something looks wrong, it also reads
the addresses next to the profile's.

Example:
  fieldhand profile try /dev/ttyUSB0 --profile meter.toml --id 3";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Try {
    #[arg(help = LINK_HELP)]
    link: Address,
    #[command(flatten)]
    device: DeviceFlags,
    #[command(flatten)]
    flags: LinkFlags,
}

#[derive(Serialize)]
struct Tried<'a> {
    #[serde(flatten)]
    sample: SampleLine<'a>,
    #[serde(skip_serializing_if = "Option::is_none")]
    doubt: Option<&'static str>,
}

impl Try {
    pub fn run(self, style: Style) -> Result {
        let device = self.device.device()?;
        if device.profile.points().is_empty() {
            return Err(Error::input("name the profile to try, with --profile FILE"));
        }
        let mut master = self.flags.master(&self.link, device.profile.link());
        master.open()?;
        let Trial { samples, doubts, signs, .. } = trial::run(&mut master, &device);
        let named = samples::named(device.id, &samples);
        let lines = named.iter().zip(&samples).zip(&doubts).map(|((one, read), doubt)| Tried {
            sample: SampleLine::new(one, &read.point, style),
            doubt: *doubt,
        });
        let columns = [SampleLine::columns(style), &["doubt"]].concat();
        style.print_toned(&columns, &Vec::from_iter(lines), |one| {
            one.doubt.map_or(one.sample.tone(), |_| Tone::Warning)
        })?;
        for failure in samples::failures(&named) {
            note!("error: {failure}");
        }
        for sign in &signs {
            note!("warning: {sign}");
        }
        let failures =
            Vec::from_iter(samples.iter().filter_map(|sample| sample.value.as_ref().err()));
        let refused = failures
            .iter()
            .filter(|failure| matches!(failure.kind(), FailureKind::Exception(_)))
            .count();
        let failed = failures.len() - refused;
        let unlikely = doubts.iter().flatten().count();
        note!(
            "Of {}: {refused} refused, {failed} failed, {unlikely} unlikely. Compare a few values with the device's display.",
            counted(samples.len(), "point")
        );
        if failures.is_empty() && signs.is_empty() { Ok(()) } else { Err(Error::REPORTED_FAILURE) }
    }
}
