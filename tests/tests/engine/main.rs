//! The posterior and the design search, against closed forms, quadratures and reference values.

mod aliases;
mod calibration;
mod cases;
mod chains;
mod decisions;
mod design;
mod failures;
mod forms;
mod gaussian;
mod mechanisms;
mod memory;
mod misfit;
mod odes;
mod parameters;
mod planning;
mod populations;
mod posterior;
mod precise;
mod reference;
mod regions;
mod search;
mod supports;
mod targets;
mod transfers;
mod warnings;
