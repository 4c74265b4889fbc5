//! Turns the `[[point]]` and `[[block]]` sections of every layer into one list of points.

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use fieldhand_wire::Table;

use super::context::Context;
use super::schema::{BlockKeys, Key, PointKeys};
use super::{Layer, amend};
use crate::file::{At, FileError, Pair, Source};
use crate::point::Body;
use crate::point::kind::Type;
use crate::profile::SortedNames;
use crate::{Access, Point, Span, did_you_mean};

const MAX_POINTS: usize = 50_000;

/// What a point inherits from `[defaults]` and from its block.
#[derive(Clone, Copy)]
pub(super) struct Defaults<'a> {
    pub table: Table,
    pub declared: Type,
    pub access: Access,
    pub order: Option<(&'a Source, &'a At<String>)>,
    pub mirrored: bool,
}

/// One repeat of one `[[point]]`, and where it is written.
#[derive(Clone)]
pub(super) struct Entry<'a> {
    pub source: &'a Source,
    pub keys: Rc<PointKeys>,
    /// Another file extends its own, and may have removed what it refers to.
    pub is_inherited: bool,
    pub defaults: Defaults<'a>,
    /// What stands for `{n}`.
    pub n: Option<u16>,
}

/// A point whose references to others are still names. A sum has no `point` yet.
pub(super) struct Draft<'a> {
    pub entry: Entry<'a>,
    pub name: String,
    pub point: Option<Point>,
}

impl Entry<'_> {
    pub fn fill(&self, text: &str) -> String {
        self.n.map_or_else(|| text.to_owned(), |n| text.replace("{n}", &n.to_string()))
    }

    pub fn error<T>(
        &self,
        key: &At<T>,
        message: impl AsRef<str>,
        help: impl AsRef<str>,
    ) -> FileError {
        self.source.error(key.span(), message, help)
    }
}

/// The points, and the inherited points that were replaced.
pub(super) fn drafts<'a>(
    layers: &'a [Layer],
    context: &Context,
    reserved: &mut Vec<Span>,
) -> Result<(Vec<Draft<'a>>, Vec<Draft<'a>>), FileError> {
    let mut defaults = Defaults {
        table: Table::Holding,
        declared: Type::U16,
        access: Access::Read,
        order: None,
        mirrored: false,
    };
    let (mut all, mut replaced): (Vec<Draft<'a>>, _) = (Vec::new(), Vec::new());
    let mut left_out = HashSet::new();
    for (index, Layer { source, file }) in layers.iter().enumerate() {
        if let Some(keys) = &file.defaults {
            defaults.table = keys.table.map_or(defaults.table, Into::into);
            defaults.declared = keys.declared.unwrap_or(defaults.declared);
            defaults.access = keys.access.unwrap_or(defaults.access);
            defaults.order = keys.order.as_ref().map(|order| (source, order)).or(defaults.order);
            defaults.mirrored = keys.mirrored.unwrap_or(defaults.mirrored);
        }
        if let Some(patterns) = &file.remove {
            remove(&mut all, source, patterns)?;
        }
        let mut expander = Expander {
            source,
            context,
            is_inherited: index + 1 < layers.len(),
            room: MAX_POINTS - all.len(),
            places: (0..)
                .zip(&all)
                .map(|(place, draft)| (draft.name.to_lowercase(), place))
                .collect(),
            inherited: &mut all,
            left_out: &mut left_out,
            reserved,
        };
        let mut sections = Vec::new();
        for keys in file.point.iter().flatten() {
            sections.push((keys.span().start, expander.point(keys, defaults)?));
        }
        for keys in file.block.iter().flatten() {
            sections.push((keys.span().start, expander.block(keys, defaults)?));
        }
        sections.sort_by_key(|(position, _)| *position);
        let own: Vec<Draft<'a>> = sections.into_iter().flat_map(|(_, drafts)| drafts).collect();
        let names: HashSet<String> = own.iter().map(|draft| draft.name.to_lowercase()).collect();
        replaced.extend(all.extract_if(.., |draft| names.contains(&draft.name.to_lowercase())));
        all.extend(own);
    }
    Ok((all, replaced))
}

fn remove(
    all: &mut Vec<Draft<'_>>,
    source: &Source,
    patterns: &[At<String>],
) -> Result<(), FileError> {
    let sorted = SortedNames::new(all, |draft| &draft.name);
    let mut is_kept = vec![true; all.len()];
    for pattern in patterns {
        let mut found = sorted.matching(pattern, all, |draft| &draft.name);
        found.retain(|place| std::mem::take(&mut is_kept[*place]));
        if found.is_empty() {
            let kept = all.iter().zip(is_kept).filter(|(_, is_kept)| *is_kept);
            let help = did_you_mean(pattern, kept.map(|(draft, _)| draft.name.as_str()));
            return Err(source.error(pattern.span(), "no inherited point matches this", help));
        }
    }
    let mut is_kept = is_kept.into_iter();
    all.retain(|_| is_kept.next() == Some(true));
    Ok(())
}

struct Expander<'a, 'b> {
    source: &'a Source,
    context: &'b Context,
    is_inherited: bool,
    room: usize,
    inherited: &'b mut [Draft<'a>],
    /// Where each of them is, by its name in lower case.
    places: HashMap<String, usize>,
    /// The names of points that the options leave out, in lower case.
    left_out: &'b mut HashSet<String>,
    reserved: &'b mut Vec<Span>,
}

impl<'a> Expander<'a, '_> {
    /// Each repeat's index from 0, and its number.
    fn repeats(
        &self,
        repeat: &Key<Pair<[u16; 2]>>,
        stride: &Key<u16>,
    ) -> Result<Vec<(u32, Option<u16>)>, FileError> {
        match (repeat, stride) {
            (None, None) => Ok(vec![(0, None)]),
            (None, Some(stride)) => Err(self.source.error(
                stride.span(),
                "`stride` needs `repeat`",
                "add repeat = [first, last]",
            )),
            (Some(repeat), _) if repeat[0] > repeat[1] => Err(self.source.error(
                repeat.span(),
                "the range runs backwards",
                "put the lower number first",
            )),
            (Some(repeat), _) => Ok((0..).zip((repeat[0]..=repeat[1]).map(Some)).collect()),
        }
    }

    fn entry(&self, keys: &Rc<PointKeys>, defaults: Defaults<'a>, n: Option<u16>) -> Entry<'a> {
        let Self { source, is_inherited, .. } = *self;
        Entry { source, keys: keys.clone(), is_inherited, defaults, n }
    }

    /// Does what is the same for all `count` repeats, and tells whether the options choose them.
    fn admit(&self, entry: &Entry<'_>, count: usize) -> Result<bool, FileError> {
        let order = entry.defaults.order.map_or(0, |(_, order)| order.len());
        self.context.budget.spend_on_points(
            self.source,
            &entry.keys,
            order,
            count.min(self.room),
        )?;
        self.is_chosen(entry)
    }

    fn point(
        &mut self,
        keys: &'a At<PointKeys>,
        defaults: Defaults<'a>,
    ) -> Result<Vec<Draft<'a>>, FileError> {
        let (mut drafts, keys) = (Vec::new(), Rc::new(PointKeys::clone(keys)));
        let repeats = self.repeats(&keys.repeat, &keys.stride)?;
        let is_chosen = self.admit(&self.entry(&keys, defaults, None), repeats.len())?;
        for (index, n) in repeats {
            let entry = self.entry(&keys, defaults, n);
            let stride = keys.stride.as_deref().copied();
            drafts.extend(
                self.draft(entry, is_chosen, &|size| {
                    index * stride.map_or(size as u32, u32::from)
                })?,
            );
        }
        Ok(drafts)
    }

    fn block(
        &mut self,
        block: &'a At<BlockKeys>,
        mut defaults: Defaults<'a>,
    ) -> Result<Vec<Draft<'a>>, FileError> {
        defaults.table = block.table.map_or(defaults.table, Into::into);
        defaults.access = block.access.unwrap_or(defaults.access);
        self.check_block(block)?;
        let repeats = self.repeats(&block.repeat, &block.stride)?;
        let mut points = Vec::new();
        for keys in block.point.iter().map(|keys| Rc::new(PointKeys::clone(keys))) {
            points.push((self.admit(&self.entry(&keys, defaults, None), repeats.len())?, keys));
        }
        let mut drafts = Vec::new();
        for (index, n) in repeats {
            let base = u32::from(*block.address)
                + index * block.stride.as_deref().map_or(0, |s| u32::from(*s));
            let first = drafts.len();
            for (is_chosen, keys) in &points {
                drafts.extend(self.draft(self.entry(keys, defaults, n), *is_chosen, &|_| base)?);
            }
            if let Some(offsets) = &block.reserved {
                let start = u16::try_from(base.saturating_add(offsets[0].into())).ok();
                let count = offsets[1].checked_sub(offsets[0]).map(|more| usize::from(more) + 1);
                let span = start
                    .zip(count)
                    .and_then(|(start, count)| Span::new(defaults.table, start, count))
                    .map(|span| span.with_width(self.context.is_wide));
                self.reserved.push(span.ok_or_else(|| {
                    self.source.error(
                        offsets.span(),
                        "these are not addresses",
                        "give the first offset, then the last",
                    )
                })?);
            }
            if block.record == Some(true) {
                bind_record(&mut drafts[first..], block.empty_when_zero.as_deref() == Some(&true));
            }
        }
        Ok(drafts)
    }

    fn check_block(&self, block: &BlockKeys) -> Result<(), FileError> {
        let error = |span, message: &str, help: &str| Err(self.source.error(span, message, help));
        if let (Some(repeat), None) = (&block.repeat, &block.stride) {
            return error(
                repeat.span(),
                "a repeated block needs `stride`",
                "add the distance between repeats, as in stride = 16",
            );
        }
        if let (Some(empty), false) = (&block.empty_when_zero, block.record == Some(true)) {
            return error(empty.span(), "only a record can be empty", "add record = true");
        }
        if block.point.is_empty() {
            return error(
                block.address.span(),
                "this block has no points",
                "add a [[block.point]]",
            );
        }
        for keys in &block.point {
            let in_record =
                keys.access.as_ref().map(At::span).filter(|_| block.record == Some(true));
            let own = [
                keys.repeat.as_ref().map(At::span),
                keys.stride.as_ref().map(At::span),
                keys.table.as_ref().map(At::span),
                keys.plc.as_ref().map(At::span),
                in_record,
            ];
            if let Some(span) = own.into_iter().flatten().next() {
                return error(
                    span,
                    "this belongs to the block, not to a point in it",
                    "set `table`, `repeat`, `stride` and a record's `access` on the [[block]]",
                );
            }
        }
        Ok(())
    }

    /// `shift` gives what is added to the address of a value of some size.
    fn draft(
        &mut self,
        entry: Entry<'a>,
        is_chosen: bool,
        shift: &dyn Fn(usize) -> u32,
    ) -> Result<Option<Draft<'a>>, FileError> {
        self.room = self.room.checked_sub(1).ok_or_else(|| {
            entry.error(
                &entry.keys.name,
                format!("a profile may have {MAX_POINTS} points, and this is one more"),
                "split the profile, or shorten a `repeat`",
            )
        })?;
        let name = entry.fill(&entry.keys.name);
        let PointKeys { address, plc, sum, .. } = &*entry.keys;
        if address.is_none() && plc.is_none() && sum.is_none() {
            match self.places.get(&name.to_lowercase()) {
                Some(&place) => {
                    let amended = amend::apply(&self.inherited[place], &entry, self.context)?;
                    if is_chosen {
                        self.inherited[place] = amended;
                    }
                    return Ok(None);
                }
                None if self.left_out.contains(&name.to_lowercase()) => return Ok(None),
                None => {}
            }
        }
        // Built even if the options leave it out, so that its mistakes do not lie in wait.
        let point = super::point::stored(&entry, self.context, shift)?;
        if !is_chosen {
            self.left_out.insert(name.to_lowercase());
        }
        Ok(is_chosen.then_some(Draft { entry, name, point }))
    }

    fn is_chosen(&self, entry: &Entry<'_>) -> Result<bool, FileError> {
        let options = &self.context.options;
        let mut is_chosen = true;
        for (name, value) in entry.keys.when.iter().flatten() {
            let option = options.iter().find(|option| option.name == **name).ok_or_else(|| {
                entry.error(
                    name,
                    "unknown option",
                    did_you_mean(name, options.iter().map(|o| o.name.as_str())),
                )
            })?;
            if !option.values.contains(&value.0) {
                let help = did_you_mean(&value.0, option.values.iter().map(String::as_str));
                return Err(entry.error(value, "the option has no such value", help));
            }
            is_chosen &= option.chosen == value.0;
        }
        Ok(is_chosen)
    }
}

fn bind_record(drafts: &mut [Draft<'_>], empty_when_zero: bool) {
    let spans = drafts.iter().filter_map(|draft| draft.point.as_ref()?.span());
    let Some(whole) = spans.reduce(Span::hull) else { return };
    for point in drafts.iter_mut().filter_map(|draft| draft.point.as_mut()) {
        if let Body::Stored(stored) = &mut point.body {
            (stored.whole, stored.empty_when_zero) = (whole, empty_when_zero);
        }
    }
}
