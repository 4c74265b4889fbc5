//! The addresses that are worth a read of their own: maps start at round numbers, and their runs
//! lie close together.

use std::collections::BTreeMap;

use fieldhand_device::Span;

/// A range of up to so many addresses is asked in full.
const SHORT_RANGE: usize = 128;
/// In so many addresses from the start of a range, up to so many round decimal numbers are asked,
/// and up to so many round hexadecimal ones.
const ROUND_NUMBERS: [(usize, usize, usize); 5] =
    [(16, 0, 16), (64, 0, 32), (512, 64, 64), (10_000, 100, 0), (1 << 16, 256, 256)];
const DECIMAL_STEPS: [usize; 6] = [10, 50, 100, 500, 1000, 5000];
/// Where maps start, beside the start of a range. Some put PLC numbers on the wire.
const USUAL_STARTS: [u16; 15] = [
    100, 0x100, 1000, 2000, 3000, 4000, 0x1000, 0x2000, 0x3000, 0x4000, 0x5000, 0x8000, 0x9000,
    30000, 40000,
];
/// Up to each distance from a run, the multiples of a step are asked.
const AFTER_A_RUN: [(i32, i32); 5] = [(8, 1), (16, 2), (48, 4), (128, 16), (1500, 100)];
const BEFORE_A_RUN: [(i32, i32); 2] = [(4, 1), (32, 4)];

/// How much a probe is worth, from least to most.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rank {
    /// It is left out where each miss costs a timeout.
    Cheap,
    Wanted,
    /// It is also asked as a pair, until the table has answered something.
    Likely,
    /// It is always also asked as a pair.
    Edge,
}

pub type Probe = (u16, Rank);

/// The probes of one table's `ranges`, in the order of their addresses.
pub fn spread(ranges: &[Span], is_thorough: bool) -> Vec<Probe> {
    let mut probes = BTreeMap::new();
    for range in ranges {
        let (first, last) = (usize::from(range.first()), usize::from(range.last()));
        let mut add = |address: usize, rank: Rank| {
            if (first..=last).contains(&address) {
                let known = probes.entry(address as u16).or_insert(rank);
                *known = rank.max(*known);
            }
        };
        if is_thorough || range.count() <= SHORT_RANGE {
            for address in first..=last {
                add(address, if is_thorough { Rank::Edge } else { Rank::Wanted });
            }
        }
        // Maps of bits are few and plain.
        let share = if range.table().holds_bits() { 4 } else { 1 };
        for (length, decimal, binary) in ROUND_NUMBERS {
            let length = range.count().min(length);
            let least_step = |most: usize| (most > 0).then(|| length.div_ceil(most / share));
            let decimal = least_step(decimal)
                .and_then(|least| DECIMAL_STEPS.into_iter().find(|step| *step >= least));
            let binary = least_step(binary).map(usize::next_power_of_two);
            for step in decimal.into_iter().chain(binary) {
                for address in (first.next_multiple_of(step)..first + length).step_by(step) {
                    add(address, Rank::Cheap);
                }
            }
        }
        for address in first..first + 3 {
            add(address, Rank::Likely);
        }
        for start in USUAL_STARTS.map(usize::from) {
            add(start, Rank::Likely);
            // A manual may count from 1, or leave the round number itself out.
            add(start - 1, Rank::Cheap);
            add(start + 1, Rank::Cheap);
        }
    }
    probes.into_iter().collect()
}

/// The probes from `edge`, the first address beyond a run, on in the `direction` 1 or -1.
pub fn beyond(edge: i32, direction: i32) -> Vec<Probe> {
    let steps = if direction > 0 { &AFTER_A_RUN[..] } else { &BEFORE_A_RUN };
    // A pair that touches the run starts here.
    let pair = if direction > 0 { 0 } else { 1 };
    let probe = |distance: i32| {
        let address = edge + direction * distance;
        let (_, step) = steps.iter().find(|(reach, _)| distance < *reach)?;
        let rank = match distance {
            _ if distance == pair => Rank::Edge,
            0..=4 if direction > 0 && address % 2 == 0 => Rank::Wanted,
            _ => Rank::Cheap,
        };
        Some((u16::try_from(address).ok().filter(|_| address % step == 0)?, rank))
    };
    (0..steps.last().map_or(0, |(reach, _)| *reach)).filter_map(probe).collect()
}
