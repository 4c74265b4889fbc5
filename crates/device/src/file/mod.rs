//! TOML files whose mistakes are shown with file, line, caret and a suggestion.

mod pair;
mod scalars;
mod short;
mod syntax;

use std::fmt;
use std::ops::Range;

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};
use serde::Deserialize;
use serde::de::DeserializeOwned;

pub use pair::Pair;
pub use scalars::{At, Exact, Literal, Time};
pub use short::Short;
pub(crate) use short::ShortSchema;

/// The text of a file, and the name to show for it.
#[derive(Debug, Clone)]
pub struct Source {
    name: String,
    text: String,
}

/// A mistake in a file, drawn with the line that holds it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct FileError(Box<Mistake>);

#[derive(Debug, Clone, PartialEq, Eq)]
struct Mistake {
    drawn: String,
    words: String,
    offset: usize,
}

impl Source {
    /// Takes text that is already decoded.
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Self {
        Self { name: name.into(), text: text.into() }
    }

    /// The name shown in errors.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The text.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// Reads the file, which must say `format = N` with N from 1 to `newest_format`.
    ///
    /// The format is judged first, so that a newer file is not blamed for its new keys.
    pub fn parse<T: DeserializeOwned>(&self, newest_format: i64) -> Result<T, FileError> {
        let explain = |error| syntax::explain(self, &error);
        let document = toml::de::DeTable::parse(&self.text).map_err(explain)?;
        document.get_ref().values().try_for_each(|value| syntax::check_paths(self, value))?;
        let Some(stated) = document.get_ref().get("format") else {
            let help = format!("start the file with the line `format = {newest_format}`");
            return Err(self.error(0..0, "the file does not state its format", help));
        };
        let format = i64::deserialize(toml::de::ValueDeserializer::from(stated.clone()));
        let format = format.map_err(explain)?;
        if !(1..=newest_format).contains(&format) {
            let help = format!(
                "this version reads format {newest_format}; a newer file needs a newer fieldhand"
            );
            return Err(self.error(stated.span(), format!("unknown format {format}"), help));
        }
        T::deserialize(toml::de::Deserializer::from(document)).map_err(explain)
    }

    /// An error that points at `span`. `help` is the way out, and may be empty.
    pub fn error(
        &self,
        span: Range<usize>,
        message: impl AsRef<str>,
        help: impl AsRef<str>,
    ) -> FileError {
        let is_inside = self.text.get(span.clone()).is_some();
        let span = if is_inside { span } else { 0..0 };
        // A table's span covers many lines, and its first says enough.
        let line_length = self.text[span.clone()].find(['\r', '\n']).unwrap_or(span.len());
        let caret = AnnotationKind::Primary.span(span.start..span.start + line_length);
        let mut report = Level::ERROR
            .no_name()
            .primary_title(message.as_ref())
            .element(Snippet::source(&self.text).path(&self.name).annotation(caret));
        if !help.as_ref().is_empty() {
            report = report.element(Level::HELP.message(help.as_ref()));
        }
        let words = match help.as_ref() {
            "" => message.as_ref().to_owned(),
            help => format!("{}; {help}", message.as_ref()),
        };
        let drawn = Renderer::plain().render(&[report]);
        FileError(Box::new(Mistake { drawn, words, offset: span.start }))
    }
}

impl FileError {
    /// The mistake and the way out, without the drawing.
    pub fn words(&self) -> &str {
        &self.0.words
    }

    /// Where it begins in the text, in bytes.
    pub fn offset(&self) -> usize {
        self.0.offset
    }
}

impl fmt::Display for FileError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.drawn)
    }
}

impl std::error::Error for FileError {}
