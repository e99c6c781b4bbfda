//! Sentences and tables that are shown in a terminal, or within someone else's page.

use std::fmt;

use super::page::Page;
use super::table::Table;

#[derive(Default)]
pub(crate) struct Passage(Vec<Part>);

enum Part {
    Text(String),
    Table(Table),
}

impl Passage {
    pub(crate) fn text(&mut self, text: impl Into<String>) {
        self.0.push(Part::Text(text.into()));
    }

    pub(crate) fn table(&mut self, table: Table) {
        self.0.push(Part::Table(table));
    }

    pub(crate) fn html(&self) -> String {
        let mut page = Page::default();
        for part in &self.0 {
            match part {
                Part::Text(text) => {
                    text.lines().filter(|line| !line.is_empty()).for_each(|line| page.text(line))
                }
                Part::Table(table) => page.table(table),
            }
        }
        page.fragment()
    }
}

/// Each part starts a line.
impl fmt::Display for Passage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lines = self.0.iter().map(|part| match part {
            Part::Text(text) => text.clone(),
            Part::Table(table) => table.to_string(),
        });
        f.write_str(&lines.collect::<Vec<_>>().join("\n"))
    }
}
