//! Rollouts that a policy steers, for the Gymnasium environment.

use pasoa::__private as library;
use pyo3::prelude::*;

use crate::calls::run;
use crate::json::to_python;
use crate::model::Model;
use crate::turns::Turns;

/// Trainers run many environments side by side.
const THREADS: Option<i64> = Some(1);

#[pyclass(frozen, module = "pasoa._native")]
pub(crate) struct Simulator(Turns<library::Simulator>);

impl Simulator {
    fn with<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut library::Simulator) -> pasoa::Result<T> + Send,
    ) -> PyResult<T> {
        self.0.run(py, THREADS, work)
    }
}

#[pymethods]
impl Simulator {
    #[new]
    fn new(py: Python<'_>, model: &Model, contrastive: usize) -> PyResult<Self> {
        let simulator = run(py, THREADS, || library::Simulator::new(&model.0, contrastive))?;
        Ok(Self(Turns::new(simulator)))
    }

    /// Returns the first design's given coordinates.
    fn start(&self, py: Python<'_>, seed: u64, index: usize) -> PyResult<Vec<f64>> {
        self.with(py, |simulator| simulator.start(seed, index).map(|()| simulator.given()))
    }

    /// Returns the row if there was one, the SPCE, and the next design's given coordinates.
    fn run(&self, py: Python<'_>, point: Vec<f64>) -> PyResult<(Option<Vec<f64>>, f64, Vec<f64>)> {
        self.with(py, |simulator| Ok((simulator.run(&point)?, simulator.spce(), simulator.given())))
    }

    fn rollout<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        to_python(py, &self.with(py, |simulator| Ok(simulator.rollout()))?)
    }
}
