//! `fieldhand read`

use std::time::Duration;

use clap::Args;
use fieldhand_bus::WrongOrder;
use fieldhand_device::duration;
use fieldhand_port::Address;

use super::target::{DeviceFlags, LINK_HELP};
use super::watch::{View, watch};
use crate::cli::error::{Error, Result};
use crate::cli::link::LinkFlags;
use crate::cli::output::Style;
use crate::cli::output::samples::{self, SampleLine};
use crate::commission::byte_order;
use crate::commission::offsets::LeftOut;

const EXAMPLES: &str = "\
Examples:
  fieldhand read /dev/ttyUSB0 --profile flex4025
  fieldhand read /dev/ttyUSB0 --profile plr1400 --id 2 'ch1.*' --every 1s
  fieldhand read tcp://127.0.0.1 holding:0-15 40021:f32:cdab --format json";

/// Read points of a device, once or again and again
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Read {
    #[arg(help = LINK_HELP)]
    link: Address,
    /// Names, globs (ch*.value) or addresses (holding:0-15, 40001, input:0:f32:cdab, holding:0:hex)
    /// [default: the profile's measurements]
    #[arg(value_name = "POINT")]
    points: Vec<String>,
    /// Read again this often, such as 1s; 0 reads back to back
    #[arg(long, value_name = "TIME", value_parser = duration::parse)]
    every: Option<Duration>,
    /// Stop after so many readings, which without --every are 1 s apart
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    count: Option<u64>,
    /// Show values even if the device seems to be of another kind or byte order
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    device: DeviceFlags,
    #[command(flatten)]
    flags: LinkFlags,
}

impl Read {
    pub fn run(self, style: Style) -> Result {
        let mut device = self.device.device()?;
        device.is_checked = !self.force;
        let points = device.profile.select(&self.points)?;
        let mut master = self.flags.master(&self.link, device.profile.link());
        master.open()?;
        if self.every.is_some() || self.count.is_some_and(|count| count > 1) {
            let every = self.every.unwrap_or(Duration::from_secs(1));
            return watch(
                master,
                device,
                points,
                every,
                self.count,
                View::new(style, !self.flags.trace),
            );
        }
        let (mut samples, memory) = device.read_with_registers(&mut master, &points);
        let order = match self.force {
            true => WrongOrder::of(&device, &memory),
            false => WrongOrder::vet(&mut master, &device, &mut samples, &memory),
        };
        let is_absurd = !self.force && byte_order::unlikely_float(&samples).is_some();
        if let Some(Ok(Some(doubt))) = is_absurd.then(|| device.doubt(&mut master)) {
            for sample in &mut samples {
                sample.value = Err(doubt.clone());
            }
        }
        let named = samples::named(device.id, &samples);
        let both = named.iter().zip(&points);
        let lines: Vec<_> = both.map(|(one, point)| SampleLine::new(one, point, style)).collect();
        style.print_toned(SampleLine::columns(style), &lines, SampleLine::tone)?;
        let warning = order.filter(|order| self.force || order.remedy.is_none());
        let unlikely = byte_order::unlikely_float(&samples).map(super::wording::unlikely_float);
        if let Some(doubt) = warning.map(|order| order.to_string()).or(unlikely) {
            note!("warning: {doubt}");
        }
        let good = samples.iter().filter(|sample| sample.value.is_ok()).map(|sample| &sample.point);
        let left_out = LeftOut::by(good, &device.profile, master.settings());
        if let Some(offsets) = left_out.look(&mut master, &device) {
            note!("note: {offsets}");
        }
        super::watch::hint_at_bias(&master.counts(device.id));
        let failures = samples::failures(&named);
        for failure in &failures {
            note!("error: {failure}");
        }
        if failures.is_empty() { Ok(()) } else { Err(Error::REPORTED_FAILURE) }
    }
}
