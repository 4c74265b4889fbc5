use std::collections::BTreeSet;
use std::ops::RangeInclusive;
use std::sync::Arc;

use fieldhand_bus::Medium;
use fieldhand_device::{LinkDefaults, ReadPlan};
use fieldhand_sim::Rack;
use fieldhand_wire::{Protocol, Request};

use super::findings::State;
use super::map::Cell;
use super::*;

const RUNS: [RangeInclusive<u16>; 4] = [0..=41, 48..=49, 1000..=1299, 0x2000..=0x200B];

fn target() -> (Device, Settings) {
    (Device::new(7, Arc::default()), Settings::new(Medium::Serial, &LinkDefaults::default()))
}

fn scope(ranges: &str, is_thorough: bool) -> Result<Scope, RegistersError> {
    let (device, settings) = target();
    Scope::new(&Vec::from_iter(ranges.split_whitespace()), is_thorough, &device, &settings)
}

fn search(ranges: &str, is_thorough: bool, mut device: impl FnMut(Span) -> Reply) -> Findings {
    let scope = scope(ranges, is_thorough).unwrap();
    let mut search = Search::new(scope.clone());
    while let Some(span) = search.next_read() {
        let is_named = |cell| scope.ranges.iter().any(|range| range.contains(cell));
        assert!(span.cells().all(is_named) && span.count() <= span.table().max_read().into());
        assert!(search.requests() < 300_000, "the search does not end");
        search.hear(device(span));
    }
    search.findings()
}

fn addresses(span: Span) -> RangeInclusive<u16> {
    span.first()..=span.last()
}

/// Holding registers that hold their address plus 1.
fn holding(runs: &[RangeInclusive<u16>], span: Span, miss: Reply) -> Reply {
    match addresses(span).all(|address| runs.iter().any(|run| run.contains(&address))) {
        _ if span.table() != Table::Holding => Reply::Refused(1),
        true => Reply::Values(addresses(span).map(|one| one.wrapping_add(1)).collect()),
        false => miss,
    }
}

fn plain(span: Span) -> Reply {
    holding(&RUNS, span, Reply::Refused(2))
}

fn in_state(findings: &Findings, state: State) -> Vec<RangeInclusive<u16>> {
    let stretches = findings.stretches().into_iter().filter(|one| one.state == state);
    stretches.map(|one| one.first..=one.last).collect()
}

#[track_caller]
fn assert_remark(findings: &Findings, part: &str) {
    let remarks = findings.remarks().join("\n");
    assert!(remarks.contains(part), "`{part}` is not in:\n{remarks}");
}

/// The profile loads, is only read, and makes no read that the device does not answer.
#[track_caller]
fn working_profile(findings: &Findings, mut device: impl FnMut(Span) -> Reply) -> String {
    let (target, settings) = target();
    let text = findings.profile(&target, &settings).unwrap();
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("found.toml"), &text).unwrap();
    let profile = crate::catalog::load("found.toml", folder.path(), &[]).unwrap();
    assert!(profile.points().iter().all(|point| !point.is_writable()));
    let used = findings.maps.iter().flat_map(|map| map.in_use()).map(Span::count);
    assert!(profile.points().len() >= used.sum());
    for request in ReadPlan::new(&profile, profile.points()).requests() {
        assert!(matches!(device(request.span()), Reply::Values(_)), "{request:?}");
    }
    text
}

#[test]
fn runs_are_found_to_their_ends_whatever_the_exception() {
    for code in [1, 2, 3, 4, 0x80] {
        let findings = search("", false, |span| holding(&RUNS, span, Reply::Refused(code)));
        assert_eq!(in_state(&findings, State::Answers), RUNS);
        assert!(findings.ending == Ending::Finished && findings.may_have_missed());
        assert!(findings.requests < 850, "{}", findings.requests);
    }
    let findings = search("40001-40100 holding:8000-10000", false, plain);
    let rows = findings.stretches();
    assert_eq!((&*rows[0].address, &*rows[0].plc), ("holding:0-41", "40001-40042"));
    assert_eq!(rows[0].values, [1, 2, 3, 4, 5, 6, 7, 8]);
    assert_eq!(rows.iter().map(|row| row.count).sum::<usize>(), 2101);
    assert_eq!(rows.last().unwrap().plc, "410001");
}

#[test]
fn exception_1_ends_a_table_unless_the_user_insists() {
    let findings = search("input coil", false, plain);
    assert!(findings.requests <= 6 && !findings.may_have_missed());
    assert_remark(&findings, "input: exception 1 says");
    let odd = |span| holding(&[50..=52], span, Reply::Refused(1));
    assert_eq!(in_state(&search("holding:0-99", true, odd), State::Answers), [50..=52]);
}

#[test]
fn a_lone_register_is_left_unasked_and_a_thorough_search_finds_it() {
    let device = |span| holding(&[0..=9, 7777..=7777], span, Reply::Refused(2));
    let quick = search("holding:0-9999", false, device);
    assert_eq!(quick.maps[0].at(7777), Cell::Unasked);
    assert_remark(&quick, "not asked; a block of up to 49 addresses may");
    let thorough = search("holding:0-9999", true, device);
    assert_eq!(in_state(&thorough, State::Answers), [0..=9, 7777..=7777]);
    assert!(!thorough.may_have_missed());
}

#[test]
fn the_limit_of_a_read_is_measured_and_kept_by_the_profile() {
    for (limit, refusal) in [
        (1, Reply::Refused(3)),
        (16, Reply::Refused(1)),
        (50, Reply::Silence),
        (64, Reply::Unclear),
    ] {
        let device = |span: Span| if span.count() > limit { refusal.clone() } else { plain(span) };
        let findings = search("holding", false, device);
        assert_eq!(in_state(&findings, State::Answers), RUNS);
        assert_remark(&findings, &format!("at most {limit} registers"));
        let text = working_profile(&findings, device);
        assert!(text.contains(&format!("max_read = {limit}\n")) && !text.contains("one_point"));
    }
}

#[test]
fn a_device_that_takes_only_pairs_is_read_in_pairs() {
    let device = |span: Span| match span.first() % 2 == 1 || span.count() % 2 == 1 {
        true => Reply::Refused(3),
        false => plain(span),
    };
    let findings = search("holding", false, device);
    assert_eq!(in_state(&findings, State::Answers), RUNS);
    assert_remark(&findings, "only in pairs");
    assert!(working_profile(&findings, device).contains("record = true"));
}

#[test]
fn silence_is_told_from_refusal_and_costs_few_timeouts() {
    let mut timeouts = 0;
    let findings = search("holding", false, |span| {
        let reply = holding(&[0..=41, 0x2000..=0x200B], span, Reply::Silence);
        timeouts += usize::from(reply == Reply::Silence);
        reply
    });
    assert_eq!(in_state(&findings, State::Answers), [0..=41, 0x2000..=0x200B]);
    assert!(in_state(&findings, State::Refused).is_empty() && timeouts < 60, "{timeouts}");
    assert_remark(&findings, "only the likeliest");
}

#[test]
fn padding_is_set_apart_and_left_out_of_the_profile() {
    for filler in [0, u16::MAX] {
        let value = |address| if (5003..5010).contains(&address) { address } else { filler };
        let device = |span| Reply::Values(addresses(span).map(value).collect());
        let findings = search("holding input", false, device);
        assert_eq!(in_state(&findings, State::Answers), [5003..=5009, 5003..=5009]);
        assert_eq!(in_state(&findings, State::Blank)[..2], [0..=5002, 5010..=65535]);
        assert_remark(&findings, "does not show that an address is in use");
        assert_remark(&findings, "may be the same registers");
        assert_eq!(working_profile(&findings, device).matches("[[point]]").count(), 14);
    }
    let (device, settings) = target();
    let full = search("holding", false, |span| holding(&[0..=65535], span, Reply::Silence));
    assert!(matches!(full.profile(&device, &settings), Err(RegistersError::TooManyPoints(_))));
}

#[test]
fn a_device_that_dies_at_any_moment_gives_a_partial_result_and_no_false_miss() {
    let requests = search("holding:0-1400", false, plain).requests;
    for death in [Reply::Silence, Reply::Unclear, Reply::Refused(4), Reply::Refused(2)] {
        for life in (2..requests).step_by(23) {
            let mut count = 0;
            let findings = search("holding:0-1400", false, |span| {
                count += 1;
                if count > life { death.clone() } else { plain(span) }
            });
            assert!(findings.ending == Ending::Lost && findings.stretches()[0].partial);
            assert!(!RUNS.into_iter().flatten().any(|one| findings.maps[0].at(one).is_miss()));
            working_profile(&findings, plain);
        }
    }
}

#[test]
fn a_short_outage_at_any_moment_hides_nothing() {
    for start in 1..search("holding:0-99", false, plain).requests {
        for length in [1, 3, 6] {
            let mut count = 0;
            let findings = search("holding:0-99", false, |span| {
                count += 1;
                if count > start && count <= start + length { Reply::Silence } else { plain(span) }
            });
            assert_eq!(in_state(&findings, State::Answers), RUNS[..2], "{start} {length}");
            assert_eq!(in_state(&findings, State::Silent), []);
        }
    }
}

#[test]
fn no_device_is_not_taken_for_a_device_without_registers() {
    for (ranges, is_thorough, most) in [("", false, 12), ("holding:0-9", true, 60)] {
        let findings = search(ranges, is_thorough, |_| Reply::Silence);
        assert!(findings.ending == Ending::NoReply && findings.requests <= most);
        assert!(findings.stretches().iter().all(|one| one.state == State::NotAsked));
    }
}

#[test]
fn bad_ranges_and_adam_are_refused() {
    for (ranges, part) in [("volts", "not a range"), ("holding:9-1", "backwards"), ("7", "PLC")] {
        assert!(scope(ranges, false).unwrap_err().to_string().contains(part));
    }
    assert!(matches!(scope(&"coil ".repeat(33), false), Err(RegistersError::TooManyRanges)));
    let (device, mut settings) = target();
    settings.protocol = Protocol::Adam;
    assert!(matches!(Scope::new(&["coil"], false, &device, &settings), Err(RegistersError::Adam)));
}

#[test]
fn on_random_devices_all_that_is_reported_is_true_and_a_thorough_search_misses_nothing() {
    let mut random = fastrand::Rng::with_seed(1);
    for round in 0..100 {
        let (base, is_thorough) = (if round % 4 < 2 { 0 } else { 65_236 }, round % 2 == 0);
        // Each value is one register, or two that cannot be parted.
        let (mut starts, mut ends, mut all) = (BTreeSet::new(), BTreeSet::new(), BTreeSet::new());
        let (mut address, has_pairs) = (0, random.bool());
        while address < 299 {
            let last = address + u16::from(has_pairs && random.bool());
            starts.insert(base + address);
            ends.insert(base + last);
            all.extend(base + address..=base + last);
            address = last + 1 + if random.u8(..8) == 0 { random.u16(1..40) } else { 0 };
        }
        let (limit, page) =
            (random.usize(2..=125), if has_pairs { 1 << 16 } else { random.u32(8..400) });
        let miss = if random.bool() { Reply::Silence } else { Reply::Refused(2) };
        let device = |span: Span| {
            let is_whole = starts.contains(&span.first()) && ends.contains(&span.last());
            let fits = span.count() <= limit
                && u32::from(span.first()) / page == u32::from(span.last()) / page;
            match is_whole && fits && addresses(span).all(|one| all.contains(&one)) {
                true => Reply::Values(addresses(span).collect()),
                false => miss.clone(),
            }
        };
        let findings = search(&format!("holding:{base}-{}", base + 299), is_thorough, device);
        for address in base..=base + 299 {
            let alone = device(Span::single(Table::Holding, address));
            match findings.maps[0].at(address) {
                Cell::Value(value) => assert!(value == address && all.contains(&address)),
                _ if is_thorough && all.contains(&address) => {
                    panic!("{round}: {address} is missed")
                }
                Cell::Unasked => assert!(!is_thorough),
                Cell::Refused(code) => assert_eq!(alone, Reply::Refused(code)),
                cell => assert_eq!((cell, alone), (Cell::Silent, Reply::Silence)),
            }
        }
        working_profile(&findings, device);
    }
}

/// With `--nocapture`, it prints the figures of the manual.
#[test]
fn most_addresses_of_the_built_in_profiles_are_found_in_few_requests() {
    let (mut all_found, mut all_there) = (0, 0);
    for name in Profile::builtin_names() {
        let (profile, rack) = (Arc::new(Profile::builtin(name, &[]).unwrap()), Rack::default());
        rack.add(profile.clone(), profile.link().id).unwrap();
        let device = |span: Span| {
            let (table, address, count) = (span.table(), span.first(), span.count() as u16);
            let request = Request::Read { table, address, count }.encode().unwrap();
            match *rack.with(0, |device| device.answer(&request)).unwrap() {
                [0x81..=0x84, code] => Reply::Refused(code),
                _ => Reply::Values(vec![1; span.count()]),
            }
        };
        let findings = search("", false, device);
        let readable = profile.points().iter().filter(|point| point.is_readable());
        let there =
            BTreeSet::from_iter(readable.filter_map(|one| one.span()).flat_map(Span::cells));
        let is_found = |cell: &&Span| {
            let mut maps = findings.maps.iter().filter(|map| map.table == cell.table());
            maps.any(|map| map.at(cell.first()).value().is_some())
        };
        let found = there.iter().filter(is_found).count();
        println!("{name}: {} requests, {found} of {}", findings.requests, there.len());
        assert!(findings.requests < 2500, "{name}");
        working_profile(&findings, device);
        (all_found, all_there) = (all_found + found, all_there + there.len());
    }
    println!("{all_found} of {all_there}");
    assert!(100 * all_found >= 90 * all_there);
}
