//! The parts of a profile that concern the whole device.

use std::collections::{HashMap, HashSet};
use std::fmt::Debug;
use std::ops::RangeInclusive;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use fieldhand_wire::{LineSettings, Parity, Protocol, Table, function};

use super::Layer;
use super::budget::Budget;
use super::context::{label, text};
use super::schema::{Key, LinkKeys, QuirkKeys, RequestKeys};
use crate::file::{At, FileError, Source, Time};
use crate::memory::runs;
use crate::profile::Gaps;
use crate::{
    AdamChannels, EventRecord, LinkDefaults, Point, Profile, Quirks, RequestRules, Span,
    did_you_mean, parse_integer,
};

/// Lays one file's sections over what the files before it said.
pub(super) fn apply(
    profile: &mut Profile,
    Layer { source, file }: &Layer,
) -> Result<(), FileError> {
    let file_name =
        || Path::new(source.name()).file_stem().unwrap_or_default().display().to_string();
    profile.name =
        text(source, &file.name)?.filter(|name| !name.is_empty()).unwrap_or_else(file_name);
    profile.lineage.push(profile.name.clone());
    if file.label.is_some() || file.label_zh.is_some() {
        profile.label = label(source, &file.label, &file.label_zh)?;
    }
    if let Some(keys) = &file.link {
        link(&mut profile.link, source, keys)?;
    }
    if let Some(keys) = &file.requests {
        requests(&mut profile.rules, source, keys)?;
    }
    if let Some(keys) = &file.quirks {
        quirks(&mut profile.quirks, source, keys)?;
    }
    for (key, keys) in file.exceptions.iter().flatten() {
        let code = parse_integer(key).filter(|_| keys.label.is_some() || keys.label_zh.is_some());
        let code = code.ok_or_else(|| {
            let help = r#"write it as 2 = { label = "bad register count", causes = ["quantity"] }"#;
            source.error(key.span(), "an exception needs a code from 0 to 255, and a label", help)
        })?;
        let meaning =
            (label(source, &keys.label, &keys.label_zh)?, keys.causes.clone().unwrap_or_default());
        profile.exceptions.own.insert(code, meaning);
    }
    Ok(())
}

pub(super) fn set<T: Copy + PartialOrd + Debug, K: Copy + Into<T>>(
    target: &mut T,
    source: &Source,
    key: &Key<K>,
    allowed: RangeInclusive<T>,
) -> Result<(), FileError> {
    if let Some(key) = key {
        *target = (**key).into();
        if !allowed.contains(target) {
            let help = format!("it takes {:?} to {:?}", allowed.start(), allowed.end());
            return Err(source.error(key.span(), "this is out of range", help));
        }
    }
    Ok(())
}

impl From<Time> for Duration {
    fn from(time: Time) -> Self {
        time.0
    }
}

fn link(link: &mut LinkDefaults, source: &Source, keys: &LinkKeys) -> Result<(), FileError> {
    if let Some(ids) = &keys.ids {
        if ids[0] > ids[1] {
            return Err(source.error(
                ids.span(),
                "the range runs backwards",
                "put the lower id first",
            ));
        }
        link.ids = ids[0]..=ids[1];
        link.id = link.id.clamp(ids[0], ids[1]);
    }
    set(&mut link.id, source, &keys.id, link.ids.clone())?;
    set(&mut link.line.baud, source, &keys.baud, LineSettings::BAUD_RANGE)?;
    set(&mut link.line.data_bits, source, &keys.data_bits, 7..=8)?;
    set(&mut link.line.stop_bits, source, &keys.stop_bits, 1..=2)?;
    set(&mut link.timeout, source, &keys.timeout, LinkDefaults::TIMEOUT_RANGE)?;
    link.retries = keys.retries.unwrap_or(link.retries);
    if let Some(name) = &keys.parity {
        let help = || did_you_mean(name, Parity::ALL.map(Parity::name));
        link.line.parity = Parity::named(name)
            .ok_or_else(|| source.error(name.span(), "unknown parity", help()))?;
    }
    if let Some(name) = &keys.protocol {
        let help = || did_you_mean(name, Protocol::ALL.iter().map(|protocol| protocol.name()));
        link.protocol = Protocol::named(name)
            .ok_or_else(|| source.error(name.span(), "unknown protocol", help()))?;
    }
    Ok(())
}

fn requests(
    rules: &mut RequestRules,
    source: &Source,
    keys: &RequestKeys,
) -> Result<(), FileError> {
    rules.functions = keys.functions.clone().or(rules.functions.take());
    set(&mut rules.max_read, source, &keys.max_read, 1..=function::MAX_READ_REGISTERS)?;
    set(&mut rules.max_write, source, &keys.max_write, 1..=function::MAX_WRITE_REGISTERS)?;
    set(&mut rules.max_read_bits, source, &keys.max_read_bits, 1..=function::MAX_READ_BITS)?;
    set(&mut rules.max_write_bits, source, &keys.max_write_bits, 1..=function::MAX_WRITE_BITS)?;
    if keys.boundary.is_some() {
        set(rules.boundary.insert(1), source, &keys.boundary, 1..=u16::MAX)?;
    }
    rules.gaps = keys.gaps.unwrap_or(rules.gaps);
    rules.one_point = keys.one_point.unwrap_or(rules.one_point);
    rules.broadcast = keys.broadcast.unwrap_or(rules.broadcast);
    Ok(())
}

fn quirks(quirks: &mut Quirks, source: &Source, keys: &QuirkKeys) -> Result<(), FileError> {
    quirks.swapped_crc = keys.swapped_crc.unwrap_or(quirks.swapped_crc);
    quirks.two_byte_count = keys.two_byte_count.unwrap_or(quirks.two_byte_count);
    quirks.any_reply_id = keys.any_reply_id.unwrap_or(quirks.any_reply_id);
    quirks.any_transaction_id = keys.any_transaction_id.unwrap_or(quirks.any_transaction_id);
    quirks.surplus_bytes = keys.surplus_bytes.unwrap_or(quirks.surplus_bytes);
    quirks.wide_registers = keys.wide_registers.unwrap_or(quirks.wide_registers);
    let pause = || Duration::ZERO..=Duration::from_secs(60);
    set(&mut quirks.pause_before_request, source, &keys.pause_before_request, pause())?;
    set(&mut quirks.min_interval, source, &keys.min_interval, pause())?;
    set(&mut quirks.pause_after_connect, source, &keys.pause_after_connect, pause())
}

pub(super) fn measurements(
    profile: &Profile,
    layers: &[Layer],
    budget: &Budget,
) -> Result<Vec<Arc<Point>>, FileError> {
    let readable = || profile.points.iter().filter(|point| point.reads_back());
    let Some(stated) = layers.iter().rposition(|layer| layer.file.measurements.is_some()) else {
        let read_only: Vec<_> = readable().filter(|point| !point.is_writable()).cloned().collect();
        return Ok(if read_only.is_empty() { readable().cloned().collect() } else { read_only });
    };
    let Layer { source, file } = &layers[stated];
    let mut points = Vec::new();
    let mut seen = HashSet::new();
    for pattern in file.measurements.iter().flatten() {
        let found = budget.globbed(profile, source, pattern)?;
        let mut found = found.into_iter().filter(|point| point.reads_back()).peekable();
        // A file that extends this one may have removed the points.
        if found.peek().is_none() && stated == layers.len() - 1 {
            let help = did_you_mean(pattern, readable().map(|point| point.name()));
            return Err(source.error(pattern.span(), "no readable point matches this", help));
        }
        points.extend(found.filter(|point| seen.insert(point.name())).cloned());
    }
    Ok(points)
}

/// The readable points that `pattern` matches. A file that extends its own may have removed them all.
pub(super) fn matching(
    profile: &Profile,
    source: &Source,
    pattern: &At<String>,
    is_inherited: bool,
    budget: &Budget,
) -> Result<Vec<Arc<Point>>, FileError> {
    let found = budget.globbed(profile, source, pattern)?;
    let points: Vec<_> = found.into_iter().filter(|point| point.is_readable()).cloned().collect();
    if points.is_empty() && !is_inherited {
        let readable = profile.points.iter().filter(|point| point.is_readable());
        let help = did_you_mean(pattern, readable.map(|point| point.name()));
        return Err(source.error(pattern.span(), "no readable point matches this", help));
    }
    Ok(points)
}

pub(super) fn event_records(
    profile: &Profile,
    layers: &[Layer],
    budget: &Budget,
) -> Result<Vec<EventRecord>, FileError> {
    let mut records: Vec<EventRecord> = Vec::new();
    let mut places = HashMap::new();
    for (index, Layer { source, file }) in layers.iter().enumerate() {
        for (name, pattern) in file.events.iter().flatten() {
            let points = matching(profile, source, pattern, index + 1 < layers.len(), budget)?;
            if let Some(replaced) = places.insert(name, records.len()) {
                records[replaced].points.clear();
            }
            records.push(EventRecord { name: name.clone(), points });
        }
    }
    records.retain(|record| !record.points.is_empty());
    Ok(records)
}

pub(super) fn adam(profile: &Profile, layers: &[Layer]) -> Result<Option<AdamChannels>, FileError> {
    let stated =
        layers.iter().rev().find_map(|layer| Some((&layer.source, layer.file.adam.as_ref()?)));
    let Some((source, keys)) = stated else { return Ok(None) };
    let channels = |pattern: &At<String>| {
        let points = Vec::from_iter(profile.globbed(pattern).cloned());
        let suits = |point: &Arc<Point>| {
            let is_one_register = point
                .request_span()
                .is_some_and(|span| span.words() == 1 && !span.table().holds_bits());
            is_one_register && point.scale_sources().next().is_none()
        };
        let is_inherited = !std::ptr::eq(source, &layers[layers.len() - 1].source);
        if points.len() > 16 || points.is_empty() && !is_inherited || !points.iter().all(suits) {
            let help = "it must match 1 to 16 points, each one register with a fixed scale";
            return Err(source.error(pattern.span(), "these cannot be ADAM channels", help));
        }
        Ok(points)
    };
    Ok(Some(AdamChannels {
        values: channels(&keys.values)?,
        types: keys.types.as_ref().map(channels).transpose()?.unwrap_or_default(),
    }))
}

pub(super) fn crossable(profile: &Profile) -> Vec<Span> {
    let spans = |reads_back: bool| {
        let points = profile.points.iter().filter(move |point| point.reads_back() == reads_back);
        points.filter_map(|point| point.stored()).flat_map(|stored| {
            let mirrors = [Table::Holding, Table::Input].map(|table| stored.whole.in_table(table));
            mirrors.into_iter().filter(|_| stored.mirrored).chain([stored.whole])
        })
    };
    if profile.rules.gaps != Gaps::Any {
        return runs(spans(true));
    }
    let forbidden = runs(spans(false).chain(profile.reserved.iter().copied()));
    let mut free = Vec::new();
    for table in Table::ALL {
        let mut next = 0;
        let ends = forbidden.iter().filter(|span| span.table() == table);
        let ends = ends.map(|span| (usize::from(span.first()), usize::from(span.last())));
        for (first, last) in ends.chain([(0x1_0000, 0x1_0000)]) {
            let span = Span::new(table, next as u16, first - next);
            free.extend(span.map(|span| span.with_width(profile.quirks.wide_registers)));
            next = last + 1;
        }
    }
    runs(free.into_iter().chain(spans(true)))
}
