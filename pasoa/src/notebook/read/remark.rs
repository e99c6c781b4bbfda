//! What a reader must be told of how a file was read.

use std::fmt;

use crate::text::quoted;

#[derive(Clone)]
pub(crate) enum Remark {
    /// With the row's label.
    Summary(String),
    SuspectedSummary(String),
    /// With the cell, which reads as a decimal.
    Thousands(String),
    /// `# ` may be how the user numbers rows.
    AllCommented,
    SuspectedComment,
    /// With the cell that keeps the row out.
    NearlySelected(String),
    /// With some of the values that the rows have.
    NoneSelected(Vec<String>),
    /// With the name of the other sheet.
    OtherSheet(String),
    HiddenSheet,
    /// With the formula.
    Total(String),
    /// With the number of the table that begins here.
    OtherTable(usize),
    /// With the columns, counting from 0.
    Unheaded(Vec<usize>),
    /// With the model's unit.
    OtherUnit(String),
}

impl fmt::Display for Remark {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&match self {
            Self::Summary(label) => format!("the row {} is skipped, as a summary of the others; if it is a measurement, give it another label", quoted(label)),
            Self::SuspectedSummary(label) => format!("the row {} counts as a measurement; if it is a summary of the others, start its line with `# `", quoted(label)),
            Self::Thousands(cell) => format!(
                "{} is read as a decimal, but between semicolons a point often marks thousands; write {} for thousands, or {cell}0 for a decimal",
                quoted(cell),
                cell.replace('.', "")
            ),
            Self::AllCommented => "this row is skipped, since it starts with `# `; if that is part of its label, remove it".into(),
            Self::SuspectedComment => "this row counts, though it starts with `#`; put a space after that to leave it out, or the cell in quotation marks to keep it".into(),
            Self::NearlySelected(cell) if cell.is_empty() => "this row is left out, since it has no value to be chosen by".into(),
            Self::NearlySelected(cell) => format!("this row is left out, since {} is not quite the value that was asked for", quoted(cell)),
            Self::NoneSelected(values) => {
                let values: Vec<String> = values.iter().map(|value| quoted(value)).collect();
                format!("no row has the value that was asked for, so this is a new experiment; the rows have {}", values.join(", "))
            }
            Self::HiddenSheet => "this sheet is hidden, but no visible one has the columns; unhide it if it is the one that you want".into(),
            Self::Total(formula) => format!("this row is skipped, since {} is a summary of the rows above it; if it is a measurement, paste its value there", quoted(&format!("={formula}"))),
            Self::OtherTable(number) => format!("a table with another header begins here, and its rows are joined to those above; to read one alone, add `--table 1` or `--table {number}`"),
            Self::Unheaded(places) => {
                let columns: Vec<String> = places.iter().map(|place| format!("column {}", place + 1)).collect();
                format!("the numbers in {} are left out, since they have no heading; if they are replicates, give each a row of its own", columns.join(" and "))
            }
            Self::OtherUnit(unit) => format!("the model's unit is {}, and plain numbers are not converted to it; change the one or the other", quoted(unit)),
            Self::OtherSheet(name) => format!("only this sheet is read, but {} has the columns too; save the one that you want as CSV", quoted(name)),
        })
    }
}

/// A remark, with the line and the column that it is about.
#[derive(Clone)]
pub(crate) struct Placed {
    pub(crate) line: usize,
    pub(crate) place: Option<usize>,
    pub(crate) remark: Remark,
}
