//! Differential equations: `ode` with its boluses and its tolerance, and `rk4`.

use std::sync::Arc;

use pasoa_syntax::catalog::Builtin;
use pasoa_syntax::facts::Binding;
use pasoa_syntax::tree::{self, Closure, Kind};

use super::fault::{Fault, Traced};
use super::tracer::{Slot, Steps, Tracer, unchecked};
use super::value::{Flat, Value};
use crate::graph::{Callee, Capture, Expr};
use crate::ode::{Bolus, Equations, Solution, Tolerance};

/// One step of the solver is written out as a graph, which grows with these.
const MOST_SCALARS: usize = 100;
const MOST_OPERATIONS: usize = 50_000;
/// The scalars times the parameters, which is the number of sensitivities.
const MOST_SENSITIVITIES: usize = 10_000;
/// What one `ode` takes from the budget. If all its inputs are constants, it is solved on loading.
const WORK_OF_SOLVING: usize = 30_000;
const RELATIVE_TOLERANCES: std::ops::RangeInclusive<f64> = 1e-13..=0.1;

/// What the methods after an `ode` have said.
#[derive(Default)]
pub(super) struct Methods<'g> {
    boluses: Vec<Bolus<'g>>,
    tolerance: Option<Tolerance>,
}

impl<'m, 'g> Tracer<'m, 'g> {
    /// A call of `ode`, or of one of its methods. The later `methods` have been read already.
    pub(super) fn ode(
        &mut self,
        builtin: Builtin,
        arguments: &'m [tree::Expr],
        mut methods: Methods<'g>,
    ) -> Traced<Value<'g>> {
        match builtin {
            Builtin::Bolus => methods.boluses.extend(self.boluses(&arguments[1..])?),
            Builtin::Tolerance => {
                methods.tolerance.get_or_insert(self.tolerance(&arguments[1..])?);
            }
            _ => return self.solve(arguments, &methods),
        }
        let Kind::Call(name, inner) = &arguments[0].ungrouped().kind else {
            return Err(unchecked());
        };
        let Binding::Builtin(builtin) = self.binding(name.place)? else { return Err(unchecked()) };
        self.ode(builtin, inner, methods)
    }

    fn boluses(&mut self, arguments: &'m [tree::Expr]) -> Traced<Vec<Bolus<'g>>> {
        let times = self.eval(&arguments[0])?.flatten(self.budget)?;
        let index = self.scalar(&arguments[1])?;
        let amounts = self.eval(&arguments[2])?.flatten(self.budget)?;
        if !amounts.shape.is_empty() && amounts.shape != times.shape {
            return Err(Fault::new(format!(
                "`bolus` has {} times but {} amounts; give one amount for all, or one for each",
                times.scalars.len(),
                amounts.scalars.len()
            ))
            .at(arguments[2].place));
        }
        let pairs = times.scalars.iter().zip(amounts.scalars.iter().cycle());
        Ok(pairs.map(|(&time, &amount)| Bolus { time, index, amount }).collect())
    }

    fn tolerance(&mut self, arguments: &'m [tree::Expr]) -> Traced<Tolerance> {
        let relative =
            self.scalar(&arguments[0])?.value().filter(|own| RELATIVE_TOLERANCES.contains(own));
        let Some(relative) = relative else {
            let (low, high) = RELATIVE_TOLERANCES.into_inner();
            let text =
                format!("the relative tolerance must be a constant between {low:e} and {high}");
            return Err(Fault::new(text).at(arguments[0].place));
        };
        let absolute = self.scalar(&arguments[1])?.value();
        if !absolute.is_some_and(|absolute| (0.0..f64::INFINITY).contains(&absolute)) {
            let text = "the absolute tolerance must be a finite constant of at least 0";
            return Err(Fault::new(text).at(arguments[1].place));
        }
        Ok(Tolerance { relative, absolute })
    }

    fn solve(&mut self, arguments: &'m [tree::Expr], methods: &Methods<'g>) -> Traced<Value<'g>> {
        self.budget.spend(WORK_OF_SOLVING + self.slots.len())?;
        let start = self.flat(&arguments[0])?;
        let size = start.scalars.len();
        let times = self.eval(&arguments[1])?.flatten(self.budget)?;
        check_times(&times, methods, size)?;
        if size > MOST_SCALARS {
            let text = format!("the state of an `ode` holds at most {MOST_SCALARS} numbers");
            return Err(Fault::new(text).at(arguments[0].place));
        }
        self.budget.allow_operations(times.scalars.len().saturating_mul(size))?;
        self.budget.spend(size.saturating_mul(methods.boluses.len()))?;

        let Capture { function, captured } = self.equations(&start, &arguments[2], methods)?;
        let tolerance = methods.tolerance.unwrap_or_default();
        let solution = self.solution(Equations { function, size, tolerance });
        let mut scalars = Vec::new();
        for &time in &times.scalars {
            let inputs = [&[self.nan_unless_taken(time)], &captured[..]].concat();
            scalars.extend(&self.graph.call(&solution, &inputs)[..size]);
        }
        Ok(Value::nested(&[times.shape, start.shape].concat(), &scalars))
    }

    /// Runs the closure for the `derivative` once, on a time and a state that stand for any.
    fn equations(
        &mut self,
        start: &Flat<'g>,
        derivative: &'m tree::Expr,
        methods: &Methods<'g>,
    ) -> Traced<Capture<'g>> {
        let at_closure = |text: String| Fault::new(text).at(derivative.place);
        let closure = self.closure(derivative)?;
        let variables: Vec<_> = (0..=start.scalars.len()).map(|_| self.graph.variable()).collect();
        let state = Value::nested(&start.shape, &variables[1..]);
        let slopes = self.sealed(closure, [variables[0].into(), state])?.flatten(self.budget)?;
        if slopes.shape != start.shape {
            return Err(at_closure(format!(
                "the state has the shape {:?} and its derivative {:?}, but they must match",
                start.shape, slopes.shape
            )));
        }
        let outputs = Equations::outputs(&slopes.scalars, &start.scalars, &methods.boluses);
        let capture = self.graph.capture(&variables, &outputs);
        if capture.function.has_calls() {
            let text = "this derivative gives its time or its state to another `ode` or to a function from outside; write it all as one system";
            return Err(at_closure(text.to_owned()));
        }
        let sensitivities = capture.captured.len() * start.scalars.len();
        if capture.function.nodes.len() > MOST_OPERATIONS || sensitivities > MOST_SENSITIVITIES {
            return Err(at_closure(format!(
                "this `ode` is too large; it may have {MOST_OPERATIONS} operations, and its state's length times the number of its inputs may be {MOST_SENSITIVITIES}"
            )));
        }
        Ok(capture)
    }

    /// Inlines a `closure` that may change nothing outside itself.
    fn sealed(&mut self, closure: &'m Closure, arguments: [Value<'g>; 2]) -> Traced<Value<'g>> {
        let variables = self.slots.iter().filter(|(_, slot)| matches!(slot, Slot::Variable { .. }));
        let variables = variables.map(|(place, _)| *place).collect();
        let outer = self.sealed.replace(variables);
        let value = self.inline(closure, arguments);
        self.sealed = outer;
        value
    }

    /// The same equations get the same solution, so that they share their steps.
    fn solution(&mut self, equations: Equations) -> Arc<dyn Callee> {
        if let Some((_, known)) = self.solutions.iter().find(|(own, _)| *own == equations) {
            return Arc::clone(known);
        }
        let solution: Arc<dyn Callee> = Arc::new(Solution::of(&equations));
        self.solutions.push((equations, Arc::clone(&solution)));
        solution
    }

    /// The classical Runge-Kutta method, from time 0.
    pub(super) fn rk4(&mut self, arguments: &'m [tree::Expr]) -> Traced<Value<'g>> {
        let mut state = self.eval(&arguments[0])?;
        let duration = self.scalar(&arguments[1])?;
        let mut steps = self.count(&arguments[2])?;
        let rate = self.closure(&arguments[3])?;
        if steps < 1 {
            return Err(Fault::new("rk4 needs at least 1 step").at(arguments[2].place));
        }
        if self.steps == Steps::Doubled {
            steps = steps.saturating_mul(2);
        }
        self.integrates = true;
        let step = duration / steps as f64;
        for counter in 0..steps {
            let counter = self.turn(counter)?;
            state = self.rk4_step(rate, &state, counter, step)?;
        }
        Ok(state)
    }

    /// From the time `counter · step`.
    fn rk4_step(
        &mut self,
        rate: &'m Closure,
        state: &Value<'g>,
        counter: Expr<'g>,
        step: Expr<'g>,
    ) -> Traced<Value<'g>> {
        let ahead = |share: f64| move |y: Expr<'g>, slope: Expr<'g>| y + share * step * slope;
        let first = self.inline(rate, [(counter * step).into(), state.clone()])?;
        let mut slope_at = |share: f64, slope: &Value<'g>| {
            let time = (counter + share) * step;
            let guess = self.zip(state, slope, ahead(share))?;
            self.inline(rate, [time.into(), guess])
        };
        let second = slope_at(0.5, &first)?;
        let third = slope_at(0.5, &second)?;
        let fourth = slope_at(1.0, &third)?;
        let outer = self.zip(&first, &fourth, |a, b| a + b)?;
        let inner = self.zip(&second, &third, |a, b| a + b)?;
        let partial = self.zip(state, &outer, ahead(1.0 / 6.0))?;
        self.zip(&partial, &inner, ahead(1.0 / 3.0))
    }
}

/// Refuses the `times` and boluses that constants already make invalid, for a state of this `size`.
fn check_times(times: &Flat<'_>, methods: &Methods<'_>, size: usize) -> Traced<()> {
    if times.scalars.iter().any(|time| time.ge(0.0).value() == Some(0.0)) {
        return Err(Fault::new("`ode` starts at time 0, so it has no state at an earlier time"));
    }
    if methods.boluses.iter().any(|bolus| bolus.is_valid(size).value() == Some(0.0)) {
        return Err(Fault::new(format!(
            "a bolus needs a time of at least 0, and an index from 0 to {}",
            size - 1
        )));
    }
    Ok(())
}
