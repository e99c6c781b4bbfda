//! One experiment: ask what to run, tell what was seen, read what has been learnt.

use std::fmt;
use std::marker::PhantomData;
use std::time::Duration;

use crate::design::Eig;
use crate::error::Result;
use crate::experiment::{Engine, Policy, Suggestion};
use crate::model::{Model, Record, compile};
use crate::posterior::{Summary, Update};
use crate::settings::Settings;

/// A sequential experiment on a model.
///
/// Its state is a function of the rows told, the model's constants and the settings. A call that
/// fails changes nothing. Work runs on the current rayon thread pool.
pub struct Experiment<M> {
    engine: Engine,
    model: PhantomData<fn() -> M>,
}

impl<M> Clone for Experiment<M> {
    fn clone(&self) -> Self {
        Self { engine: self.engine.clone(), model: PhantomData }
    }
}

impl<M> fmt::Debug for Experiment<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Experiment")
            .field("model", &self.engine.model.name)
            .field("rows", &self.engine.rows.len())
            .finish_non_exhaustive()
    }
}

impl<M: Model> Experiment<M> {
    /// An experiment with no rows yet.
    pub fn new(model: &M, settings: Settings) -> Result<Self> {
        Ok(Self { engine: Engine::new(compile(model)?, settings)?, model: PhantomData })
    }

    /// The most informative next design.
    pub fn ask(&self) -> Result<Suggestion<M::Design>> {
        Ok(self.engine.ask(1, None)?.map(|values| Record::from_values(&values)))
    }

    /// `count` designs, chosen for their joint information. With a `deadline`, the best found in
    /// that time. Their results may be told in any order.
    pub fn ask_batch(
        &self,
        count: usize,
        deadline: Option<Duration>,
    ) -> Result<Suggestion<Vec<M::Design>>> {
        Ok(self
            .engine
            .ask(count, deadline)?
            .map(|values| values.chunks(M::Design::LEN).map(Record::from_values).collect()))
    }

    /// A random design that meets the requirements, as a baseline. It changes with each row told.
    pub fn random_design(&self) -> Result<M::Design> {
        Ok(Record::from_values(&self.engine.choose(1, Policy::Random)?.designs))
    }

    /// Adds a row. The design is the one that was really run, suggested or not.
    pub fn tell(&mut self, design: &M::Design, observation: &M::Observation) -> Result<Update> {
        let row = self.engine.model.row(design.to_values(), observation.to_values())?;
        self.engine.tell(row)
    }

    /// Drops the last row, and leaves the experiment as if it had never been told.
    pub fn undo(&mut self) -> Result<()> {
        self.engine = self.engine.without_last()?;
        Ok(())
    }

    /// The joint expected information gain of these designs, to about 0.01 nat.
    pub fn eig(&self, designs: &[M::Design]) -> Result<Eig> {
        self.engine.eig(&designs.iter().flat_map(Record::to_values).collect::<Vec<_>>())
    }

    /// What has been learnt.
    pub fn posterior(&self) -> Summary {
        self.engine.summary()
    }

    /// Equally weighted posterior draws, labelled as in [`Self::posterior`].
    pub fn samples(&self, count: usize) -> Result<Vec<M::Params>> {
        let theta = self.engine.samples(count)?;
        Ok((0..count).map(|lane| Record::from_values(&theta.lane(lane))).collect())
    }

    /// Each row's diagnostics, in order.
    pub fn updates(&self) -> &[Update] {
        &self.engine.updates
    }

    /// The total cost of the rows so far.
    pub fn spent(&self) -> f64 {
        self.engine.spent()
    }
}
