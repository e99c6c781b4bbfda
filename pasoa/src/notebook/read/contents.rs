//! A notebook's text, read as people save it.

use std::fmt::Display;
use std::sync::Arc;

use super::cell::{self, Cell, Decimals};
use super::filter::Filter;
use super::grid::{self, Record};
use super::header::Header;
use super::headings::key;
use super::lines::{Judge, Line};
use super::remark::{Placed, Remark};
use super::sought::Sought;
use super::workbook::{self, Sheet};
use crate::encoding::{Encoding, Unreadable};
use crate::error::{Error, Result};
use crate::experiment::MAX_ROWS;
use crate::model::{Compiled, Row};
use crate::notebook::source::Notebook;
use crate::notebook::write::style::Style;
use crate::text;

#[derive(Clone)]
pub(crate) enum Format {
    Text(Encoding),
    /// A workbook's sheet, by its name.
    Sheet(String),
}

#[derive(Clone)]
pub(crate) struct Contents {
    pub(crate) source: Arc<Notebook>,
    pub(crate) format: Format,
    pub(crate) text: String,
    pub(crate) header: Header,
    pub(crate) filter: Filter,
    pub(crate) style: Style,
    /// The rows that hold an experiment.
    pub(crate) records: Vec<Record>,
    /// The last in the file, of any kind.
    pub(crate) last: Record,
    pub(crate) remarks: Vec<Placed>,
    /// Whether how some row reads depends on the other rows' labels.
    pub(crate) has_labels: bool,
}

fn place_name(source: &Notebook, format: &Format, line: usize) -> String {
    match format {
        Format::Text(_) => format!("{}, line {line}", source.path.display()),
        Format::Sheet(name) => {
            format!("{}, sheet {}, row {line}", source.path.display(), text::quoted(name))
        }
    }
}

/// The columns to choose rows by, and then the model's.
fn new_header(model: &Compiled, source: &Notebook) -> Result<String> {
    let mut headings: Vec<String> = Sought::new(model, source)?.headings().collect();
    for (heading, _) in source.conditions.iter().rev() {
        if !headings.iter().any(|known| key(known) == key(heading)) {
            headings.insert(0, heading.clone());
        }
    }
    Ok(text::csv_line(headings.into_iter()) + "\n")
}

impl Contents {
    /// An empty file is a notebook with no rows.
    pub(crate) fn read(model: &Compiled, source: &Arc<Notebook>, bytes: &[u8]) -> Result<Self> {
        let refuse = |fault: &str| Err(Error::Data(format!("{}: {fault}", source.path.display())));
        match Encoding::decode(bytes) {
            Ok((encoding, mut text)) => {
                if cell::trimmed(&text).is_empty() {
                    text += &new_header(model, source)?;
                }
                Self::parse(model, source, Format::Text(encoding), text)
            }
            Err(Unreadable::Document) => match workbook::sheets(bytes) {
                Ok(sheets) if sheets.is_empty() => refuse("this workbook has no sheets"),
                Ok(sheets) => Self::from_sheets(model, source, sheets),
                Err(fault) => {
                    refuse(&format!("it can't be read as a workbook ({fault}); save it as CSV"))
                }
            },
            Err(Unreadable::Utf32) => refuse("it is in UTF-32; save it as UTF-8"),
            Err(Unreadable::Binary) => {
                refuse("it is damaged, or not a text file; save it again as CSV")
            }
        }
    }

    /// The first sheet that has the model's columns, or else the error of the longest.
    fn from_sheets(
        model: &Compiled,
        source: &Arc<Notebook>,
        mut sheets: Vec<Sheet>,
    ) -> Result<Self> {
        let sought = Sought::new(model, source)?;
        let fitting: Vec<usize> = (0..sheets.len())
            .filter(|&index| Header::find(&sheets[index].text, &sought).is_ok())
            .collect();
        let longest = (0..sheets.len()).max_by_key(|&index| sheets[index].text.len());
        let rival = fitting.get(1).map(|&index| Remark::OtherSheet(sheets[index].name.clone()));
        let Sheet { name, text } =
            sheets.swap_remove(fitting.first().copied().or(longest).unwrap_or(0));
        let mut contents = Self::parse(model, source, Format::Sheet(name), text)?;
        if let Some(rival) = rival {
            contents.remark(contents.header.record.line, None, rival);
        }
        Ok(contents)
    }

    pub(crate) fn parse(
        model: &Compiled,
        source: &Arc<Notebook>,
        format: Format,
        text: String,
    ) -> Result<Self> {
        let at = |(line, fault): (usize, String)| {
            Error::Data(format!("{}: {fault}", place_name(source, &format, line)))
        };
        let header = Header::find(&text, &Sought::new(model, source)?).map_err(at)?;
        let filter = Filter::new(&source.conditions, &header.headings)
            .map_err(|fault| at((header.record.line, fault)))?;
        let missing = if header.has_row_names { "NA" } else { "" };
        let mut contents = Self {
            source: Arc::clone(source),
            style: Style::new(
                Decimals::for_separator(header.separator),
                header.places.len(),
                missing,
            ),
            records: Vec::new(),
            last: header.record.clone(),
            remarks: Vec::new(),
            has_labels: false,
            format,
            text,
            header,
            filter,
        };
        let left_out = contents.read_lines(model)?;
        contents.review(model, &left_out);
        Ok(contents)
    }

    pub(crate) fn judge<'a>(&'a self, model: &'a Compiled) -> Judge<'a> {
        Judge {
            text: &self.text,
            header: &self.header,
            filter: &self.filter,
            fields: model.row_scalars().collect(),
        }
    }

    /// Keeps the rows that count, and returns those that are commented out or not selected.
    fn read_lines(&mut self, model: &Compiled) -> Result<Vec<(Line, Record)>> {
        let judge = self.judge(model);
        let mut style = self.style.clone();
        let mut rows = Vec::new();
        let mut left_out = Vec::new();
        let mut last = self.last.clone();
        let mut before_rows = true;
        for record in grid::records_from(&self.text, &self.last, self.header.separator).skip(1) {
            let at = |fault: String| self.at(record.line, None, &fault);
            let line = judge.line(&record, before_rows).map_err(at)?;
            match line {
                Line::Header => before_rows = true,
                Line::Other => {}
                Line::Row if rows.len() == MAX_ROWS => {
                    return Err(at(format!("a notebook holds at most {MAX_ROWS} rows")));
                }
                Line::Row => rows.push(record.clone()),
                Line::Unselected | Line::CommentedRow => left_out.push((line, record.clone())),
            }
            if !matches!(line, Line::Header | Line::Other) {
                style.learn_from(self.header.own(&record), &judge.fields);
                before_rows = false;
            }
            last = record;
        }
        self.style = style;
        self.records = rows;
        self.last = last;
        Ok(left_out)
    }

    pub(super) fn place_name(&self, line: usize, place: Option<usize>) -> String {
        let column = place
            .map(|place| format!(", column {} ({})", place + 1, self.header.headings.text(place)));
        place_name(&self.source, &self.format, line) + &column.unwrap_or_default()
    }

    fn at(&self, line: usize, place: Option<usize>, fault: &dyn Display) -> Error {
        Error::Data(format!("{}: {fault}", self.place_name(line, place)))
    }

    /// Gives an error about row `index` its line, and the column that it opens by naming.
    pub(crate) fn locate(&self, model: &Compiled, index: usize, error: &Error) -> Error {
        self.locate_in(model, &self.records[index], error)
    }

    fn locate_in(&self, model: &Compiled, record: &Record, error: &Error) -> Error {
        let message = error.to_string();
        let name = message.strip_prefix('`').and_then(|rest| rest.split('`').next());
        let scalar = model.columns().position(|column| Some(column) == name);
        self.at(record.line, scalar.map(|scalar| self.header.places[scalar]), error)
    }

    pub(crate) fn row(&self, model: &Compiled, record: &Record) -> Result<Row> {
        let mut cells: Vec<Cell> = Vec::new();
        for (&place, field) in self.header.places.iter().zip(model.row_scalars()) {
            let at = |fault: &str| self.at(record.line, Some(place), &fault);
            let cell =
                self.style.decimals.read(record.cell(place), field).map_err(|fault| at(&fault))?;
            if cell.value.is_nan() && cells.len() < model.designs.len() {
                return Err(at(
                    "a design can't be missing; fill it in, delete the row, or choose other rows with --where",
                ));
            }
            cells.push(cell);
        }
        cell::row_of(model, &cells).map_err(|error| self.locate_in(model, record, &error))
    }

    pub(crate) fn rows(&self, model: &Compiled) -> Result<Vec<Row>> {
        self.records.iter().map(|record| self.row(model, record)).collect()
    }

    /// The header and the rows as the user wrote them, with their own columns.
    pub(crate) fn cells(&self) -> Vec<Vec<String>> {
        let headings = &self.header.headings;
        let header = (0..headings.len()).map(|place| headings.text(place).to_owned()).collect();
        let rows =
            self.records.iter().map(|record| record.cells.iter().map(str::to_owned).collect());
        [header].into_iter().chain(rows).collect()
    }

    /// The place of one of the user's own columns.
    pub(crate) fn extra_column(&self, name: &str) -> Option<usize> {
        self.header
            .headings
            .named(name)
            .into_iter()
            .find(|place| !self.header.places.contains(place))
    }
}
