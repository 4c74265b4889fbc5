//! Offsets that are set on a device, and that the points being read leave out.

use std::sync::Arc;

use fieldhand_bus::{Device, Master, Sample, Settings};
use fieldhand_device::{Correction, Point, Profile, Value};

/// The corrections of those `points` whose corrected point is not among them.
pub struct LeftOut(Vec<Correction>);

/// One that is not zero.
#[derive(Clone)]
pub struct Offset {
    pub of: Correction,
    pub size: Value,
}

impl LeftOut {
    pub fn by<'a>(
        points: impl Iterator<Item = &'a Arc<Point>> + Clone,
        profile: &Profile,
        settings: &Settings,
    ) -> Self {
        let has = |wanted: &Point| points.clone().any(|point| point.name() == wanted.name());
        // ADAM has no command for an offset.
        let all = profile.corrections().iter().filter(|_| !settings.is_adam());
        Self(all.filter(|one| has(&one.point) && !has(&one.corrected)).cloned().collect())
    }

    /// The points to read.
    pub fn offsets(&self) -> Vec<Arc<Point>> {
        self.0.iter().map(|one| one.offset.clone()).collect()
    }

    /// Those that are set, by the samples of [`offsets`](Self::offsets). `None` if none was read.
    pub fn set(&self, samples: &[Sample]) -> Option<Vec<Offset>> {
        let set = |(of, sample): (&Correction, &Sample)| {
            let size = sample.value.clone().ok()??;
            (size.to_f64()? != 0.0).then(|| Offset { of: of.clone(), size })
        };
        let is_read = samples.iter().any(|sample| sample.value.is_ok());
        is_read.then(|| self.0.iter().zip(samples).filter_map(set).collect())
    }

    /// Reads them, with no retry, since a note is not worth a wait.
    pub fn look(&self, master: &mut Master, device: &Device) -> Option<String> {
        let (usual, mut brief) = (*master.settings(), *master.settings());
        brief.retries = 0;
        master.set_settings(brief).ok()?;
        let samples = device.read(master, &self.offsets());
        master.set_settings(usual).ok()?;
        words(&self.set(&samples)?)
    }
}

pub fn words(offsets: &[Offset]) -> Option<String> {
    let list =
        |each: &dyn Fn(&Offset) -> String| Vec::from_iter(offsets.iter().map(each)).join(", ");
    (!offsets.is_empty()).then(|| {
        format!(
            "the device has an offset ({}), which is left out of {}; {} has it",
            list(&|one| format!("{} = {}", one.of.offset.name(), one.size)),
            list(&|one| one.of.point.name().to_owned()),
            list(&|one| one.of.corrected.name().to_owned()),
        )
    })
}

/// What a new device of a site records, if that is not just its profile's measurements.
pub fn points_to_record(profile: &Profile, settings: &Settings) -> Vec<String> {
    let LeftOut(left_out) = LeftOut::by(profile.measurements().iter(), profile, settings);
    let name = |point: &Arc<Point>| {
        let correction = left_out.iter().find(|one| one.point.name() == point.name());
        correction.map_or(point.name(), |one| one.corrected.name()).to_owned()
    };
    let names =
        Vec::from_iter(profile.measurements().iter().filter(|_| !left_out.is_empty()).map(name));
    let selects_them = |glob: &String| {
        profile.matching(glob).is_ok_and(|points| points.iter().map(|one| one.name()).eq(&names))
    };
    let glob = names.first().map(|first| first.replacen(|c: char| c.is_ascii_digit(), "*", 1));
    glob.filter(selects_them).map_or(names.clone(), |glob| vec![glob])
}
