//! Finds the names that a glob matches, without trying it on those that start otherwise.

use wildmatch::WildMatch;

/// A test for the names that `pattern` matches, in any letter case.
pub(crate) fn glob(pattern: &str) -> impl Fn(&str) -> bool + use<> {
    let pattern = WildMatch::new_case_insensitive(pattern);
    move |name| pattern.matches(name)
}

/// Letter by letter, as a glob compares them.
fn folded(text: &str) -> impl Iterator<Item = char> {
    text.chars().flat_map(char::to_lowercase)
}

/// The positions in a list of named items, in the order of their names.
#[derive(Debug, Clone, Default)]
pub(crate) struct SortedNames(Vec<usize>);

impl SortedNames {
    pub(crate) fn new<T>(items: &[T], name: fn(&T) -> &str) -> Self {
        let mut positions = Vec::from_iter(0..items.len());
        positions.sort_by_cached_key(|at| String::from_iter(folded(name(&items[*at]))));
        Self(positions)
    }

    /// The positions of the `items` that match, lowest first. They must be those it was made of.
    pub(crate) fn matching<T>(
        &self,
        pattern: &str,
        items: &[T],
        name: fn(&T) -> &str,
    ) -> Vec<usize> {
        let start = Vec::from_iter(folded(pattern).take_while(|c| !matches!(c, '*' | '?')));
        let compare =
            |at: &usize| folded(name(&items[*at])).take(start.len()).cmp(start.iter().copied());
        let rest = &self.0[self.0.partition_point(|at| compare(at).is_lt())..];
        let mut found = rest[..rest.partition_point(|at| compare(at).is_eq())].to_vec();
        let matches = glob(pattern);
        found.retain(|at| matches(name(&items[*at])));
        found.sort_unstable();
        found
    }
}

#[test]
fn it_finds_what_trying_every_name_would() {
    let names =
        ["ch2.a", "CH10.a", "ch1.b", "ch1.a", "c", "d", "ΟΔΟΣ", "οδοσ1", "İl", "il", "温度1"];
    let sorted = SortedNames::new(&names, |name| name);
    for pattern in ["", "*", "Ch1*", "ch?.a", "*.a", "c", "ch", "e*", "ΟΔΟΣ*", "i*", "İ*", "温*"]
    {
        let all = Vec::from_iter((0..names.len()).filter(|at| glob(pattern)(names[*at])));
        assert_eq!(sorted.matching(pattern, &names, |name| name), all, "{pattern}");
    }
}
