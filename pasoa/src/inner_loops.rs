//! The engine's inner loops, exposed one at a time for this project's benchmarks and tests.

use std::hint::black_box;

use crate::backends::pairs::{self, Kernel, OWN, Pairs, Slopes, Term};
use crate::backends::{Backend, Columns, Way};
use crate::design::{Bound, Pool, Size};
use crate::error::Result;
use crate::experiment;
use crate::experiment::Engine;
use crate::model::{Compiled, Data, Model, Record, Resident, compile, first_row};
use crate::options::Options;
use crate::rng::{Rng, Seed};
use crate::settings::Settings;

/// The tuning values within some settings, so that a test can switch a mechanism off.
pub fn options_mut(settings: &mut Settings) -> &mut Options {
    &mut settings.options
}

/// A log likelihood as the engine computes it, on one back end.
pub fn log_likelihood_on<M: Model>(
    backend: Backend,
    model: &M,
    params: &M::Params,
    design: &M::Design,
    observation: &M::Observation,
) -> Result<f64> {
    let model = compile(model)?;
    let theta = params.to_values();
    let mut value = [0.0; 2];
    let data = Data::of(&model, [&first_row(&model, design, observation)?]);
    // Two lanes, since a device leaves a lone number to the host.
    let theta = Columns::from_fn(2, theta.len(), |_, column| theta[column]);
    ln_likelihood(&model, backend, (&data, &theta), &mut Columns::default(), &mut value);
    Ok(value[0])
}

fn ln_likelihood(
    model: &Compiled,
    backend: Backend,
    (data, theta): (&Data, &Columns),
    scratch: &mut Columns,
    out: &mut [f64],
) {
    let Some(device) = model.device(backend) else {
        return data.ln_likelihood(theta, scratch, out);
    };
    let theta = device.upload_columns(theta, theta.width(), Way::Across);
    device.download(&[Resident::new(&device, data).ln_likelihood(&theta)])[0].write(out);
}

/// A name, and work that returns how many items it did.
type Workload = (&'static str, Box<dyn FnMut() -> usize + Send>);

/// The paper's minibatch, and a contrastive sample of a whole number of vectors.
const SIZE: Size = Size { rows: 100, contrastive: 256 };
const PAIRS: usize = SIZE.rows * SIZE.contrastive;

/// The loops, on the posterior after `rows` simulated experiments.
pub fn workloads(model: &impl Model, settings: &Settings, rows: usize) -> Result<Vec<Workload>> {
    let model = compile(model)?;
    let mut rng = Rng::new(settings.seed);
    let truth = model.prior.sample(1, &mut rng)?.lane(0);
    let mut engine = Engine::new(model.clone(), settings.clone())?;
    for _ in 0..rows {
        let design = experiment::random_design(&engine)?;
        let noise = model.noise(&mut rng);
        let observation = model.simulate_in(&engine.state, &truth, &design, &noise)?;
        engine.tell(model.row(design, observation)?)?;
    }
    let design = experiment::random_design(&engine)?;
    let backend = settings.backend;
    let step = |with_gradient: bool| {
        let bound = Bound::new(&model, 1, backend);
        let minibatch =
            Pool::new(model.carry(&engine.state, engine.posterior.resampled(2048, Seed(0))), SIZE)
                .minibatch(&bound, Seed(1));
        let mut gradient = design.clone();
        let design = engine.state.setting(&design);
        Box::new(move || {
            black_box(bound.estimate(
                &minibatch,
                &design,
                with_gradient.then_some(&mut gradient[..]),
            ));
            PAIRS
        })
    };
    let data = Data::of(&model, &engine.rows);
    let theta = engine.posterior.resampled(256, Seed(0));
    let mut scratch = Columns::default();
    let mut logs = [0.0; 256];
    let mut posterior = engine.posterior.clone();
    let exponents: Vec<f32> = (0..2048).map(|_| -10.0 * rng.uniform() as f32).collect();
    let exp = move || {
        black_box(pairs::bare_exp(black_box(&exponents)));
        exponents.len()
    };
    let own = model.clone();
    let likelihood = move || {
        ln_likelihood(&own, backend, (&data, &theta), &mut scratch, &mut logs);
        logs.len() * rows
    };
    Ok(vec![
        ("bare exp", Box::new(exp)),
        ("Gaussian pair", gaussian_pairs(false)),
        ("Gaussian pair, with gradient", gaussian_pairs(true)),
        ("whole bound, per pair", step(false)),
        ("whole bound with gradient, per pair", step(true)),
        ("likelihood, per particle and row", Box::new(likelihood)),
        ("particle move", Box::new(move || posterior.rejuvenate() * posterior.particles())),
    ])
}

fn gaussian_pairs(with_gradient: bool) -> Box<dyn FnMut() -> usize + Send> {
    let kernel = Kernel::new(&[Term::Gaussian], &[true, false, false]);
    let mut rng = Rng::new(0);
    let rows = Columns::from_fn(SIZE.rows, 4, |_, column| {
        if column == OWN || column == 2 { rng.normal() } else { 1.0 }
    });
    let draws = Columns::from_fn(
        SIZE.contrastive,
        3,
        |_, column| if column == 0 { rng.normal() } else { 2.0 },
    );
    let mut slopes = Slopes { rows: rows.clone(), draws: draws.clone() };
    let mut scratch = pairs::Scratch::default();
    let mut sums = vec![0.0; SIZE.rows];
    Box::new(move || {
        let pairs = Pairs {
            rows: &rows,
            draws: &draws,
            row_range: 0..SIZE.rows,
            draw_range: 0..SIZE.contrastive,
            sign: 1.0,
        };
        kernel.run(
            &pairs,
            &mut scratch,
            black_box(&mut sums),
            with_gradient.then_some(&mut slopes),
        );
        PAIRS
    })
}
