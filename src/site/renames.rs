//! What two versions of a site call the same device or computed point.

use std::collections::{HashMap, HashSet};

use super::{Instrument, Site};

/// By old name. A computed point's is `computed/NAME`.
pub struct NewNames(HashMap<String, String>);

impl Site {
    /// Each device whose name `new` lacks, with the device that has its link and its id there.
    pub fn successors<'a>(&'a self, new: &'a Self) -> Vec<(&'a Instrument, &'a Instrument)> {
        let names: HashSet<&str> = new.instruments().map(|(_, one)| &*one.name).collect();
        let mut pairs = Vec::new();
        for (bus, old) in self.instruments().filter(|(_, one)| !names.contains(&*one.name)) {
            let buses = new.buses.iter().filter(|other| other.link == bus.link);
            let same = buses.filter_map(|bus| bus.instrument_at(old.device.id));
            pairs.extend(same.map(|same| (&**old, &**same)));
        }
        pairs
    }
}

impl NewNames {
    /// A computed point is the same if it has kept its place and its formula.
    pub fn between(old: &Site, new: &Site) -> Self {
        let mut names = HashMap::new();
        let devices: HashSet<&str> = old.instruments().map(|(_, one)| &*one.name).collect();
        for (old, new) in
            old.successors(new).into_iter().filter(|(_, new)| !devices.contains(&*new.name))
        {
            names.entry(old.name.clone()).or_insert_with(|| new.name.clone());
        }
        let [before, after] = [old, new]
            .map(|site| HashSet::<&str>::from_iter(site.computed.iter().map(|one| &*one.point)));
        for (old, new) in old.computed.iter().zip(&new.computed) {
            if old.formula == new.formula
                && !after.contains(&*old.point)
                && !before.contains(&*new.point)
            {
                names.insert(old.point.to_string(), new.point.to_string());
            }
        }
        Self(names)
    }

    /// The new name of a device or of a point, if it has one.
    pub fn of(&self, name: &str) -> Option<String> {
        self.0.get(name).cloned().or_else(|| {
            let (device, point) = name.split_once('/')?;
            Some(format!("{}/{point}", self.0.get(device)?))
        })
    }
}
