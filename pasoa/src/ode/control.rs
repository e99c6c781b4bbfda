//! What a lane does next: accept or refuse a step, choose the next step size, change its method,
//! pass an event, start again, or give up. Each is a function from a lane's progress to its new progress.

use super::events::INSTANT;
use super::method::{Attempt, COEFFICIENTS, Polynomial};
use super::status::Status;
use super::system::{Point, System};
use super::tolerance::{self, LOOSE, TIGHT};
use super::{amplification, dormand_prince, rodas};
use crate::backends::Function;
use crate::graph::{Expr, Graph};

/// The columns of a lane's progress that its driver reads.
pub(super) const TIME: usize = 0;
pub(super) const STATUS: usize = 1;
/// The columns before the state's.
const COUNTERS: usize = 8;

/// A lane gives up after this many steps, or after fewer if their polynomials have this many numbers.
const MOST_STEPS: usize = 20_000;
const MOST_NUMBERS: usize = 1 << 25;
/// A step aims at this share of the longest that would be accepted, within these factors of the last.
/// At the usual 0.9, one step in eight is refused on an oscillating system.
const SAFETY: f64 = 0.8;
const LEAST_FACTOR: f64 = 0.1;
const MOST_FACTOR: f64 = 10.0;
/// A step that is less than this share of the time is lost in rounding.
const RESOLVED: f64 = 1e-15;
/// Both methods' error estimates grow as this power of the step.
const ORDER: f64 = 5.0;
/// The first step of a piece changes the state by about this share, or has this length if it can't tell.
const FIRST_CHANGE: f64 = 0.01;
const FIRST_STEP: f64 = 1e-6;
/// A system at rest would step right over a pulse in its forcing. So with forcing, a step is at most
/// this share of the time so far, or this long.
const FORCED_SHARE: f64 = 0.5;
const FORCED_STEP: f64 = 1e-3;
/// A lane is stiff once this many more steps have been above this h |λ| than below it, where λ is
/// the fastest rate. The explicit method is unstable above 3.3, and accurate only far below.
const STIFF_STEPS: f64 = 10.0;
const STIFF_PRODUCT: f64 = 1.0;
/// A lane starts again with a tight tolerance once it magnifies errors by this factor. What has been
/// read of it so far stays as it was.
const MOST_AMPLIFICATION: f64 = 30.0;
/// Beyond this factor no tolerance would keep many digits, so a loose one saves time.
const HOPELESS_AMPLIFICATION: f64 = 1e6;
/// A scalar within this many absolute tolerances of 0 is negligible. A step may then shrink it by
/// this factor, but can't change its sign.
const NEGLIGIBLE: f64 = 3.0;
const FADING: f64 = 0.1;

/// Where a lane has got to.
#[derive(Clone)]
struct Progress<'g> {
    point: Point<'g>,
    status: Expr<'g>,
    step: Expr<'g>,
    next_event: Expr<'g>,
    attempts: Expr<'g>,
    /// It counts up to [`STIFF_STEPS`], and stays there.
    stiffness: Expr<'g>,
    relative_tolerance: Expr<'g>,
    /// The largest size so far of each of the model's own scalars, and a perturbation of them.
    peaks: Vec<Expr<'g>>,
    perturbation: Vec<Expr<'g>>,
}

/// The number of columns in a lane's progress.
pub(super) fn width(system: &System) -> usize {
    COUNTERS + system.size() + 2 * system.block
}

impl<'g> Progress<'g> {
    /// The parameters follow it in the lanes.
    fn of_lanes(graph: &'g Graph, system: &System) -> Self {
        let lanes = graph.lanes(0..width(system) + system.parameters);
        let (
            &[time, status, piece, step, next_event, attempts, stiffness, relative_tolerance],
            rest,
        ) = lanes.split_first_chunk::<COUNTERS>().expect("the counters come first");
        let (state, rest) = rest.split_at(system.size());
        let (peaks, rest) = rest.split_at(system.block);
        let (perturbation, parameters) = rest.split_at(system.block);
        let point = Point { time, piece, state: state.to_vec(), parameters: parameters.to_vec() };
        Self {
            point,
            status,
            step,
            next_event,
            attempts,
            stiffness,
            relative_tolerance,
            peaks: peaks.to_vec(),
            perturbation: perturbation.to_vec(),
        }
    }

    fn columns(&self) -> Vec<Expr<'g>> {
        let Self { ref point, status, step, next_event, attempts, stiffness, .. } = *self;
        let counters: [_; COUNTERS] = [
            point.time,
            status,
            point.piece,
            step,
            next_event,
            attempts,
            stiffness,
            self.relative_tolerance,
        ];
        [&counters[..], &point.state, &self.peaks, &self.perturbation].concat()
    }

    /// The progress before time 0, which is itself an event.
    fn first(system: &System, parameters: &[Expr<'g>], relative_tolerance: Expr<'g>) -> Self {
        let graph = relative_tolerance.graph;
        let zero = graph.constant(0.0);
        let mut point = Point {
            time: zero,
            piece: graph.constant(-INSTANT),
            state: vec![zero; system.size()],
            parameters: parameters.to_vec(),
        };
        point.state = point.evaluate(&system.start);
        Self {
            point,
            status: graph.constant(Status::AtEvent.code()),
            step: zero,
            next_event: zero,
            attempts: zero,
            stiffness: zero,
            relative_tolerance,
            peaks: vec![zero; system.block],
            perturbation: vec![zero; system.block],
        }
    }

    /// The status of a lane that has got this far, unless it has failed or is at an event.
    fn usual_status(&self, system: &System) -> Expr<'g> {
        let most = MOST_STEPS.min(MOST_NUMBERS / (COEFFICIENTS * system.size()));
        let is_stiff = self.stiffness.ge(STIFF_STEPS);
        let method = is_stiff.select(Status::Implicit.code(), Status::Explicit.code());
        let going = self.point.time.ge(self.next_event).select(Status::AtEvent.code(), method);
        self.attempts.lt(most as f64).select(going, Status::OutOfSteps.code())
    }
}

/// From the parameters to the first progress.
pub(super) fn start(system: &System) -> Function {
    let graph = Graph::default();
    let tolerance = graph.constant(system.tolerance.relative);
    let progress = Progress::first(system, &graph.lanes(0..system.parameters), tolerance);
    Function::new(&graph, system.parameters, 0, &progress.columns())
}

/// From a lane's progress and parameters to its new progress, if it has this active `status`. A
/// step's polynomials follow. A step leaves a lane with another status as it is.
pub(super) fn advance(system: &System, status: Status) -> Function {
    let graph = Graph::default();
    let old = Progress::of_lanes(&graph, system);
    let outputs = match status {
        Status::AtEvent => past_event(system, &old).columns(),
        Status::Restarting => {
            Progress::first(system, &old.point.parameters, graph.constant(TIGHT)).columns()
        }
        _ => step(system, &old, status),
    };
    Function::new(&graph, width(system) + system.parameters, 0, &outputs)
}

fn largest<'g>(values: impl IntoIterator<Item = Expr<'g>>) -> Expr<'g> {
    values.into_iter().reduce(Expr::max).expect("the state is not empty")
}

fn past_event<'g>(system: &System, old: &Progress<'g>) -> Progress<'g> {
    let point = old.point.past_event(old.point.evaluate(&system.jump));
    let own = &point.state[..system.block];
    let size = largest(own.iter().map(|value| value.abs()));
    let speed = largest(point.evaluate(&system.derivative)[..system.block].iter().map(|f| f.abs()));
    let step = FIRST_CHANGE * size / speed;
    let is_usable = step.gt(RESOLVED * point.time).and(step.lt(f64::INFINITY));
    let mut new = Progress {
        step: is_usable.select(step, FIRST_STEP * (1.0 + point.time)),
        next_event: point.evaluate(&system.next_event)[0],
        attempts: old.attempts + 1.0,
        peaks: own.iter().zip(&old.peaks).map(|(value, &peak)| value.abs().max(peak)).collect(),
        point: point.clone(),
        ..old.clone()
    };
    let is_defined = (size + speed).lt(f64::INFINITY);
    new.status = is_defined.select(new.usual_status(system), Status::Undefined.code());
    new
}

/// An attempt at a step, and how it went.
struct Trial<'g> {
    attempt: Attempt<'g>,
    step: Expr<'g>,
    end_time: Expr<'g>,
    /// The error as a share of what is allowed. It is NaN if the step ends where f is not defined.
    error: Expr<'g>,
    /// Whether h |λ| is large, for an explicit method.
    is_stiff: Option<Expr<'g>>,
}

impl<'g> Trial<'g> {
    fn new(system: &System, old: &Progress<'g>, method: Status) -> Self {
        let from = &old.point;
        let longest = (FORCED_SHARE * from.time).max(FORCED_STEP);
        let wanted = if system.is_forced() { old.step.min(longest) } else { old.step };
        let end_time = (from.time + wanted).min(old.next_event);
        let step = end_time - from.time;
        let mut attempt = match method {
            Status::Implicit => rodas::attempt(system, from, step),
            _ => dormand_prince::attempt(system, from, step),
        };
        let floors = system.tolerance.floors(&old.peaks);
        let sizes =
            from.state.iter().zip(&attempt.end).map(|(start, end)| start.abs().max(end.abs()));
        let sizes: Vec<Expr<'g>> = sizes.collect();
        keep_signs(&mut attempt, &sizes, &floors);
        // The stages forgive a negative root, so the end is checked. A slope that is infinite or NaN
        // makes the error NaN.
        let end_slopes = from.moved(end_time, attempt.end.clone()).evaluate(&system.derivative);
        let undefined = 0.0 * step.graph.sum(end_slopes[..system.block].iter().copied());

        // Only the explicit method looks for amplification.
        let relative = match method {
            Status::Implicit => step.graph.constant(system.tolerance.relative),
            _ => old.relative_tolerance,
        };
        let allowed =
            tolerance::allowed(relative, [&sizes, &floors], &system.origins, &from.parameters);
        let weights: Vec<Expr<'g>> = allowed.into_iter().map(|allowed| 1.0 / allowed).collect();
        let norm = |values: &[Expr<'g>]| {
            largest(values.iter().zip(&weights).map(|(&value, &weight)| (value * weight).abs()))
        };
        let is_stiff = attempt.gaps.as_ref().map(|[of_states, of_slopes]| {
            norm(&of_slopes[..system.block]).gt(STIFF_PRODUCT * norm(&of_states[..system.block]))
        });
        Self { error: norm(&attempt.errors) + undefined, attempt, step, end_time, is_stiff }
    }
}

/// The new progress after one attempt at a step, and then the coefficients of its polynomials.
fn step<'g>(system: &System, old: &Progress<'g>, method: Status) -> Vec<Expr<'g>> {
    let Trial { attempt, step, end_time, error, is_stiff } = Trial::new(system, old, method);
    let is_mine = old.status.eq(method.code());
    let is_accepted = is_mine.and(error.le(1.0));
    let time = is_accepted.select(end_time, old.point.time);
    let point = old.point.moved(time, either(is_accepted, &attempt.end, &old.point.state));
    let mut new = Progress {
        step: is_mine.select(step * step_factor(error), old.step),
        attempts: old.attempts + is_mine,
        peaks: old.peaks.iter().zip(&point.state).map(|(peak, own)| own.abs().max(*peak)).collect(),
        point,
        ..old.clone()
    };
    let mut must_restart = step.graph.constant(0.0);
    if let Some(is_stiff) = is_stiff {
        new.stiffness = (old.stiffness + is_accepted * is_stiff.select(1.0, -1.0)).max(0.0);
        if system.tolerance.is_default() {
            let (perturbation, amplification) =
                amplification::carried(system, (&old.point, step), &old.perturbation, &new.peaks);
            new.perturbation = either(is_accepted, &perturbation, &old.perturbation);
            let amplification = is_accepted.select(amplification, 0.0);
            let is_first_try = old.relative_tolerance.eq(system.tolerance.relative);
            must_restart = amplification.gt(MOST_AMPLIFICATION).and(is_first_try);
            new.relative_tolerance =
                amplification.gt(HOPELESS_AMPLIFICATION).select(LOOSE, old.relative_tolerance);
        }
    }
    let can_go_on = new.step.gt(RESOLVED * time + INSTANT).select(1.0, time.ge(old.next_event));
    let status = must_restart.select(Status::Restarting.code(), new.usual_status(system));
    new.status = is_mine.select(can_go_on.select(status, Status::BlownUp.code()), old.status);
    let coefficients = attempt.polynomials.into_iter().flat_map(Polynomial::coefficients);
    new.columns().into_iter().chain(coefficients).collect()
}

fn either<'g>(condition: Expr<'g>, yes: &[Expr<'g>], no: &[Expr<'g>]) -> Vec<Expr<'g>> {
    yes.iter().zip(no).map(|(&yes, &no)| condition.select(yes, no)).collect()
}

fn step_factor(error: Expr<'_>) -> Expr<'_> {
    let factor = SAFETY * (error.ln() * (-1.0 / ORDER)).exp();
    factor.gt(LEAST_FACTOR).select(factor.min(MOST_FACTOR), LEAST_FACTOR)
}

/// Keeps positive a scalar that has decayed below its absolute tolerance. Its sign would otherwise
/// be noise, and a model may take its logarithm.
fn keep_signs<'g>(attempt: &mut Attempt<'g>, sizes: &[Expr<'g>], floors: &[Expr<'g>]) {
    let scalars = attempt.polynomials.iter_mut().zip(&mut attempt.end);
    for ((polynomial, end), (size, &floor)) in scalars.zip(sizes.iter().zip(floors)) {
        let start = polynomial.start;
        let is_negligible = start.gt(0.0).and(size.lt(NEGLIGIBLE * floor));
        *end = is_negligible.select(end.max((FADING * start).max(INSTANT)), *end);
        polynomial.change = *end - start;
        polynomial.bends = polynomial.bends.map(|bend| is_negligible.select(0.0, bend));
    }
}
