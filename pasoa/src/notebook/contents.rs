//! A notebook's text, read as people save it and written back with only one row changed.

use std::path::{Path, PathBuf};

use super::cell::{self, Decimals};
use super::grid::{self, Header, Record};
use crate::encoding::{Encoding, Unreadable};
use crate::error::{Error, Result};
use crate::experiment::MAX_ROWS;
use crate::model::{Compiled, Row};

const LINE_ENDS: [&str; 3] = ["\r\n", "\n", "\r"];

#[derive(Clone)]
pub(crate) struct Notebook {
    path: PathBuf,
    encoding: Encoding,
    text: String,
    header: Header,
    /// The rows that hold an experiment.
    records: Vec<Record>,
    /// No text that is added can change how the rows up to this one read. The last row can change,
    /// if it ends within quotation marks.
    settled: Record,
    decimals: Decimals,
}

fn at_line(path: &Path, line: usize, fault: &str) -> Error {
    Error::Data(format!("{}, line {line}: {fault}", path.display()))
}

impl Notebook {
    /// An empty file is a notebook with no rows.
    pub(crate) fn read(model: &Compiled, path: &Path, bytes: &[u8]) -> Result<Self> {
        let (encoding, mut text) = Encoding::decode(bytes).map_err(|unreadable| {
            let fault = match unreadable {
                Unreadable::Document => "it is a spreadsheet's own format; save it as CSV",
                Unreadable::Utf32 => "it is in UTF-32; save it as UTF-8",
                Unreadable::Binary => "it is damaged, or not a text file; save it again as CSV",
            };
            Error::Data(format!("{}: {fault}", path.display()))
        })?;
        if cell::trimmed(&text).is_empty() {
            text += &(model.columns().collect::<Vec<_>>().join(",") + "\n");
        }
        Self::parse(model, path, encoding, text)
    }

    fn parse(model: &Compiled, path: &Path, encoding: Encoding, text: String) -> Result<Self> {
        let names: Vec<&str> = model.columns().collect();
        let header =
            Header::find(&text, &names).map_err(|(line, fault)| at_line(path, line, &fault))?;
        let mut notebook = Self {
            path: path.to_owned(),
            records: Vec::new(),
            settled: header.record.clone(),
            decimals: Decimals::for_separator(header.separator),
            encoding,
            text,
            header,
        };
        notebook.read_unsettled(&names)?;
        Ok(notebook)
    }

    fn read_unsettled(&mut self, names: &[&str]) -> Result<()> {
        self.records.pop_if(|last| last.span.start > self.settled.span.start);
        let mut last = None;
        for record in grid::records_after(&self.text, &self.settled, self.header.separator) {
            let at = |fault: String| at_line(&self.path, record.line, &fault);
            if self.holds_experiment(&record, names).map_err(at)? {
                if self.records.len() == MAX_ROWS {
                    return Err(at(format!("a notebook holds at most {MAX_ROWS} rows")));
                }
                let cells = self.header.places.iter().filter_map(|&place| record.cells.get(place));
                cells.for_each(|cell| self.decimals.learn_from(cell));
                self.records.push(record.clone());
            }
            if let Some(previous) = last.replace(record) {
                self.settled = previous;
            }
        }
        Ok(())
    }

    /// Blank rows, comments and repeats of the header don't.
    fn holds_experiment(&self, record: &Record, names: &[&str]) -> Result<bool, String> {
        let raw = &self.text[record.span.clone()];
        let cells = &record.cells;
        let places = &self.header.places;
        let width = self.header.record.cells.len();
        if raw.matches('"').count() % 2 == 1 && cells.iter().any(|cell| cell.contains(['\r', '\n']))
        {
            return Err(
                "a quotation mark opens here and never closes, which would hide the rows after it"
                    .into(),
            );
        }
        let own =
            || places.iter().map(|&place| cell::trimmed(cells.get(place).unwrap_or_default()));
        let repeats_header =
            own().zip(names).all(|(cell, name)| grid::key(cell) == grid::key(name));
        let spills = cells.iter().skip(width).any(|cell| !cell::trimmed(cell).is_empty());
        let is_comment =
            raw == "```" || (raw.starts_with("# ") && (places.contains(&0) || cells.len() < width));
        // A lone cell with separators in it is a whole row that was pasted into one column.
        let is_pasted = cells.len() == 1 && raw.contains([',', ';', '\t']);
        let is_blank = own().all(str::is_empty) && !spills && !is_pasted;
        if is_comment || repeats_header || is_blank {
            return Ok(false);
        }
        if spills || (is_pasted && width > 1) {
            return Err(format!(
                "the header has {width} cells and this row has {}; check its separators and decimal marks",
                cells.len()
            ));
        }
        Ok(true)
    }

    fn at(&self, index: usize, place: Option<usize>, fault: &dyn std::fmt::Display) -> Error {
        let heading = |place: usize| cell::trimmed(&self.header.record.cells[place]);
        let column = place
            .map(|place| format!(", column {} ({})", place + 1, heading(place)))
            .unwrap_or_default();
        Error::Data(format!(
            "{}, line {}{column}: {fault}",
            self.path.display(),
            self.records[index].line
        ))
    }

    /// Gives an error about row `index` its line, and the column that it opens by naming.
    pub(crate) fn locate(&self, index: usize, error: &Error) -> Error {
        let message = error.to_string();
        let cells = &self.header.record.cells;
        let name = message.strip_prefix('`').and_then(|rest| rest.split('`').next());
        self.at(
            index,
            name.and_then(|name| grid::columns_named(cells, name).first().copied()),
            error,
        )
    }

    fn row(&self, model: &Compiled, index: usize) -> Result<Row> {
        let kinds = model.designs.kinds.iter().chain(&model.observations.kinds);
        let read =
            self.header.places.iter().zip(kinds).enumerate().map(|(scalar, (&place, &kind))| {
                let value = match self
                    .decimals
                    .read(self.records[index].cells.get(place).unwrap_or_default(), kind)
                {
                    Ok(value) if value.is_nan() && scalar < model.designs.len() => {
                        Err("a design can't be missing; fill it in, or delete the row".into())
                    }
                    other => other,
                };
                value.map_err(|fault| self.at(index, Some(place), &fault))
            });
        let mut design = read.collect::<Result<Vec<f64>>>()?;
        let observation = design.split_off(model.designs.len());
        model.row(design, observation).map_err(|error| self.locate(index, &error))
    }

    pub(crate) fn rows(&self, model: &Compiled) -> Result<Vec<Row>> {
        (0..self.records.len()).map(|index| self.row(model, index)).collect()
    }

    /// The header and the rows as the user wrote them, with their own columns.
    pub(crate) fn cells(&self) -> Vec<Vec<String>> {
        let all = [&self.header.record].into_iter().chain(&self.records);
        all.map(|record| record.cells.iter().map(str::to_owned).collect()).collect()
    }

    /// The place of one of the user's own columns.
    pub(crate) fn extra_column(&self, name: &str) -> Option<usize> {
        grid::columns_named(&self.header.record.cells, name)
            .into_iter()
            .find(|place| !self.header.places.contains(place))
    }

    pub(crate) fn bytes(&self) -> Result<Vec<u8>> {
        self.encoding
            .encode(&self.text)
            .map_err(|fault| Error::Data(format!("{}: {fault}", self.path.display())))
    }

    fn line_end(&self) -> &'static str {
        let after = &self.text[self.header.record.span.end..];
        LINE_ENDS.into_iter().find(|end| after.starts_with(end)).unwrap_or("\n")
    }

    /// Adds a row, and checks that it reads back the same. After an error, read the file again.
    pub(crate) fn push(
        &mut self,
        model: &Compiled,
        row: &Row,
        extras: &[(usize, String)],
    ) -> Result<()> {
        let mut cells = vec![String::new(); self.header.record.cells.len()];
        let kinds = model.designs.kinds.iter().chain(&model.observations.kinds);
        for ((&place, value), &kind) in self.header.places.iter().zip(row.values()).zip(kinds) {
            cells[place] = self.decimals.write(value, kind);
        }
        for (place, text) in extras {
            cells.get_mut(*place).into_iter().for_each(|cell| *cell = cell::as_text(text));
        }
        let separator = char::from(self.header.separator);
        let quote = |cell: &String| match cell.contains([separator, '"', '\r', '\n', '#']) {
            true => format!("\"{}\"", cell.replace('"', "\"\"")),
            false => cell.clone(),
        };
        let line = cells.iter().map(quote).collect::<Vec<_>>().join(&separator.to_string());
        let gap = if self.text.ends_with(['\r', '\n']) { "" } else { self.line_end() };
        let count = self.records.len();
        self.text += &format!("{gap}{line}{}", self.line_end());
        self.read_unsettled(&model.columns().collect::<Vec<_>>())?;
        if self.records.len() == count + 1 && self.row(model, count)?.is_same(row) {
            return Ok(());
        }
        Err(Error::Data(format!(
            "{}: a new row would not read back as written; check the end of the file",
            self.path.display()
        )))
    }

    /// Removes the last row. After an error, read the file again.
    pub(crate) fn pop(&mut self, model: &Compiled) -> Result<()> {
        let span = self.records.last().map_or(0..0, |record| record.span.clone());
        let after = &self.text[span.end..];
        let after = LINE_ENDS.into_iter().find_map(|end| after.strip_prefix(end)).unwrap_or(after);
        let text = format!("{}{after}", &self.text[..span.start]);
        *self = Self::parse(model, &self.path, self.encoding, text)?;
        // The last row may have been the only sign of which decimal mark the others use.
        self.rows(model).map(drop)
    }
}
