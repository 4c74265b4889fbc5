//! One entry of the catalogue: an English message with holes, and its Chinese.

use thiserror::Error;

/// What a hole may hold, as the sign before its name in the Chinese says.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Content {
    /// `{name}`: a name, a path or a value, which is kept.
    Name,
    /// `{#name}`: a number, a time or an address, which is kept.
    Number,
    /// `{=name}`: whatever a person has typed, which is kept.
    Typed,
    /// `{*name}`: another message, which is translated.
    Message,
}

#[derive(Debug)]
pub struct Hole {
    pub content: Content,
    /// An earlier hole that holds the same text.
    pub repeats: Option<usize>,
    /// Nothing bounds it on one side, so it could swallow the words around the message.
    is_open: bool,
    /// Quotes or brackets bound it.
    is_enclosed: bool,
    /// It starts the message, and must leave what is joined before that alone.
    is_first: bool,
    /// It ends the message, and must leave what is joined after that alone.
    is_one_clause: bool,
}

/// A format string, taken apart. There is a text before each hole, and one after the last.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Pattern {
    pub texts: Vec<String>,
    pub names: Vec<String>,
}

#[derive(Debug)]
pub struct Template {
    pub english: Vec<String>,
    pub holes: Vec<Hole>,
    pub chinese: Vec<String>,
    /// The hole that follows each text of the Chinese.
    pub order: Vec<usize>,
}

#[derive(Debug, PartialEq, Error)]
pub enum TemplateError {
    #[error("the English has no hole `{0}`")]
    UnknownHole(String),
    #[error("the Chinese leaves out the hole `{0}`")]
    UnusedHole(String),
    #[error("two holes touch; write them as one")]
    HolesTouch,
    #[error("messages are translated line by line; give each line an entry")]
    TwoLines,
}

impl Pattern {
    pub fn parse(format: &str) -> Self {
        let (mut texts, mut names, mut text) = (Vec::new(), Vec::new(), String::new());
        let mut signs = format.chars().peekable();
        while let Some(sign) = signs.next() {
            let is_doubled = matches!(sign, '{' | '}') && signs.next_if_eq(&sign).is_some();
            if sign == '{' && !is_doubled {
                let inside = signs.by_ref().take_while(|sign| *sign != '}').collect::<String>();
                names.push(inside.split(':').next().unwrap_or_default().to_owned());
                texts.push(std::mem::take(&mut text));
            } else {
                text.push(sign);
            }
        }
        texts.push(text);
        Self { texts, names }
    }
}

impl Template {
    pub fn new(english: &str, chinese: &str) -> Result<Self, TemplateError> {
        if english.contains('\n') {
            return Err(TemplateError::TwoLines);
        }
        let (english, chinese) = (Pattern::parse(english), Pattern::parse(chinese));
        let names = &english.names;
        if english.texts.iter().take(names.len()).skip(1).any(String::is_empty) {
            return Err(TemplateError::HolesTouch);
        }
        let place_of = |name: &str| names.iter().position(|other| other == name);
        let mut unnamed = (0..names.len()).filter(|place| names[*place].is_empty());
        let (mut order, mut contents) = (Vec::new(), vec![None; names.len()]);
        for signed in &chinese.names {
            let (content, name) = match signed.split_at_checked(1) {
                Some(("#", name)) => (Content::Number, name),
                Some(("=", name)) => (Content::Typed, name),
                Some(("*", name)) => (Content::Message, name),
                _ => (Content::Name, signed.as_str()),
            };
            let place = if name.is_empty() { unnamed.next() } else { place_of(name) };
            let place = place.ok_or_else(|| TemplateError::UnknownHole(name.to_owned()))?;
            contents[place] = Some(content);
            order.push(place);
        }
        let hole = |(place, name): (usize, &String)| {
            let repeats = place_of(name).filter(|first| !name.is_empty() && *first < place);
            let content = contents[repeats.unwrap_or(place)];
            let (before, after) = (&english.texts[place], &english.texts[place + 1]);
            let is_bare = |text: Option<&String>| text.is_some_and(String::is_empty);
            let trails = order.last() == Some(&place) && is_bare(chinese.texts.last());
            Ok(Hole {
                content: content.ok_or_else(|| TemplateError::UnusedHole(name.clone()))?,
                repeats,
                is_open: before.is_empty() || after.is_empty(),
                is_enclosed: before.ends_with(['`', '"', '('])
                    && after.starts_with(['`', '"', ')']),
                is_first: before.is_empty(),
                is_one_clause: after.is_empty() && (!trails || is_bare(english.texts.first())),
            })
        };
        let holes = names.iter().enumerate().map(hole).collect::<Result<_, _>>()?;
        Ok(Self { english: english.texts, holes, chinese: chinese.texts, order })
    }

    /// Of two templates that fit, the one with more text of its own is meant.
    pub fn weight(&self) -> usize {
        self.english.iter().map(String::len).sum()
    }

    /// Words that every message of this template has.
    pub fn words(&self) -> impl Iterator<Item = &str> {
        self.english.iter().enumerate().flat_map(|(place, text)| {
            // A word that touches a hole may run on into it.
            let text = if place > 0 { text.trim_start_matches(is_letter) } else { text };
            words(if place < self.holes.len() { text.trim_end_matches(is_letter) } else { text })
        })
    }
}

impl Hole {
    pub fn takes(&self, text: &str) -> bool {
        match self.content {
            Content::Typed => true,
            Content::Name if self.is_enclosed => true,
            Content::Name => {
                !(text.is_empty() || is_joined(text) || self.is_open && is_prose(text))
            }
            Content::Number => {
                text.split(' ').next().is_some_and(|first| first.contains(char::is_numeric))
                    && !(is_joined(text)
                        || text.split(' ').any(|word| is_plain(word) && word.len() > 3))
            }
            Content::Message if self.is_first => !is_joined(text),
            Content::Message => !(self.is_one_clause && text.contains("; ")),
        }
    }
}

fn is_joined(text: &str) -> bool {
    text.contains("; ") || text.contains(": ") || text.ends_with([';', ':'])
}

fn is_plain(word: &str) -> bool {
    !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_lowercase())
}

fn is_letter(sign: char) -> bool {
    sign.is_ascii_alphabetic()
}

pub fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|sign| !is_letter(sign)).filter(|word| !word.is_empty())
}

/// Whether two plain words follow each other, as they do in a sentence and not in a name or a list.
pub fn is_prose(text: &str) -> bool {
    let following = text.split(' ').skip(1).map(|word| word.trim_end_matches([',', ';', ':', '.']));
    text.split(' ').zip(following).any(|(one, next)| is_plain(one) && is_plain(next))
}
