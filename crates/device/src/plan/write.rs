use std::sync::Arc;

use fieldhand_wire::{Bits, Pdu, PduError, Registers, Request};

use crate::point::encode::Patch;
use crate::point::order::bytes_of;
use crate::{Memory, Point, Profile, RequestRules, Role, Span, Value, ValueError};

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
}

/// The requests that write some assignments, in the order to send them.
///
/// That is the user's order, except that points which give the scale of others go first, and
/// that what changes the device's id or line settings goes last.
#[derive(Debug, Clone)]
pub struct WritePlan {
    requests: Vec<WriteRequest>,
}

/// One write.
#[derive(Debug, Clone)]
pub struct WriteRequest {
    pdu: Pdu,
    assignments: Vec<usize>,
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
}

/// Addresses that are written together, and the assignments that fall in them.
struct Group {
    span: Span,
    members: Vec<usize>,
    function: Option<u8>,
    is_communication: bool,
}

impl WritePlan {
    /// What must be read from the device first: scales that the assignments do not give, and
    /// registers or records that they fill only in part.
    pub fn needs(assignments: &[Assignment]) -> Vec<Span> {
        let sources = assignments.iter().flat_map(|assignment| assignment.point.scale_sources());
        let unknown = sources.filter(|source| !is_assigned(assignments, source));
        let mut filled = Memory::default();
        let stored = || assignments.iter().filter_map(|assignment| assignment.point.stored());
        for stored in stored() {
            if filled.get(stored.whole).is_none() {
                filled.insert(stored.whole, Vec::new());
            }
            let bits = filled.get_mut(stored.span).unwrap_or_default().iter_mut();
            bits.zip(stored.kind.masks()).for_each(|(bits, mask)| *bits |= mask);
        }
        let is_partial = |whole: &Span| {
            filled.get(*whole).unwrap_or_default().iter().any(|bits| *bits != u16::MAX)
        };
        let partial = stored().map(|stored| stored.whole).filter(is_partial);
        unknown.filter_map(|source| source.request_span()).chain(partial).collect()
    }

    /// Checks and encodes every value. `present` holds what [`needs`](Self::needs) asked for.
    pub fn new(
        profile: &Profile,
        assignments: &[Assignment],
        present: &Memory,
    ) -> Result<Self, ValueError> {
        let patches = encode(assignments, present)?;
        let mut groups = group(&profile.rules, assignments, &patches)?;
        groups.sort_by_cached_key(|group| {
            let is_source = group.members.iter().any(|member| is_source(assignments, *member));
            (group.is_communication, !is_source, group.members.iter().min().copied())
        });
        let mut requests = Vec::new();
        for group in groups {
            let mut words = vec![0; group.span.count()];
            for &member in &group.members {
                let whole =
                    assignments[member].point.request_span().filter(|s| group.span.contains(*s));
                if let Some((whole, old)) =
                    whole.and_then(|whole| Some((whole, present.get(whole)?)))
                {
                    words[group.span.range_of(whole)].copy_from_slice(old);
                }
            }
            for patch in group.members.iter().map(|member| &patches[*member]) {
                patch.apply(&mut words[group.span.range_of(patch.span)]);
            }
            let point = &assignments[group.members[0]].point;
            requests
                .extend(group.requests(&profile.rules, &words).map_err(|why| point.refuse(why))?);
        }
        Ok(Self { requests })
    }

    /// The requests.
    pub fn requests(&self) -> &[WriteRequest] {
        &self.requests
    }
}

fn is_assigned(assignments: &[Assignment], point: &Point) -> bool {
    assignments.iter().any(|assignment| assignment.point.name == point.name)
}

fn is_source(assignments: &[Assignment], index: usize) -> bool {
    let name = &assignments[index].point.name;
    assignments
        .iter()
        .flat_map(|other| other.point.scale_sources())
        .any(|source| source.name == *name)
}

/// Encodes each value with the scale that the device will have after the write.
fn encode(assignments: &[Assignment], present: &Memory) -> Result<Vec<Patch>, ValueError> {
    let mut future = present.clone();
    for (index, Assignment { point, value }) in assignments.iter().enumerate() {
        if let Some(whole) = point.request_span().filter(|_| is_source(assignments, index)) {
            if future.get(whole).is_none() {
                future.insert(whole, Vec::new());
            }
            point.store(Some(value), &mut future)?;
        }
    }
    assignments.iter().map(|Assignment { point, value }| point.encode(value, &future)).collect()
}

fn group(
    rules: &RequestRules,
    assignments: &[Assignment],
    patches: &[Patch],
) -> Result<Vec<Group>, ValueError> {
    let mut groups: Vec<Group> = (assignments.iter().zip(patches).enumerate())
        .map(|(index, (Assignment { point, .. }, patch))| Group {
            span: point
                .request_span()
                .filter(|whole| Some(*whole) != point.span())
                .unwrap_or(patch.span),
            members: vec![index],
            function: point.write_function(),
            is_communication: point.role.is_some_and(Role::is_communication),
        })
        .collect();
    groups.sort_by_key(|group| group.span);
    join(&mut groups, |a, b| a.span.overlaps(b.span));
    for group in &groups {
        check_no_bit_is_shared(group, assignments, patches)?;
    }
    join(&mut groups, |a, b| {
        let [_, write_many] = RequestRules::write_functions(a.span.table());
        let takes_many = |group: &Group| group.function.is_none_or(|only| only == write_many);
        a.span.touches(b.span)
            && !rules.one_point
            && rules.allows(write_many)
            && takes_many(a)
            && takes_many(b)
            && a.is_communication == b.is_communication
            && a.span.hull(b.span).count() <= rules.max_write(a.span.table())
    });
    Ok(groups)
}

fn join(groups: &mut Vec<Group>, belong_together: impl Fn(&Group, &Group) -> bool) {
    groups.dedup_by(|next, group| {
        let joins = belong_together(group, next);
        if joins {
            group.span = group.span.hull(next.span);
            group.members.append(&mut next.members);
            group.function = group.function.or(next.function);
            group.is_communication |= next.is_communication;
        }
        joins
    });
}

fn check_no_bit_is_shared(
    group: &Group,
    assignments: &[Assignment],
    patches: &[Patch],
) -> Result<(), ValueError> {
    let mut taken = vec![0u16; group.span.count()];
    for &member in &group.members {
        let patch = &patches[member];
        for (taken, mask) in taken[group.span.range_of(patch.span)].iter_mut().zip(&patch.masks) {
            if *taken & mask != 0 {
                let other = &assignments[group.members[0]].point.name;
                return Err(assignments[member]
                    .point
                    .refuse(format!("it overlaps {other}; write one of them")));
            }
            *taken |= mask;
        }
    }
    Ok(())
}

impl Group {
    fn requests(&self, rules: &RequestRules, words: &[u16]) -> Result<Vec<WriteRequest>, String> {
        let table = self.span.table();
        let [one, many] = RequestRules::write_functions(table);
        let can_use =
            |function| rules.allows(function) && self.function.is_none_or(|only| only == function);
        let pdus: Result<Vec<Pdu>, PduError> =
            if can_use(one) && (words.len() == 1 || !can_use(many)) {
                self.span.cells().zip(words).map(|(cell, word)| write_one(cell, *word)).collect()
            } else if !can_use(many) {
                return Err(format!(
                    "the device has neither function {one} nor {many} to write it with"
                ));
            } else if words.len() > rules.max_write(table) {
                return Err(format!(
                    "it takes {} registers, and one write holds {}",
                    words.len(),
                    rules.max_write(table)
                ));
            } else {
                write_many(self.span, words).map(|pdu| vec![pdu])
            };
        let request = |pdu| WriteRequest { pdu, assignments: self.members.clone() };
        Ok(pdus.map_err(|error| error.to_string())?.into_iter().map(request).collect())
    }
}

fn write_one(cell: Span, value: u16) -> Result<Pdu, PduError> {
    match cell.table().holds_bits() {
        true => Request::WriteCoil { address: cell.first(), on: value != 0 }.encode(),
        false => Request::WriteRegister { address: cell.first(), value }.encode(),
    }
}

fn write_many(span: Span, words: &[u16]) -> Result<Pdu, PduError> {
    let address = span.first();
    if span.table().holds_bits() {
        let packed: Vec<u8> = Bits::pack(words.iter().map(|word| *word != 0)).collect();
        Request::WriteCoils { address, bits: Bits::new(&packed, words.len())? }.encode()
    } else {
        Request::WriteRegisters { address, registers: Registers::new(&bytes_of(words))? }.encode()
    }
}
