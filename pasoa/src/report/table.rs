//! A table of text, for a terminal or a page.

use std::fmt::Display;

/// Rows of cells. The first is the heading.
pub(crate) struct Table(pub(crate) Vec<Vec<String>>);

impl Table {
    pub(crate) fn new(heading: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> Self {
        Self(
            [heading.iter().map(|&cell| cell.to_owned()).collect()]
                .into_iter()
                .chain(rows)
                .collect(),
        )
    }
}

impl Display for Table {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let width = |column: usize| {
            self.0
                .iter()
                .filter_map(|row| Some(row.get(column)?.chars().count()))
                .max()
                .unwrap_or(0)
        };
        let widths: Vec<usize> = (0..self.0.first().map_or(0, Vec::len)).map(width).collect();
        let pad = |(cell, width): (&String, &usize)| {
            format!("{cell}{}", " ".repeat(width - cell.chars().count() + 2))
        };
        let lines: Vec<String> = self
            .0
            .iter()
            .map(|row| row.iter().zip(&widths).map(pad).collect::<String>().trim_end().to_owned())
            .collect();
        f.write_str(&lines.join("\n"))
    }
}
