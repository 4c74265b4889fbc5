use super::{Label, Valid};

/// One value of an enum, or one flag.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Choice {
    pub(crate) code: i64,
    pub(crate) name: String,
    pub(crate) label: Label,
    pub(crate) unit: Option<String>,
    /// The readings that are possible with it, and those for readings in other units.
    pub(crate) valid: Option<Valid>,
    pub(crate) valid_in: Vec<(String, Valid)>,
}

impl Choice {
    pub(crate) fn plain(code: i64, name: String) -> Self {
        Self { code, name, label: Label::default(), unit: None, valid: None, valid_in: Vec::new() }
    }

    /// The number in the register, or a flag's bit number.
    pub fn code(&self) -> i64 {
        self.code
    }

    /// The name that users read and type.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The name for people, which may be empty.
    pub fn label(&self) -> &Label {
        &self.label
    }
}

/// `choices` are sorted by code.
pub(crate) fn with_code(choices: &[Choice], code: i64) -> Option<&Choice> {
    choices.get(choices.binary_search_by_key(&code, Choice::code).ok()?)
}

/// The one choice that `text` names: exactly, in another letter case, or by its label.
pub(crate) fn named<'a>(choices: &'a [Choice], text: &str) -> Option<&'a Choice> {
    let lower = text.to_lowercase();
    let is_same = |name: &str| !name.is_empty() && name.to_lowercase() == lower;
    let only = |matches: &dyn Fn(&Choice) -> bool| {
        let mut found = choices.iter().filter(|choice| matches(choice));
        found.next().filter(|_| found.next().is_none())
    };
    only(&|choice| choice.name == text).or_else(|| only(&|choice| is_same(&choice.name))).or_else(
        || only(&|choice| is_same(&choice.label.english) || is_same(&choice.label.chinese)),
    )
}

/// The names of the flags set in `bits`. A bit without a name is `bit5`.
pub(crate) fn flag_names(choices: &[Choice], bits: u64) -> Vec<String> {
    let name =
        |bit| with_code(choices, bit).map_or_else(|| format!("bit{bit}"), |c| c.name.clone());
    (0..64).filter(|bit| bits >> bit & 1 == 1).map(name).collect()
}
