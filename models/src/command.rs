//! The `pasoa` command: every bundled model, and the paper's experiments.

use std::ffi::OsString;
use std::process::ExitCode;

use pasoa::cli::Program;

use crate::bundled::cart_pole::CartPole;
use crate::bundled::ces::Ces;
use crate::bundled::discounting::Discounting;
use crate::bundled::double_pendulum::DoublePendulum;
use crate::bundled::michaelis_menten::MichaelisMenten;
use crate::bundled::pendulum::Pendulum;
use crate::bundled::pharmacokinetics::Pharmacokinetics;
use crate::bundled::prey::Prey;
use crate::bundled::source_location::SourceLocation;
use crate::reproduce;

/// Every bundled model, under its name.
pub fn program() -> Program {
    Program::default()
        .model("source-location", SourceLocation::default(), 30)
        .model("ces", Ces::default(), 10)
        .model("prey", Prey::default(), 10)
        .model("discounting", Discounting::default(), 20)
        .model("pharmacokinetics", Pharmacokinetics::default(), 10)
        .model("michaelis-menten", MichaelisMenten::default(), 20)
        .model("pendulum", Pendulum::default(), 50)
        .model("cart-pole", CartPole::default(), 50)
        .model("double-pendulum", DoublePendulum::default(), 50)
}

/// Runs the `pasoa` command. The first argument is the program's name.
pub fn command(arguments: &[OsString]) -> ExitCode {
    let program = program().mention("reproduce", "Run the experiments of the PASOA paper");
    match arguments.get(1) {
        Some(command) if command == "reproduce" => reproduce::main(&program, &arguments[1..]),
        _ => program.run(arguments),
    }
}
