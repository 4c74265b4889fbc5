use std::collections::HashSet;
use std::ops::Range;
use std::sync::Arc;

use fieldhand_wire::Pdu;

use super::group::{Group, group};
use crate::point::encode::Patch;
use crate::{Memory, Point, Profile, Role, Span, Value, ValueError};

/// A value for a writable point, checked as far as it can be without the device.
#[derive(Debug, Clone)]
pub struct Assignment {
    point: Arc<Point>,
    value: Value,
}

impl Assignment {
    /// Reads `text` as a value for `point`.
    pub fn new(point: Arc<Point>, text: &str) -> Result<Self, ValueError> {
        if !point.is_writable() {
            return Err(point.refuse("it is read-only"));
        }
        let value = point.parse(text)?;
        if point.scale_sources().next().is_none() {
            point.encode(&value, &Memory::default())?;
        }
        if let (Some(valid), Value::Number(number)) = (&point.valid, &value)
            && !valid.contains(number)
        {
            let (low, high) = (valid.start(), valid.end());
            return Err(point.refuse(format!("{value} is out of range; it takes {low} to {high}")));
        }
        Ok(Self { point, value })
    }

    /// The point.
    pub fn point(&self) -> &Arc<Point> {
        &self.point
    }

    /// The value.
    pub fn value(&self) -> &Value {
        &self.value
    }

    pub(crate) fn is_action(&self) -> bool {
        self.point.role == Some(Role::Action)
    }
}

/// The requests that write some assignments, in the order to send them.
///
/// An action stays where the user put it, in a request of its own. Between actions, points which
/// give the scale or unit of others go first, and what changes the device's id or line settings goes last.
/// What the profile has under `[writes]` goes round it all.
#[derive(Debug, Clone)]
pub struct WritePlan {
    requests: Vec<WriteRequest>,
}

/// One write.
#[derive(Debug, Clone)]
pub struct WriteRequest {
    pdu: Pdu,
    assignments: Vec<usize>,
    added: Option<Assignment>,
    is_action: bool,
}

impl WriteRequest {
    /// The request's bytes.
    pub fn pdu(&self) -> &Pdu {
        &self.pdu
    }

    /// The indices of the assignments that it writes, in whole or in part.
    pub fn assignments(&self) -> &[usize] {
        &self.assignments
    }

    /// What it writes in place of any of them, where it comes from the profile's `[writes]`.
    pub fn added(&self) -> Option<&Assignment> {
        self.added.as_ref()
    }

    /// Whether it is a command, which must not be carried out twice.
    pub fn is_action(&self) -> bool {
        self.is_action
    }
}

impl WritePlan {
    /// What must be read from the device first: scales that the assignments do not give, and
    /// registers or records that they fill only in part.
    pub fn needs(assignments: &[Assignment]) -> Vec<Span> {
        let (mut needs, mut given) = (Vec::new(), HashSet::new());
        for step in steps(assignments).into_iter().map(|step| &assignments[step]) {
            given.extend(step.iter().map(|assignment| assignment.point.name()));
            let sources = step.iter().flat_map(|assignment| assignment.point.scale_sources());
            let unknown = sources.filter(|source| !given.contains(source.name()));
            needs.extend(unknown.filter_map(|source| source.request_span()));
            needs.extend(partly_filled(step));
        }
        needs
    }

    /// Checks and encodes every value. `present` holds what [`needs`](Self::needs) asked for.
    pub fn new(
        profile: &Profile,
        assignments: &[Assignment],
        present: &Memory,
    ) -> Result<Self, ValueError> {
        let (mut requests, mut held) = (Vec::new(), present.clone());
        let sources = assignments
            .iter()
            .flat_map(|Assignment { point, .. }| point.scale_sources().chain(point.unit_source()));
        let sources: HashSet<&str> = sources.map(|source| source.name()).collect();
        for step in steps(assignments) {
            let (offset, step) = (step.start, &assignments[step]);
            for (pdu, members) in plan_step(profile, step, &sources, &mut held)? {
                requests.push(WriteRequest {
                    pdu,
                    assignments: members.iter().map(|member| member + offset).collect(),
                    added: None,
                    is_action: step.iter().any(Assignment::is_action),
                });
            }
        }
        if !requests.is_empty() {
            let rules = &profile.writes;
            requests.splice(..0, added(profile, &rules.before, assignments.iter())?);
            requests.extend(added(profile, &rules.after, assignments.iter().rev())?);
        }
        Ok(Self { requests })
    }

    /// The writes that clear what a longer text has left behind `assignment`, which may be none.
    ///
    /// `None` if `present` does not begin with the assignment's text.
    pub fn clearing(
        profile: &Profile,
        assignment: &Assignment,
        present: &Memory,
    ) -> Option<Vec<Pdu>> {
        let Assignment { point, value } = assignment;
        let (own, text) = (point.span()?, point.encode(value, present).ok()?);
        present.get(own)?.starts_with(&text.words).then_some(())?;
        let is_left = |cell: &Span| {
            !text.span.contains(*cell)
                && present.get(*cell).is_some_and(|words| words.iter().any(|word| *word != 0))
        };
        let Some(span) = own.cells().filter(is_left).reduce(Span::hull) else {
            return Some(Vec::new());
        };
        let rest = Group {
            span,
            members: Vec::new(),
            function: point.write_function(),
            is_communication: false,
        };
        rest.pdus(&profile.rules, &vec![0; span.words()]).ok()
    }

    /// The requests.
    pub fn requests(&self) -> &[WriteRequest] {
        &self.requests
    }
}

/// The requests for `usual`, but for those that the user gives at that end of the write.
fn added<'a>(
    profile: &Profile,
    usual: &[Assignment],
    from_that_end: impl Iterator<Item = &'a Assignment>,
) -> Result<Vec<WriteRequest>, ValueError> {
    let is_among = |list: &[Assignment], one: &Assignment| {
        list.iter().any(|other| other.point.name == one.point.name)
    };
    let given = Vec::from_iter(from_that_end.take_while(|one| is_among(usual, one)).cloned());
    let mut requests = Vec::new();
    for one in usual.iter().filter(|one| !is_among(&given, one)) {
        let step = std::slice::from_ref(one);
        for (pdu, _) in plan_step(profile, step, &HashSet::new(), &mut Memory::default())? {
            let (assignments, added) = (Vec::new(), Some(one.clone()));
            requests.push(WriteRequest { pdu, assignments, added, is_action: true });
        }
    }
    Ok(requests)
}

/// Cuts the assignments before and after each action.
fn steps(assignments: &[Assignment]) -> Vec<Range<usize>> {
    let (mut steps, mut start) = (Vec::<(bool, Range<usize>)>::new(), 0);
    for run in assignments.chunk_by(is_inseparable) {
        let (has_action, end) = (run.iter().any(Assignment::is_action), start + run.len());
        match steps.last_mut() {
            Some((false, step)) if !has_action => step.end = end,
            _ => steps.push((has_action, start..end)),
        }
        start = end;
    }
    steps.into_iter().map(|(_, step)| step).collect()
}

/// Whether writing one without the other would overwrite the other.
fn is_inseparable(a: &Assignment, b: &Assignment) -> bool {
    let Some((one, other)) = a.point.stored().zip(b.point.stored()) else { return false };
    let is_record = one.whole != one.span;
    let are_both_actions = a.is_action() && b.is_action();
    one.whole == other.whole
        && a.point.name != b.point.name
        && (is_record || !one.is_whole_readable && !are_both_actions)
}

/// The registers and records that `step` fills only in part, and that can be read.
fn partly_filled(step: &[Assignment]) -> Vec<Span> {
    let mut filled = Memory::default();
    let stored = || step.iter().filter_map(|assignment| assignment.point.stored());
    for stored in stored() {
        if filled.get(stored.whole).is_none() {
            filled.insert(stored.whole, Vec::new());
        }
        let bits = filled.get_mut(stored.span).unwrap_or_default().iter_mut();
        for (bits, mask) in bits.zip(stored.masks()) {
            *bits |= mask;
        }
    }
    let is_partial =
        |whole: &Span| filled.get(*whole).unwrap_or_default().iter().any(|bits| *bits != u16::MAX);
    let readable = stored().filter(|stored| stored.is_whole_readable);
    readable.map(|stored| stored.whole).filter(is_partial).collect()
}

/// The requests of one step, each with the places in `step` that it writes. `held` is what the
/// device holds before the step, and becomes what it holds afterwards.
fn plan_step(
    profile: &Profile,
    step: &[Assignment],
    sources: &HashSet<&str>,
    held: &mut Memory,
) -> Result<Vec<(Pdu, Vec<usize>)>, ValueError> {
    let is_source = |assignment: &Assignment| sources.contains(assignment.point.name());
    let before = held.clone();
    // Each value is encoded with the scale that the device will have after the step.
    for Assignment { point, value } in step.iter().filter(|one| is_source(one)) {
        if let Some(whole) = point.request_span().filter(|whole| held.get(*whole).is_none()) {
            held.insert(whole, Vec::new());
        }
        point.store(Some(value), held)?;
    }
    let patches = step.iter().map(|Assignment { point, value }| point.encode(value, held));
    let patches: Vec<Patch> = patches.collect::<Result<_, _>>()?;
    let mut groups = group(&profile.rules, step, &patches)?;
    groups.sort_by_cached_key(|group| {
        let has_source = group.members.iter().any(|member| is_source(&step[*member]));
        (group.is_communication, !has_source, group.members.iter().min().copied())
    });
    let mut requests = Vec::new();
    for group in groups {
        let words = group.words(profile, step, &patches, &before)?;
        let pdus = group.pdus(&profile.rules, &words);
        let pdus = pdus.map_err(|why| step[group.members[0]].point.refuse(why))?;
        requests.extend(pdus.into_iter().map(|pdu| (pdu, group.members.clone())));
    }
    for (assignment, patch) in step.iter().zip(&patches) {
        patch.apply(held.get_mut(patch.span).unwrap_or_default());
        // The device may clear an action's bit by itself, or keep it.
        if assignment.is_action() && assignment.point.is_readable() {
            held.remove(patch.span);
        }
    }
    Ok(requests)
}
