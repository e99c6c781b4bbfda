//! Checks the calls that solve differential equations.

use super::checker::Checker;
use super::types::{Info, Ty};
use crate::catalog::Builtin;
use crate::facts::Binding;
use crate::mistake::Mistake;
use crate::tree::{Expr, Kind, Scalar};

impl<'m> Checker<'m> {
    pub(super) fn rk4(&mut self, arguments: &'m [Expr], closure_usage: &str) -> Info {
        let start = self.array(&arguments[0]);
        let duration = self.scalar(&arguments[1], Scalar::Real);
        self.fixed_count(&arguments[2], "the number of steps");
        let state = self.evolving(start, &arguments[3], closure_usage);
        Info::from(state.ty.clone(), &[state, duration])
    }

    pub(super) fn ode(&mut self, arguments: &'m [Expr], closure_usage: &str) -> Info {
        let start = self.array(&arguments[0]);
        let times = self.number_or_list(&arguments[1]);
        let state = self.evolving(start, &arguments[2], closure_usage);
        let ty = match times.ty.split() {
            (Ty::Unknown, extents) if extents.is_empty() => Ty::Unknown,
            (_, extents) => Ty::nested(state.ty.clone(), &extents),
        };
        Info::from(ty, &[state, times])
    }

    pub(super) fn bolus(&mut self, arguments: &'m [Expr]) -> Info {
        let solution = self.solution(&arguments[0]);
        let times = self.number_or_list(&arguments[1]);
        let index = self.scalar(&arguments[2], Scalar::Integer);
        let amounts = self.number_or_list(&arguments[3]);
        if matches!(amounts.ty, Ty::Array(..)) {
            self.join(&times.ty, &amounts.ty, arguments[3].place);
        }
        Info::from(solution.ty.clone(), &[solution, times, index, amounts])
    }

    pub(super) fn tolerance(&mut self, arguments: &'m [Expr]) -> Info {
        let solution = self.solution(&arguments[0]);
        for (value, source) in self.numbers(&arguments[1..]).iter().zip(&arguments[1..]) {
            if !value.uses.is_empty() {
                self.report(source.place, Mistake::NotConstant("a tolerance"));
            }
        }
        solution
    }

    /// A state that begins at `start`, and changes as the closure for its `derivative` says.
    fn evolving(&mut self, start: Info, derivative: &'m Expr, closure_usage: &str) -> Info {
        let ty = match start.ty.split() {
            (Ty::Unknown, _) => start.ty.clone(),
            (_, extents) => Ty::nested(Ty::REAL, &extents),
        };
        let state = Info::from(ty.clone(), std::slice::from_ref(&start));
        let slopes = self.callback(derivative, closure_usage, &[Info::new(Ty::REAL), state]);
        Info::from(self.join(&ty, &slopes.ty, derivative.place), &[start, slopes])
    }

    /// Checks what a method of `ode` is called on.
    fn solution(&mut self, source: &'m Expr) -> Info {
        let info = self.expr(source);
        let binding = match &source.ungrouped().kind {
            Kind::Call(name, _) => self.facts.bindings.get(&name.place),
            _ => None,
        };
        match binding {
            Some(Binding::Builtin(Builtin::Ode | Builtin::Bolus | Builtin::Tolerance)) => info,
            _ => self.expected(
                source.place,
                "`ode(...)` itself, with the method straight after it",
                "another value",
            ),
        }
    }

    fn number_or_list(&mut self, source: &'m Expr) -> Info {
        let info = self.expr(source);
        match info.ty.split() {
            (Ty::Scalar(_) | Ty::Unknown, extents) if extents.len() <= 1 => info,
            _ => {
                let found = self.describe(&info.ty);
                self.expected(source.place, "a number, or an array of numbers", found)
            }
        }
    }
}
