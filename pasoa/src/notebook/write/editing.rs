//! Adds, changes or removes one row, and makes sure that every other row reads as it did.

use crate::encoding::Encoding;
use crate::error::{Error, Result};
use crate::experiment::MAX_ROWS;
use crate::model::{Compiled, Row};
use crate::notebook::read::cell;
use crate::notebook::read::contents::{Contents, Format};
use crate::notebook::read::grid::{self, Record};
use crate::notebook::read::lines::Line;
use crate::notebook::read::summaries;
use crate::text::{csv_cell, csv_quoted, quoted};

const LINE_ENDS: [&str; 3] = ["\r\n", "\n", "\r"];

impl Contents {
    fn fault(&self, fault: &str) -> Error {
        Error::Data(format!("{}: {fault}", self.source.path.display()))
    }

    /// A workbook has none, and can't be written.
    pub(crate) fn encoding(&self) -> Result<Encoding> {
        match self.format {
            Format::Text(encoding) => Ok(encoding),
            Format::Sheet(_) | Format::Frame(_) => Err(self.fault(
                "a workbook is only read, since writing it could lose its formulas and formatting; make the change in your spreadsheet, or save the sheet as CSV",
            )),
        }
    }

    pub(crate) fn bytes(&self) -> Result<Vec<u8>> {
        Ok(self.encoding()?.encode(&self.text))
    }

    fn line_end(&self) -> &'static str {
        let after = &self.text[self.header.record.span.end..];
        LINE_ENDS.into_iter().find(|end| after.starts_with(end)).unwrap_or("\n")
    }

    /// Adds a row. `extras` fill the user's own columns, by position. An error changes nothing.
    pub(crate) fn push(
        &mut self,
        model: &Compiled,
        row: &Row,
        extras: &[(usize, String)],
    ) -> Result<()> {
        let before = self.records.last().unwrap_or(&self.last);
        let line = self.line(&self.cells_for(model, row, extras)?, before);
        self.check_encoding(&line)?;
        let end = self.line_end();
        let gap = if self.text.ends_with(['\r', '\n']) { "" } else { end };
        let addition = format!("{gap}{line}{end}");
        if self.append_plainly(model, &addition, row) {
            return Ok(());
        }
        let mut wanted = self.rows(model)?;
        wanted.push(row.clone());
        let text = &self.text;
        let (rows, footer) =
            text.split_at(self.records.last().unwrap_or(&self.header.record).span.end);
        let at_end = format!("{text}{addition}");
        let before_footer = format!("{rows}{end}{line}{footer}");
        let after_open_quote = format!("{text}\"{addition}");
        let reread = [at_end, before_footer, after_open_quote]
            .into_iter()
            .find_map(|text| self.reread(model, text, &wanted));
        *self = reread.ok_or_else(|| self.fault("the new row would not read back as it was given, or would change how another reads; check its labels, and the end of the file"))?;
        Ok(())
    }

    /// Gives row `index` the observation of `row`, and any `extras`. Its other cells stay as they
    /// are. An error changes nothing.
    pub(crate) fn amend(
        &mut self,
        model: &Compiled,
        index: usize,
        row: &Row,
        extras: &[(usize, String)],
    ) -> Result<()> {
        let mut wanted = self.rows(model)?;
        let old = std::mem::replace(&mut wanted[index], row.clone()).values();
        let record = &self.records[index];
        let mut cells: Vec<String> = record.cells.iter().map(str::to_owned).collect();
        cells.resize(cells.len().max(self.header.headings.len()), String::new());
        for (scalar, (value, field)) in
            row.values().into_iter().zip(model.row_scalars()).enumerate()
        {
            if value != old[scalar] && value.to_bits() != old[scalar].to_bits() {
                cells[self.header.places[scalar]] =
                    cell::as_text(&self.style.write(scalar, value, field));
            }
        }
        for (place, text) in extras {
            cells[*place] = cell::as_text(text);
        }
        let line = self.line(&cells, record);
        self.check_encoding(&line)?;
        let text = [&self.text[..record.span.start], &line, &self.text[record.span.end..]].concat();
        *self = self.reread(model, text, &wanted).ok_or_else(|| {
            self.fault("the filled row would not read back as it was given, or would change how another reads; fill it in by hand")
        })?;
        Ok(())
    }

    fn check_encoding(&self, line: &str) -> Result<()> {
        if !self.encoding()?.can_add(&self.text, line) {
            return Err(self.fault("its code page can't be known, so this text could be saved as other characters; save the file as UTF-8, or write plain ASCII"));
        }
        Ok(())
    }

    /// Removes the last row. An error changes nothing.
    pub(crate) fn pop(&mut self, model: &Compiled) -> Result<()> {
        let mut wanted = self.rows(model)?;
        wanted.pop();
        let span = self.records.last().map_or(0..0, |record| record.span.clone());
        let after = &self.text[span.end..];
        let after = LINE_ENDS.into_iter().find_map(|end| after.strip_prefix(end)).unwrap_or(after);
        let reread = self.reread(model, format!("{}{after}", &self.text[..span.start]), &wanted);
        *self = reread.ok_or_else(|| {
            self.fault("without its last row, another would read differently; remove it by hand")
        })?;
        Ok(())
    }

    /// The notebook that `text` is, if it has just these rows.
    fn reread(&self, model: &Compiled, text: String, wanted: &[Row]) -> Option<Self> {
        let contents = Self::parse(model, &self.source, self.format.clone(), text).ok()?;
        let rows = contents.rows(model).ok()?;
        Row::are_same(&rows, wanted).then_some(contents)
    }

    /// Saves reading the whole text again, in the usual case: the new row has no bearing on others.
    fn append_plainly(&mut self, model: &Compiled, addition: &str, row: &Row) -> bool {
        let is_unusual = self.has_labels || !self.remarks.is_empty() || self.header.end.is_some();
        if is_unusual || self.records.len() >= MAX_ROWS {
            return false;
        }
        let length = self.text.len();
        self.text += addition;
        let Some(record) = self.plain_addition(model, row) else {
            self.text.truncate(length);
            return false;
        };
        let fields: Vec<_> = model.row_scalars().collect();
        self.style.learn_from(self.header.own(&record), &fields);
        self.records.push(record.clone());
        self.last = record;
        true
    }

    fn plain_addition(&self, model: &Compiled, row: &Row) -> Option<Record> {
        let mut records = grid::records_from(&self.text, &self.last, self.header.separator);
        records.next().filter(|last| last.span == self.last.span)?;
        let record = records.next()?;
        let judge = self.judge(model);
        let mut decimals = self.style.decimals;
        self.header.own(&record).for_each(|cell| decimals.learn_from(cell));
        let is_plain = judge.line(&record, false) == Ok(Line::Row)
            && decimals == self.style.decimals
            && summaries::find(
                std::slice::from_ref(&record),
                &self.header,
                &self.filter,
                &judge.fields,
            )
            .is_empty()
            && self.row(model, &record).is_ok_and(|read| read.is_same(row));
        is_plain.then_some(record)
    }

    fn cells_for(
        &self,
        model: &Compiled,
        row: &Row,
        extras: &[(usize, String)],
    ) -> Result<Vec<String>> {
        let header = &self.header;
        let mut cells = vec![String::new(); header.headings.len()];
        if header.has_row_names {
            let taken = self
                .records
                .iter()
                .chain([&self.last])
                .filter_map(|record| record.cell(0).parse::<u32>().ok());
            cells[0] = (u64::from(taken.max().unwrap_or(0)) + 1).to_string();
        }
        for condition in &self.filter.0 {
            if let [value] = &condition.values[..] {
                cells[condition.place] = cell::as_text(value);
            }
        }
        for (place, text) in extras {
            cells.get_mut(*place).into_iter().for_each(|cell| *cell = cell::as_text(text));
        }
        for (scalar, (value, field)) in
            row.values().into_iter().zip(model.row_scalars()).enumerate()
        {
            cells[header.places[scalar]] = cell::as_text(&self.style.write(scalar, value, field));
        }
        match self.filter.0.iter().find(|condition| !condition.admits(&cells[condition.place])) {
            Some(unmet) => Err(self.fault(&format!(
                "the new row would not count, unless its {} is given as {}",
                quoted(header.headings.text(unmet.place)),
                unmet.values.iter().map(|value| quoted(value)).collect::<Vec<_>>().join(" or ")
            ))),
            None => Ok(cells),
        }
    }

    /// With quotation marks where they are needed, and where the row `before` has them by habit.
    fn line(&self, cells: &[String], before: &Record) -> String {
        let separator = char::from(grid::mark(self.header.separator));
        let quoting = before.quoting(&self.text, self.header.separator);
        let is_habit = |place: usize| {
            let had_no_need =
                before.cells.get(place).is_some_and(|cell| csv_cell(cell, separator) == cell);
            had_no_need
                && quoting.get(place) == Some(&true)
                && before.span != self.header.record.span
        };
        let written = |(place, cell): (usize, &String)| {
            if cell.is_empty() && self.header.separator == grid::ALIGNED {
                ".".to_owned()
            } else if is_habit(place) {
                csv_quoted(cell)
            } else {
                csv_cell(cell, separator)
            }
        };
        cells.iter().enumerate().map(written).collect::<Vec<_>>().join(&separator.to_string())
    }
}
