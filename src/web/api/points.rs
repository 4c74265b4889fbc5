//! What a page needs to show a point or to edit it.

use fieldhand_device::{Choice, Form, Point};
use schemars::JsonSchema;
use serde::Serialize;

use crate::site::Computed;
use crate::text::Language;

/// About what the choices of one reply may take. Thousands of points can share one long enum, and
/// the reply has it for each.
const MAX_CHOICE_BYTES: usize = 64_000_000;

/// Describes the points of one reply.
pub struct Describer {
    language: Language,
    choice_bytes: usize,
}

#[derive(Serialize, JsonSchema)]
pub struct Described {
    name: String,
    pub label: String,
    form: FormName,
    /// Of an enum or flags.
    choices: Vec<Labelled>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename = "Form", rename_all = "lowercase")]
pub enum FormName {
    Number,
    Bool,
    Choice,
    Flags,
    DateTime,
    Text,
}

#[derive(Serialize, JsonSchema)]
pub struct Labelled {
    pub name: String,
    pub label: String,
}

pub fn label_of(point: &Point, language: Language) -> String {
    let label = language.label(point.label());
    if label.is_empty() { point.name() } else { label }.to_owned()
}

fn labelled(choice: &Choice, language: Language) -> Labelled {
    // A choice that has only a Chinese label is known by its name in English.
    let label = language.label(choice.label());
    let is_foreign = !language.is_chinese() && label.contains(|c| c >= '\u{2E80}');
    let label = if label.is_empty() || is_foreign { choice.name() } else { label };
    Labelled { name: choice.name().to_owned(), label: label.to_owned() }
}

impl From<Form> for FormName {
    fn from(form: Form) -> Self {
        match form {
            Form::Number => Self::Number,
            Form::Bool => Self::Bool,
            Form::Choice => Self::Choice,
            Form::Flags => Self::Flags,
            Form::DateTime => Self::DateTime,
            _ => Self::Text,
        }
    }
}

impl From<&Computed> for Described {
    fn from(computed: &Computed) -> Self {
        let name = computed.name().to_owned();
        Self { label: name.clone(), name, form: computed.form().into(), choices: Vec::new() }
    }
}

impl Describer {
    pub fn new(language: Language) -> Self {
        Self { language, choice_bytes: 0 }
    }

    pub fn describe(&mut self, point: &Point) -> Described {
        let language = self.language;
        let listed = if self.choice_bytes < MAX_CHOICE_BYTES { point.choices() } else { &[] };
        let choices = Vec::from_iter(listed.iter().map(|choice| labelled(choice, language)));
        let size = |one: &Labelled| size_of::<Labelled>() + one.name.len() + one.label.len();
        self.choice_bytes += choices.iter().map(size).sum::<usize>();
        Described {
            name: point.name().to_owned(),
            label: label_of(point, language),
            form: point.form().into(),
            choices,
        }
    }
}

#[test]
fn one_reply_lists_only_so_many_choices() {
    let profile = fieldhand_device::Profile::builtin("flex4025", &[]).unwrap();
    let point = profile.points().iter().find(|point| !point.choices().is_empty()).unwrap();
    let mut describer =
        Describer { language: Language::English, choice_bytes: MAX_CHOICE_BYTES - 1 };
    assert_eq!(describer.describe(point).choices.len(), point.choices().len());
    assert!(describer.describe(point).choices.is_empty());
}
