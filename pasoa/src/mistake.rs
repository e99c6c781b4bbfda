//! A mistake in a model's text, with its place.

use std::fmt;

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};
use pasoa_syntax::file::Located;

/// The most characters of a line that are looked at, from the mistake on.
const MAX_SHOWN: usize = 200;

/// A mistake in a model's text. It displays with its place, and its line underlined.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Mistake {
    /// The file's path, or `<model>` for text that came from no file.
    pub file: String,
    /// From 1.
    pub line: usize,
    /// In characters, from 1.
    pub column: usize,
    /// What is wrong, and how to mend it.
    pub message: String,
    #[serde(skip)]
    shown: String,
}

impl Mistake {
    pub(crate) fn new(file: &str, text: &str, Located { message, bytes }: Located) -> Self {
        let (before, rest) = text.split_at(text.floor_char_boundary(bytes.start));
        let line_start = before.rfind('\n').map_or(0, |end| end + 1);
        let line = 1 + before.matches('\n').count();
        let lead = &before[line_start..];
        let rest: String = rest.chars().take_while(|&c| c != '\n').take(MAX_SHOWN).collect();
        let underlined = lead.len()..lead.len() + rest.floor_char_boundary(bytes.len());
        let snippet = Snippet::source(format!("{lead}{rest}\n"))
            .path(file)
            .line_start(line)
            .annotation(AnnotationKind::Primary.span(underlined));
        let shown = Renderer::plain()
            .render(&[Level::ERROR.no_name().primary_title(&message).element(snippet)]);
        Self { file: file.to_owned(), line, column: 1 + lead.chars().count(), message, shown }
    }
}

impl fmt::Display for Mistake {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.shown)
    }
}
