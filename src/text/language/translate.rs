//! Finds the templates that a finished English message was made from, and fills in their Chinese.

use std::collections::HashMap;
use std::rc::Rc;

use super::catalogue::Catalogue;
use super::template::{Content, Template, is_prose};

/// A longer line stays English.
const MAX_LINE_BYTES: usize = 4000;
/// How many places of a line's parts are tried. What is not translated by then stays English.
const MAX_STEPS: usize = 2000;
const MAX_DEPTH: usize = 16;
/// What joins two messages without a template.
const JOINTS: [(&str, &str); 2] = [("; ", "；"), (": ", "：")];

#[derive(Debug)]
pub struct Translation {
    pub text: String,
    /// The bytes of sentences for which there is no template.
    pub english_left: usize,
}

struct Search<'a> {
    templates: Vec<&'a Template>,
    /// `None` for a part that no template fits.
    tried: HashMap<&'a str, Option<Rc<Translation>>>,
    steps_left: usize,
    depth: usize,
}

impl Translation {
    fn kept(text: &str) -> Self {
        Self { text: text.to_owned(), english_left: if is_prose(text) { text.len() } else { 0 } }
    }
}

impl Catalogue {
    pub fn translate(&self, message: &str) -> Translation {
        let mut whole = Translation { text: String::new(), english_left: 0 };
        for line in message.split_inclusive('\n') {
            let words = line.trim();
            let (indent, rest) = line.split_at(line.len() - line.trim_start().len());
            whole.text += indent;
            match self.line(words) {
                Some(found) => {
                    whole.text += &found.text;
                    whole.english_left += found.english_left;
                }
                None => whole.text += words,
            }
            whole.text += &rest[words.len()..];
        }
        whole
    }

    fn line(&self, line: &str) -> Option<Rc<Translation>> {
        if line.len() > MAX_LINE_BYTES || is_quoted_from_a_file(line) {
            return None;
        }
        let templates = self.candidates(line);
        let mut search =
            Search { templates, tried: HashMap::new(), steps_left: MAX_STEPS, depth: 0 };
        Some(search.part(line))
    }
}

/// A pointed error draws `--> site.toml:3:1` and `3 | nam = "x"`.
fn is_quoted_from_a_file(line: &str) -> bool {
    let after_number = line.trim_start_matches(|sign: char| sign.is_ascii_digit() || sign == ' ');
    line.starts_with("--> ") || after_number.starts_with('|')
}

/// Leaves a space between hanzi and Latin, and none between hanzi.
fn append(text: &mut String, more: &str) {
    let is_hanzi = |sign: char| sign >= '\u{2E80}';
    let ends = text.trim_end().chars().next_back().zip(more.trim_start().chars().next());
    let has_space = text.ends_with(' ') || more.starts_with(' ');
    match ends {
        Some((one, next)) if is_hanzi(one) && is_hanzi(next) => {
            text.truncate(text.trim_end().len());
            return text.push_str(more.trim_start());
        }
        Some((one, next)) if is_hanzi(one) != is_hanzi(next) && !has_space => {
            text.extend((one.is_alphanumeric() && next.is_alphanumeric()).then_some(' '));
        }
        _ => {}
    }
    text.push_str(more);
}

/// Keeps the first of those that leave the least English.
fn keep_better(best: &mut Option<Translation>, found: Translation) {
    if best.as_ref().is_none_or(|best| found.english_left < best.english_left) {
        *best = Some(found);
    }
}

fn is_whole(best: &Option<Translation>) -> bool {
    best.as_ref().is_some_and(|best| best.english_left == 0)
}

impl<'a> Search<'a> {
    fn step(&mut self) -> bool {
        self.steps_left = self.steps_left.saturating_sub(1);
        self.steps_left > 0
    }

    fn part(&mut self, text: &'a str) -> Rc<Translation> {
        self.known(text).unwrap_or_else(|| Rc::new(Translation::kept(text)))
    }

    fn known(&mut self, text: &'a str) -> Option<Rc<Translation>> {
        if let Some(found) = self.tried.get(text) {
            return found.clone();
        }
        if self.depth == MAX_DEPTH {
            return None;
        }
        self.depth += 1;
        let mut best = None;
        for place in 0..self.templates.len() {
            let template = self.templates[place];
            if let Some(rest) = text.strip_prefix(&template.english[0])
                && template.english.last().is_some_and(|end| text.ends_with(end))
                && !is_whole(&best)
            {
                self.fit(template, rest, &mut Vec::new(), &mut best);
            }
        }
        self.join(text, &mut best);
        self.depth -= 1;
        let best = best.map(Rc::new);
        self.tried.insert(text, best.clone());
        best
    }

    /// Tries each way to share `rest` among the holes that are not yet `filled`.
    fn fit(
        &mut self,
        template: &Template,
        rest: &'a str,
        filled: &mut Vec<&'a str>,
        best: &mut Option<Translation>,
    ) {
        let Some(hole) = template.holes.get(filled.len()) else {
            if rest.is_empty() {
                keep_better(best, self.fill(template, filled));
            }
            return;
        };
        let next = template.english[filled.len() + 1].as_str();
        let ends = match filled.len() + 1 == template.holes.len() {
            true => Vec::from_iter(rest.strip_suffix(next).map(str::len)),
            false => Vec::from_iter(rest.match_indices(next).map(|(end, _)| end)),
        };
        for end in ends {
            if is_whole(best) || !self.step() {
                return;
            }
            let text = &rest[..end];
            if hole.repeats.map_or_else(|| hole.takes(text), |first| filled[first] == text) {
                filled.push(text);
                self.fit(template, &rest[end + next.len()..], filled, best);
                filled.pop();
            }
        }
    }

    fn fill(&mut self, template: &Template, filled: &[&'a str]) -> Translation {
        let mut whole = Translation { text: template.chinese[0].clone(), english_left: 0 };
        for (place, after) in template.order.iter().zip(&template.chinese[1..]) {
            if template.holes[*place].content == Content::Message {
                let inner = self.part(filled[*place]);
                append(&mut whole.text, &inner.text);
                append(&mut whole.text, after);
                whole.english_left += inner.english_left;
            } else {
                whole.text.extend([filled[*place], after]);
            }
        }
        whole
    }

    /// Tries `text` as two messages, or as a name and a message about it.
    fn join(&mut self, text: &'a str, best: &mut Option<Translation>) {
        for (joint, chinese) in JOINTS {
            for (place, _) in text.match_indices(joint) {
                if is_whole(best) || !self.step() {
                    return;
                }
                let (head, tail) = (&text[..place], &text[place + joint.len()..]);
                // The page looks for `NAME: ` at the start of an error.
                let is_name = joint == ": " && !head.contains(' ');
                let first = if is_name { None } else { self.known(head) };
                let second = self.known(tail);
                if first.is_some() || second.is_some() {
                    let first = first.unwrap_or_else(|| Rc::new(Translation::kept(head)));
                    let second = second.unwrap_or_else(|| Rc::new(Translation::kept(tail)));
                    let joint = if is_name { joint } else { chinese };
                    let text = [&first.text, joint, &second.text].concat();
                    let english_left = first.english_left + second.english_left;
                    keep_better(best, Translation { text, english_left });
                }
            }
        }
    }
}
