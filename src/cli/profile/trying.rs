//! `fieldhand profile try`

use clap::Args;
use fieldhand_bus::FailureKind;
use fieldhand_port::Address;

use crate::cli::error::{Error, Result};
use crate::cli::link::LinkFlags;
use crate::cli::output::{Style, sample};
use crate::cli::target::{DeviceFlags, LINK_HELP};
use crate::commission::trial::{self, Trial};
use crate::text::counted;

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

impl Try {
    pub fn run(self, style: Style) -> Result {
        let device = self.device.device()?;
        if device.profile.points().is_empty() {
            return Err(Error::input("name the profile to try, with --profile FILE"));
        }
        let mut master = self.flags.master(&self.link, device.profile.link());
        master.open()?;
        let Trial { samples, doubts, signs } = trial::run(&mut master, &device);
        let named = || samples.iter().map(|sample| (sample.point.name(), sample));
        let rows = named().zip(&doubts).map(|((name, one), doubt)| {
            sample::row(style, device.id, name, one).with_some("doubt", *doubt)
        });
        let columns: &[_] = if style.is_table() {
            &["point", "value", "unit", "label"]
        } else {
            sample::CSV_COLUMNS
        };
        style.print(&[columns, &["doubt"]].concat(), &Vec::from_iter(rows))?;
        sample::failures(named()).iter().for_each(|failure| note!("error: {failure}"));
        signs.iter().for_each(|sign| note!("warning: {sign}"));
        let failures =
            Vec::from_iter(samples.iter().filter_map(|sample| sample.value.as_ref().err()));
        let refused = failures
            .iter()
            .filter(|failure| matches!(failure.kind(), FailureKind::Exception(_)))
            .count();
        let (failed, unlikely) = (failures.len() - refused, doubts.iter().flatten().count());
        note!(
            "Of {}: {refused} refused, {failed} failed, {unlikely} unlikely. Compare a few values with the device's display.",
            counted(samples.len(), "point")
        );
        if failures.is_empty() && signs.is_empty() { Ok(()) } else { Err(Error::REPORTED_FAILURE) }
    }
}
