//! The CSV notebook, in which a real experiment keeps its rows.
//!
//! | Job | Modules |
//! |---|---|
//! | Which file, and which part of it | `source`, `filter` |
//! | From bytes to cells | `workbook`, `grid` |
//! | Finding the columns | `header`, `headings`, `sought` |
//! | Finding the rows | `lines`, `summaries`, `review`, `remark` |
//! | Values | `cell`, `style` |
//! | The whole | `contents`, `editing`, `stored`, `pending`, `recorder` |

mod cell;
mod contents;
mod editing;
mod filter;
mod grid;
mod header;
mod headings;
mod lines;
mod pending;
mod recorder;
mod remark;
mod review;
mod sought;
mod source;
mod stored;
mod style;
mod summaries;
#[cfg(test)]
pub(crate) mod tests;
mod workbook;

pub(crate) use cell::{Cell, Decimals, row_of};
pub(crate) use recorder::{Recorder, Watch, unwatched};
pub use source::Notebook;
pub(crate) use style::{written, written_row};
