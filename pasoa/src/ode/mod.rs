//! Solves ordinary differential equations dy/dt = f(t, y, p), for many parameters p at once.
//!
//! One whole step, with its error estimate and its choice of the next step size, is written as a
//! graph. The vector back end then takes that step for all lanes together, each with its own step
//! size. A lane starts with the explicit method of Dormand and Prince (1980), and moves to the
//! L-stable Rosenbrock method Rodas5P (Steinebach, 2023) once it proves stiff.
//!
//! Steps never depend on the times that are asked for, which are read from each step's polynomial.
//! So one solution serves all times, and a value is the same however it is reached.
//!
//! | Part | Job |
//! |---|---|
//! | `system`, `events` | The equations, their boluses, and the times at which they jump |
//! | `sensitivity` | The derivatives of the solution, as a larger system of the same form |
//! | `method`, `dormand_prince`, `rodas`, `linear` | One step of each method |
//! | `tolerance`, `amplification`, `control` | The error that a step may have, and what a lane does next |
//! | `trajectory`, `history`, `cache` | Taking steps, reading their polynomials, and keeping them |
//! | `solver`, `solution` | All of that as a function that a graph can call |

mod amplification;
mod cache;
mod control;
mod dormand_prince;
mod events;
mod history;
mod linear;
mod method;
mod rodas;
mod sensitivity;
mod solution;
mod solver;
mod status;
mod system;
mod tolerance;
mod trajectory;

pub(crate) use solution::Solution;
pub(crate) use status::SolverFailure;
pub(crate) use system::{Bolus, Equations};
pub(crate) use tolerance::Tolerance;
