//! Offsets that are set on a device, and that the points being read leave out.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use fieldhand_bus::{Device, Master, Sample, Settings};
use fieldhand_device::{Correction, Point, Profile};

use crate::model::{LeftOutOffset, LeftOutOffsets};

/// The corrections of those `points` whose corrected point is not among them.
pub struct LeftOut(Vec<Correction>);

impl LeftOut {
    pub fn by<'a>(
        points: impl Iterator<Item = &'a Arc<Point>>,
        profile: &Profile,
        settings: &Settings,
    ) -> Self {
        let names: HashSet<&str> = points.map(|point| point.name()).collect();
        let has = |wanted: &Point| names.contains(wanted.name());
        // ADAM has no command for an offset.
        let all = profile.corrections().iter().filter(|_| !settings.is_adam());
        Self(all.filter(|one| has(&one.point) && !has(&one.corrected)).cloned().collect())
    }

    /// The points to read.
    pub fn offsets(&self) -> Vec<Arc<Point>> {
        self.0.iter().map(|one| one.offset.clone()).collect()
    }

    /// Those that are set, by the samples of [`offsets`](Self::offsets). `None` if none was read.
    pub fn set(&self, samples: &[Sample]) -> Option<LeftOutOffsets> {
        let set = |(of, sample): (&Correction, &Sample)| {
            let size = sample.value.clone().ok()??;
            (size.to_f64()? != 0.0).then(|| LeftOutOffset {
                point: of.point.name().to_owned(),
                offset: size.to_string(),
                corrected: of.corrected.name().to_owned(),
                setting: of.offset.name().to_owned(),
            })
        };
        let is_read = samples.iter().any(|sample| sample.value.is_ok());
        is_read.then(|| LeftOutOffsets(self.0.iter().zip(samples).filter_map(set).collect()))
    }

    /// Reads them, with no retry, since a note is not worth a wait.
    pub fn look(&self, master: &mut Master, device: &Device) -> Option<LeftOutOffsets> {
        let usual = *master.settings();
        let mut brief = usual;
        brief.retries = 0;
        master.set_settings(brief).ok()?;
        let samples = device.read(master, &self.offsets());
        master.set_settings(usual).ok()?;
        self.set(&samples).filter(|offsets| !offsets.0.is_empty())
    }
}

/// What a new device of a site records, if that is not just its profile's measurements.
pub fn points_to_record(profile: &Profile, settings: &Settings) -> Vec<String> {
    let LeftOut(left_out) = LeftOut::by(profile.measurements().iter(), profile, settings);
    let corrected: HashMap<&str, &str> =
        left_out.iter().map(|one| (one.point.name(), one.corrected.name())).collect();
    let name = |point: &Arc<Point>| {
        corrected.get(point.name()).map_or(point.name(), |name| name).to_owned()
    };
    let names =
        Vec::from_iter(profile.measurements().iter().filter(|_| !left_out.is_empty()).map(name));
    let selects_them = |glob: &String| {
        profile.matching(glob).is_ok_and(|points| points.iter().map(|one| one.name()).eq(&names))
    };
    let glob = names.first().map(|first| first.replacen(|c: char| c.is_ascii_digit(), "*", 1));
    glob.filter(selects_them).map_or(names.clone(), |glob| vec![glob])
}
