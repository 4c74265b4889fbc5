//! The planner's limits, for any layout of points.

use fieldhand_device::{Memory, Profile, ReadPlan, Span, WritePlan};
use fieldhand_wire::Request;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::load;

/// For each point: the gap before it, its type, and whether it is asked for.
type Layout = Vec<(u16, usize, bool)>;

fn layouts() -> impl Strategy<Value = Layout> {
    prop::collection::vec(
        (prop_oneof![4 => Just(0u16), 1 => 1u16..4], 0usize..3, any::<bool>()),
        1..40,
    )
}

fn build(layout: &Layout, limit: usize, gaps: &str) -> (Profile, Vec<String>) {
    let (mut text, mut address, mut asked) = (String::new(), 0, Vec::new());
    for (index, (gap, kind, is_asked)) in layout.iter().enumerate() {
        address += gap;
        text += &format!(
            "[[point]]\nname = 'p{index}'\naddress = {address}\ntype = 'u{}'\naccess = 'rw'\n",
            16 << kind
        );
        address += 1 << kind;
        asked.extend((*is_asked || index == 0).then(|| format!("p{index}")));
    }
    (
        load(&format!(
            "{text}[requests]\nmax_read = {limit}\nmax_write = {limit}\ngaps = '{gaps}'"
        ))
        .unwrap(),
        asked,
    )
}

/// The fewest requests, by trying every place to end each.
fn fewest(wanted: &[Span], is_allowed: impl Fn(Span) -> bool) -> usize {
    let mut best = vec![0];
    for (end, last) in wanted.iter().enumerate() {
        let joined = |start: usize| {
            Span::new(
                last.table(),
                wanted[start].first(),
                usize::from(last.last() - wanted[start].first()) + 1,
            )
            .unwrap()
        };
        best.push(
            (0..=end)
                .filter(|start| is_allowed(joined(*start)))
                .map(|start| best[start] + 1)
                .min()
                .unwrap(),
        );
    }
    best[wanted.len()]
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(2), failure_persistence: None, ..Default::default() })]

    #[test]
    fn reads_are_the_fewest_that_keep_the_limits_and_split_no_value(
        layout in layouts(), limit in 4usize..20, gaps in prop::sample::select(&["never", "points", "any"][..]),
    ) {
        let (profile, asked) = build(&layout, limit, gaps);
        let points = profile.select(&asked).unwrap();
        let wanted: Vec<Span> = points.iter().filter_map(|point| point.span()).collect();
        let crossable = if gaps == "never" { &points[..] } else { profile.points() };
        let may_read = |cell| gaps == "any" || crossable.iter().any(|point| point.span().unwrap().contains(cell));
        let is_allowed = |span: Span| span.count() <= limit && span.cells().all(may_read);

        let plan = ReadPlan::new(&profile, &points);
        prop_assert!(plan.requests().iter().all(|request| is_allowed(request.span())));
        prop_assert!(wanted.iter().all(|span| plan.requests().iter().any(|request| request.span().contains(*span))));
        prop_assert_eq!(plan.requests().len(), fewest(&wanted, is_allowed));
    }

    #[test]
    fn writes_touch_each_assigned_register_once_and_no_other(layout in layouts(), limit in 4usize..20) {
        let (profile, asked) = build(&layout, limit, "any");
        let assignments = profile.assignments(&asked.iter().map(|name| format!("{name}=1")).collect::<Vec<_>>()).unwrap();
        let wanted: Vec<Span> = assignments.iter().filter_map(|assignment| assignment.point().span()).collect();
        let plan = WritePlan::new(&profile, &assignments, &Memory::default()).unwrap();
        let spans: Vec<Span> = plan.requests().iter().map(|request| match Request::parse(request.pdu()).unwrap() {
            Request::WriteRegister { address, .. } => Span::single(wanted[0].table(), address),
            Request::WriteRegisters { address, registers } => Span::new(wanted[0].table(), address, registers.count()).unwrap(),
            other => panic!("{other:?}"),
        }).collect();

        let cells = |spans: &[Span]| spans.iter().flat_map(|span| span.cells()).collect::<Vec<_>>();
        prop_assert_eq!(cells(&spans), cells(&wanted));
        prop_assert!(wanted.iter().all(|value| spans.iter().any(|span| span.contains(*value) && span.count() <= limit)));
        let is_allowed = |span: Span| span.count() <= limit && span.cells().all(|cell| cells(&wanted).contains(&cell));
        prop_assert_eq!(spans.len(), fewest(&wanted, is_allowed));
    }
}
