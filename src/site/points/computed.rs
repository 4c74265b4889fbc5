//! The points that a site computes from others.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::time::Duration;

use fieldhand_device::Form;

use super::formula::Formula;
use super::index::PointIndex;
use crate::site::keys::ComputedKeys;
use crate::site::{Bus, COMPUTED, Channel, Context, Result};

const MAX_COMPUTED: usize = 10_000;

#[derive(Debug, Clone, PartialEq)]
pub struct Computed {
    /// `computed/NAME`.
    pub point: Arc<str>,
    pub formula: Formula,
    /// Its computed inputs all have a lower rank.
    pub rank: usize,
    /// The shortest period of its inputs.
    pub every: Duration,
}

impl Computed {
    pub fn form(&self) -> Form {
        if self.formula.is_condition() { Form::Bool } else { Form::Number }
    }

    pub fn name(&self) -> &str {
        self.point.split_once('/').unwrap_or_default().1
    }
}

/// Makes their names known, since a formula may use a point that comes later in the file.
pub(super) fn name_all(context: &Context, all: &[ComputedKeys], index: &mut PointIndex) -> Result {
    if let Some(keys) = all.get(MAX_COMPUTED) {
        let message = format!("a site has at most {MAX_COMPUTED} computed points");
        return Err(context.error(&keys.name, message, "split it in two"));
    }
    if let Some(keys) = all.first().filter(|_| index.has_device(COMPUTED)) {
        let message = "a device has the name `computed`, which computed points need";
        return Err(context.error(&keys.name, message, "rename that device"));
    }
    let mut taken = HashSet::new();
    for keys in all {
        index.set_computed(&context.name(&keys.name, &mut taken)?, Form::Number);
    }
    Ok(())
}

/// Those that are not turned off.
pub(super) fn all(
    context: &Context,
    all: &[ComputedKeys],
    channels: &HashMap<String, Channel>,
    index: &mut PointIndex,
) -> Result<Vec<Computed>> {
    let is_off = |point: &str| channels.get(point).is_some_and(|channel| channel.is_off);
    let mut computed = Vec::new();
    let mut places = Vec::new();
    for keys in all {
        let point = format!("{COMPUTED}/{}", keys.name.trim());
        if is_off(&point) {
            continue;
        }
        let formula =
            Formula::parse(&keys.formula, |pattern| index.inputs(pattern, is_off, &point))
                .map_err(|why| context.error(&keys.formula, why.message, why.help))?;
        if formula.is_condition() {
            index.set_computed(keys.name.trim(), Form::Bool);
        }
        computed.push(Computed { point: point.into(), formula, rank: 0, every: Duration::MAX });
        places.push(&keys.formula);
    }
    rank(&mut computed).map_err(|circle| {
        let mut names = Vec::from_iter(circle.iter().take(8).map(|place| computed[*place].name()));
        names.push(if circle.len() > 8 { "…" } else { names[0] });
        let message = format!("this formula depends on itself: {}", names.join(" → "));
        context.error(places[circle[0]], message, "take one of these points out of its formula")
    })?;
    Ok(computed)
}

pub(super) fn read_periods(buses: &[Arc<Bus>]) -> HashMap<String, Duration> {
    let mut periods = HashMap::new();
    for one in buses.iter().flat_map(|bus| &bus.instruments) {
        for group in &one.groups {
            periods.extend(group.points.iter().map(|point| (one.name_of(point), group.every)));
        }
    }
    periods
}

pub(super) fn set_periods(all: &mut [Computed], buses: &[Arc<Bus>]) {
    let mut periods = if all.is_empty() { HashMap::new() } else { read_periods(buses) };
    let mut ranked = Vec::from_iter(all);
    ranked.sort_by_key(|one| one.rank);
    for one in ranked {
        let inputs = one.formula.inputs().iter().filter_map(|input| periods.get(&**input));
        one.every = inputs.min().copied().unwrap_or_default();
        periods.insert(one.point.to_string(), one.every);
    }
}

/// Fails with the places of points that form a loop.
fn rank(all: &mut [Computed]) -> Result<(), Vec<usize>> {
    let places: HashMap<Arc<str>, usize> =
        all.iter().map(|one| one.point.clone()).zip(0..).collect();
    let inputs_of = |one: &Computed| {
        Vec::from_iter(one.formula.inputs().iter().filter_map(|input| places.get(input).copied()))
    };
    let inputs = Vec::from_iter(all.iter().map(inputs_of));
    let mut users = vec![Vec::new(); all.len()];
    for (place, own) in inputs.iter().enumerate() {
        for input in own {
            users[*input].push(place);
        }
    }
    let mut unranked = Vec::from_iter(inputs.iter().map(Vec::len));
    let mut ready = Vec::from_iter((0..all.len()).filter(|place| unranked[*place] == 0));
    let mut next = 0;
    while let Some(place) = ready.pop() {
        all[place].rank = next;
        next += 1;
        for user in &users[place] {
            unranked[*user] -= 1;
            ready.extend((unranked[*user] == 0).then_some(*user));
        }
    }
    // Each point that is left has an input that is left, so following those leads into a loop.
    let mut path = indexmap::IndexSet::new();
    let mut left = (0..all.len()).find(|place| unranked[*place] > 0);
    while let Some(place) = left {
        if let (start, false) = path.insert_full(place) {
            return Err(path.into_iter().skip(start).collect());
        }
        left = inputs[place].iter().copied().find(|input| unranked[*input] > 0);
    }
    Ok(())
}
