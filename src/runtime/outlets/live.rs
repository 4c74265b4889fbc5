//! The running site, as publishers see it.

use std::sync::Arc;

use fieldhand_device::{Assignment, Memory, Value};
use futures_util::future::BoxFuture;

use crate::commission::IdChoice;
use crate::commission::write::{ValueResult, WriteOptions};
use crate::model::Cause;
use crate::outlets::{Command, LiveSite, Present, Unsent};
use crate::runtime::{RequestError, SiteDevice, SiteHandle, WriteRequest};
use crate::site::Site;
use crate::text::Language;

impl LiveSite for SiteHandle {
    fn site(&self) -> Arc<Site> {
        self.site()
    }

    fn present(&self, seen: u64) -> BoxFuture<'_, Option<Present>> {
        let asked = self.owner.ask(|owner, _| {
            let site = owner.parts.running.site.clone();
            (owner.state.live.all(&site), site)
        });
        Box::pin(async move {
            let (all, site) = asked.await.ok()?;
            let mut present = Present { site, samples: Vec::new(), number: seen };
            for latest in all.iter().filter(|latest| latest.number > seen) {
                present.number = present.number.max(latest.number);
                present
                    .samples
                    .extend(latest.samples.iter().map(|one| (one.clone(), latest.stale_at)));
            }
            Some(present)
        })
    }

    fn write(&self, command: Command) -> BoxFuture<'_, Result<ValueResult, Unsent>> {
        Box::pin(self.carry_out(command))
    }
}

impl From<RequestError> for Unsent {
    fn from(error: RequestError) -> Self {
        let words = error.to_string();
        // The result says so itself.
        let cause = Cause::text(words.trim_end_matches("\nNothing was written."));
        match error {
            RequestError::ReadOnly | RequestError::TooLate => Self::Refused(cause),
            RequestError::Commission(error) if error.is_input_mistake() => Self::Refused(cause),
            _ => Self::Failed(cause),
        }
    }
}

impl SiteHandle {
    async fn carry_out(&self, command: Command) -> Result<ValueResult, Unsent> {
        let Command { point, value, by, deadline } = command;
        self.check_writable()?;
        let (device, name) = point.split_once('/').unwrap_or_default();
        let device = self.device(device)?;
        let own = device.instrument.device.profile.matching(name).map_err(Unsent::refused)?.pop();
        let own = own.ok_or(RequestError::BusRestarted)?;
        let assignment = Assignment::new(own, &value).map_err(Unsent::refused)?;
        let options =
            WriteOptions { is_dry_run: false, is_forced: false, id_choice: IdChoice::Given };
        let request =
            WriteRequest { options, by, language: Language::English, deadline: Some(deadline) };
        self.check_channel(&device, &point, &assignment).await?;
        let summary = device.write(vec![assignment], request).await?;
        let result = summary.written.iter().flat_map(|written| written.results()).next();
        Ok(result.ok_or(RequestError::BusRestarted)?)
    }

    /// The sender sees the point through its channel, so the value must suit that too.
    async fn check_channel(
        &self,
        device: &SiteDevice,
        point: &str,
        assignment: &Assignment,
    ) -> Result<(), Unsent> {
        let site = self.site();
        let Some(channel) = site.channel(point) else { return Ok(()) };
        if let (Some([low, high]), Value::Number(number)) = (channel.valid, assignment.value())
            && !(low..=high).contains(number)
        {
            let words = format!("{number} is out of range; it takes {low} to {high}");
            return Err(Unsent::refused(words));
        }
        if channel.unit.is_none() {
            return Ok(());
        }
        let own = assignment.point().clone();
        let unit = if own.unit_source().is_some() && own.reads_back() {
            device.knock().await?;
            let read =
                device.in_turn(move |one, master| Ok(one.instrument.device.read(master, &[own])));
            let sample = read.await?.pop().ok_or(RequestError::BusRestarted)?;
            match (sample.unit, sample.value) {
                (None, Err(failure)) => return Err(Unsent::Failed((&failure).into())),
                (unit, _) => unit,
            }
        } else {
            own.unit(&Memory::default())
        };
        match unit.as_ref().and_then(|unit| Some((unit, channel.other_unit(unit)?))) {
            Some((device, channel)) => Err(Unsent::refused(format!(
                "the device takes {device}, but the channel says {channel}; correct the channel's unit"
            ))),
            None => Ok(()),
        }
    }
}
