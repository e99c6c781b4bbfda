//! The modelling language, compiled and read from text: its distributions, its expressions and its
//! mistakes.

mod distributions;
mod examples;
mod expressions;
mod extremes;
mod files;
mod functions;
mod functions_and_bounds;
mod fuzz;
mod gallery;
mod odes;

#[test]
fn mistakes_get_one_clear_error_each() {
    trybuild::TestCases::new().compile_fail("ui/*.rs");
}
