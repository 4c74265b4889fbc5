//! Joins the values of a write into requests.

use fieldhand_wire::function::{WRITE_REGISTER, WRITE_REGISTERS};
use fieldhand_wire::{Bits, Pdu, PduError, Request};

use crate::point::encode::Patch;
use crate::point::order::bytes_of;
use crate::{Assignment, Memory, Profile, RequestRules, Role, Span, ValueError};

/// Addresses that are written together, and the assignments that fall in them.
pub(super) struct Group {
    pub(super) span: Span,
    pub(super) members: Vec<usize>,
    pub(super) function: Option<u8>,
    pub(super) is_communication: bool,
}

pub(super) fn group(
    rules: &RequestRules,
    assignments: &[Assignment],
    patches: &[Patch],
) -> Result<Vec<Group>, ValueError> {
    let mut groups: Vec<Group> = (assignments.iter().zip(patches).enumerate())
        .map(|(index, (assignment, patch))| (index, assignment.point(), patch))
        .map(|(index, point, patch)| Group {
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
            && !rules.crosses_boundary(a.span.hull(b.span))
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
    let mut taken = vec![0u16; group.span.words()];
    for &member in &group.members {
        let patch = &patches[member];
        for (taken, mask) in taken[group.span.range_of(patch.span)].iter_mut().zip(&patch.masks) {
            if *taken & mask != 0 {
                let other = &assignments[group.members[0]].point().name;
                return Err(assignments[member]
                    .point()
                    .refuse(format!("it overlaps {other}; write one of them")));
            }
            *taken |= mask;
        }
    }
    Ok(())
}

impl Group {
    /// What to write: the patches, over what the device holds in the bits that they leave open.
    pub(super) fn words(
        &self,
        profile: &Profile,
        assignments: &[Assignment],
        patches: &[Patch],
        present: &Memory,
    ) -> Result<Vec<u16>, ValueError> {
        let (mut words, mut open) = (vec![0; self.span.words()], vec![u16::MAX; self.span.words()]);
        for &member in &self.members {
            let patch = &patches[member];
            for (open, mask) in open[self.span.range_of(patch.span)].iter_mut().zip(&patch.masks) {
                *open &= !mask;
            }
        }
        for point in self.members.iter().map(|member| assignments[*member].point()) {
            let readable = point.stored().filter(|stored| stored.is_whole_readable);
            let Some(whole) = readable.map(|stored| stored.whole) else { continue };
            if self.span.contains(whole)
                && open[self.span.range_of(whole)].iter().any(|bits| *bits != 0)
            {
                let old = present.get(whole).ok_or_else(|| {
                    point.refuse(format!(
                        "the rest of {whole} is not known here; write it in a command of its own"
                    ))
                })?;
                words[self.span.range_of(whole)].copy_from_slice(old);
            }
        }
        if open.iter().any(|bits| *bits != 0) {
            self.check_open_bits(profile, &open, &mut words)
                .map_err(|why| assignments[self.members[0]].point().refuse(why))?;
        }
        for patch in self.members.iter().map(|member| &patches[*member]) {
            patch.apply(&mut words[self.span.range_of(patch.span)]);
        }
        Ok(words)
    }

    /// Makes sure that the `open` bits of `words`, which go back as they were read, change nothing.
    fn check_open_bits(
        &self,
        profile: &Profile,
        open: &[u16],
        words: &mut [u16],
    ) -> Result<(), String> {
        let read = words.to_vec();
        for point in profile.points() {
            let Some(stored) = point.stored().filter(|own| self.span.contains(own.span)) else {
                continue;
            };
            let (place, name) = (self.span.range_of(stored.span), point.name());
            let open = &open[place.clone()];
            if open.iter().all(|bits| *bits == 0) {
                continue;
            }
            if stored.is_whole_readable && stored.is_marked_missing(&read[place.clone()]) {
                return Err(format!(
                    "it shares {} with other bits, and that holds the code for a missing value of {name}; try again when it has a value, or write the whole register by its address",
                    stored.span
                ));
            }
            let unknown = open.iter().zip(stored.masks()).map(|(open, mask)| open & mask);
            let unknown = Vec::from_iter(unknown);
            let is_set =
                read[place.clone()].iter().zip(&unknown).any(|(word, bits)| word & bits != 0);
            // Writing it back may set it off again, and clearing it may stop it.
            if is_set
                && point.is_readable()
                && point.is_writable()
                && point.role() == Some(Role::Action)
            {
                return Err(format!(
                    "it is written together with the action {name}, which is set; try again when that has ended, or write the whole register by its address"
                ));
            }
            for (word, unknown) in
                words[place].iter_mut().zip(unknown).filter(|_| !point.is_readable())
            {
                if unknown != 0 && point.role() != Some(Role::Action) {
                    return Err(format!(
                        "it is written together with {name}, which cannot be read; give that a value in the same command"
                    ));
                }
                // An action that is not asked for must not be set off.
                *word &= !unknown;
            }
        }
        Ok(())
    }

    pub(super) fn pdus(&self, rules: &RequestRules, words: &[u16]) -> Result<Vec<Pdu>, String> {
        let table = self.span.table();
        let [one, many] = RequestRules::write_functions(table);
        let can_use =
            |function| rules.allows(function) && self.function.is_none_or(|only| only == function);
        let pdus: Result<Vec<Pdu>, PduError> =
            if can_use(one) && (words.len() == 1 || !can_use(many)) {
                self.span
                    .cells()
                    .map(|cell| write_one(cell, &words[self.span.range_of(cell)]))
                    .collect()
            } else if !can_use(many) {
                return Err(format!(
                    "the device has neither function {one} nor {many} to write it with"
                ));
            } else if self.span.count() > rules.max_write(table) {
                return Err(format!(
                    "it takes {} registers, and one write holds {}",
                    self.span.count(),
                    rules.max_write(table)
                ));
            } else {
                write_many(self.span, words).map(|pdu| vec![pdu])
            };
        pdus.map_err(|error| error.to_string())
    }
}

fn write_one(cell: Span, words: &[u16]) -> Result<Pdu, PduError> {
    let address = cell.first();
    match *words {
        [bit] if cell.table().holds_bits() => Request::WriteCoil { address, on: bit != 0 }.encode(),
        [value] => Request::WriteRegister { address, value }.encode(),
        _ => Pdu::from_slice(
            &[&[WRITE_REGISTER][..], &address.to_be_bytes(), &bytes_of(words)].concat(),
        ),
    }
}

fn write_many(span: Span, words: &[u16]) -> Result<Pdu, PduError> {
    let address = span.first();
    if span.table().holds_bits() {
        let packed: Vec<u8> = Bits::pack(words.iter().map(|word| *word != 0)).collect();
        return Request::WriteCoils { address, bits: Bits::new(&packed, words.len())? }.encode();
    }
    // Built here, since the quantity is not half the byte count where registers have 32 bits.
    let (place, data) = (bytes_of(&[address, span.count() as u16]), bytes_of(words));
    Pdu::from_slice(&[&[WRITE_REGISTERS][..], &place, &[data.len() as u8], &data].concat())
}
