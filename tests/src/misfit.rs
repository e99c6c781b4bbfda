//! Right and wrong models that are generated from a seed, for the test of fit. `bench misfit` runs
//! hundreds, and a test runs a few.

use pasoa::{Experiment, Model, ModelFile, Preset, Rng, Settings, Warning, WarningDetail};

/// How an observation scatters around its signal. Each has about one unit of noise on that scale.
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs)]
pub enum Family {
    KnownNoise,
    UnknownNoise,
    StudentT,
    LogNormal,
    Gamma,
    Poisson,
    Binomial,
    Bernoulli,
    NegativeBinomial,
    CensoredWeibull,
    Mixture,
    Correlated,
}

/// A wrong shape reaches this many sds of the noise over this share of its field's range.
const MISFIT_SDS: f64 = 4.0;
const MISFIT_SHARE: f64 = 0.2;
const MOST_FIELDS: usize = 5;
/// The posterior samples that a run's information is a mean over.
const SAMPLES: usize = 200;

impl Family {
    /// Every family.
    pub const ALL: [Self; 12] = [
        Self::KnownNoise,
        Self::UnknownNoise,
        Self::StudentT,
        Self::LogNormal,
        Self::Gamma,
        Self::Poisson,
        Self::Binomial,
        Self::Bernoulli,
        Self::NegativeBinomial,
        Self::CensoredWeibull,
        Self::Mixture,
        Self::Correlated,
    ];
    /// The families whose noise is the same everywhere, so that a misfit has a size in its sds.
    pub const EVEN: [Self; 6] = [
        Self::KnownNoise,
        Self::UnknownNoise,
        Self::StudentT,
        Self::LogNormal,
        Self::Gamma,
        Self::Poisson,
    ];

    /// Any prior of its own, and the lines that observe `signal`.
    fn lines(self) -> [&'static str; 2] {
        const NOISE: &str = "noise: f64 ~ HalfNormal(2.0);";
        match self {
            Self::KnownNoise => ["", "y: f64 ~ Normal(signal, 1.0);"],
            Self::UnknownNoise => [NOISE, "y: f64 ~ Normal(signal, noise);"],
            Self::StudentT => ["", "y: f64 ~ StudentT(5.0, signal, sqrt(0.6));"],
            Self::LogNormal => [NOISE, "y: f64 ~ LogNormal(0.1 * signal, 0.1 * noise);"],
            Self::Gamma => ["", "y: f64 ~ Gamma(100.0, 100.0 * exp(-0.1 * signal));"],
            Self::Poisson => ["", "y: i64 ~ Poisson(pow(40.0 + 0.5 * signal, 2.0));"],
            Self::Binomial => ["", "y: i64 ~ Binomial(10, sigmoid(0.2 * signal));"],
            Self::Bernoulli => ["", "y: bool ~ Bernoulli(sigmoid(0.3 * signal));"],
            Self::NegativeBinomial => [
                "size: f64 ~ LogNormal(1.5, 0.7);",
                "y: i64 ~ NegativeBinomial(3.0 * exp(0.1 * signal), size);",
            ],
            Self::CensoredWeibull => {
                ["", "y: f64 ~ Weibull(2.0, exp(0.1 * signal)).censored(0.2, 1.5);"]
            }
            Self::Mixture => [
                "",
                "let wild: bool ~ Bernoulli(0.1); y: f64 ~ Normal(signal, if wild { 5.0 } else { 1.0 });",
            ],
            Self::Correlated => [
                "",
                "y: [f64; 2] ~ MultivariateNormal([signal, -level], [[1.0, 0.6], [0.6, 1.0]]);",
            ],
        }
    }
}

/// A model, and the one that its observations come from.
pub struct Problem {
    /// What the scientist believes.
    pub model: ModelFile,
    /// What is so.
    pub truth: ModelFile,
    /// The field along which the two differ, if they do.
    pub wrong_field: Option<String>,
    seed: u64,
}

/// What came of running a problem.
pub struct Run {
    /// The divergence of the final posterior from the prior, in nats for each parameter.
    pub information: f64,
    /// Every misfit that was announced as the rows came in.
    pub misfits: Vec<WarningDetail>,
}

impl Problem {
    /// A right model with one to five design fields, of which the first may enter nonlinearly.
    pub fn right(family: Family, seed: u64) -> Self {
        let fields = 1 + seed as usize % MOST_FIELDS;
        let is_curved = Rng::new(!seed).uniform() < 0.5;
        let model = model(family, fields, is_curved, "0.0");
        Self { truth: model.clone(), model, wrong_field: None, seed }
    }

    /// A model that is straight along each of its fields, where the truth is not along one.
    pub fn wrong(family: Family, seed: u64) -> Self {
        let fields = 1 + seed as usize % MOST_FIELDS;
        let mut rng = Rng::new(!seed);
        let field = format!("x{}", (rng.uniform() * fields as f64) as usize);
        let (text, shape) = shape(&field, &mut rng);
        let sign = if rng.uniform() < 0.5 { -1.0 } else { 1.0 };
        let (intercept, slope, size) = best_line(&shape);
        // The noise may be learnt, but the truth's is 1, as the size of the misfit assumes.
        let discrepancy = format!(
            "{:?} * ({text} - ({intercept:?}) - ({slope:?}) * {field})",
            sign * MISFIT_SDS / size
        );
        Self {
            model: model(family, fields, false, "0.0"),
            truth: model(family, fields, false, &discrepancy),
            wrong_field: Some(field),
            seed,
        }
    }

    /// Runs so many `rows` with the fast preset and this share of guards. Without a share, the
    /// designs are random.
    pub fn run(&self, rows: usize, guard: Option<f64>) -> Run {
        let mut settings = Settings::preset(Preset::Fast);
        settings.seed = self.seed;
        settings.guard = guard.unwrap_or(0.0);
        let mut rng = Rng::new(self.seed);
        let truth = self.truth.sample_prior(&mut rng).expect("the prior is valid");
        let mut experiment = Experiment::new(&self.model, settings).expect("the model is valid");
        let mut told = Vec::new();
        for _ in 0..rows {
            let design = match guard {
                Some(_) => experiment.ask().map(|suggestion| suggestion.design),
                None => experiment.random_design(),
            };
            let design = design.expect("a design is found");
            let observation = self.truth.simulate(&truth, &design, &mut rng).expect("it simulates");
            experiment.tell(&design, &observation).expect("the row is valid");
            told.push((design, observation));
        }

        // The divergence is the posterior mean of the log likelihood, less the log evidence.
        let samples = experiment.samples(SAMPLES).expect("the posterior has samples");
        let mut total = 0.0;
        for (design, observation) in &told {
            let of = |sample| self.model.log_likelihood(sample, design, observation);
            total += samples.iter().map(|sample| of(sample).expect("it is defined")).sum::<f64>();
        }
        let posterior = experiment.posterior();
        let divergence = total / SAMPLES as f64 - posterior.log_evidence;
        Run {
            information: divergence / posterior.parameters.len() as f64,
            misfits: misfits(&experiment).cloned().collect(),
        }
    }
}

/// Every misfit that was announced as the rows came in.
pub fn misfits<M: Model>(experiment: &Experiment<M>) -> impl Iterator<Item = &WarningDetail> {
    let all = experiment.updates().iter().flat_map(|update| &update.warning_details);
    all.filter(|detail| matches!(detail.warning, Warning::Misfit(_)))
}

fn model(family: Family, fields: usize, is_curved: bool, discrepancy: &str) -> ModelFile {
    let [mut own_prior, observation] = family.lines();
    if discrepancy != "0.0" && own_prior.starts_with("noise") {
        own_prior = "noise: f64 ~ Uniform(0.999, 1.001);";
    }
    let designs: String = (0..fields).map(|field| format!("x{field}: f64 in 0.0..=1.0;")).collect();
    let (rate, first) = match is_curved {
        true => ("rate: f64 ~ LogNormal(1.0, 0.5);", "exp(-rate * x0)"),
        false => ("", "x0"),
    };
    let others: String =
        (1..fields).map(|field| format!(" + slopes[{field}] * x{field}")).collect();
    let text = format!(
        "#[pasoa_model] fn generated() {{
            prior! {{ level: f64 ~ Normal(0.0, 5.0); slopes: [f64; {fields}] ~ Normal(0.0, 5.0); {rate} {own_prior} }}
            design! {{ {designs} }}
            likelihood! {{ let signal = level + slopes[0] * {first}{others} + {discrepancy}; {observation} }}
        }}"
    );
    ModelFile::parse(&text).expect("the model is valid")
}

/// A bend, a bump, a wave, a step or a kink along a `field`, as text and as a function.
fn shape(field: &str, rng: &mut Rng) -> (String, Box<dyn Fn(f64) -> f64>) {
    let kind = (5.0 * rng.uniform()) as usize;
    let at = 0.25 + 0.5 * rng.uniform();
    let gap = format!("({field} - {at:?})");
    match kind {
        0 => (format!("{gap} * {gap}"), Box::new(move |x| (x - at).powi(2))),
        1 => (
            format!("exp(-40.0 * {gap} * {gap})"),
            Box::new(move |x| (-40.0 * (x - at).powi(2)).exp()),
        ),
        2 => (format!("sin(8.0 * {gap})"), Box::new(move |x| (8.0 * (x - at)).sin())),
        3 => (format!("tanh(8.0 * {gap})"), Box::new(move |x| (8.0 * (x - at)).tanh())),
        _ => (format!("abs{gap}"), Box::new(move |x| (x - at).abs())),
    }
}

/// The intercept and slope of the line that fits a `shape` best, and the distance from that line
/// which the shape reaches over the misfit's share of its range.
fn best_line(shape: &dyn Fn(f64) -> f64) -> (f64, f64, f64) {
    const POINTS: usize = 1000;
    let points = || (0..POINTS).map(|point| (point as f64 + 0.5) / POINTS as f64);
    let mean = points().map(shape).sum::<f64>() / POINTS as f64;
    let slope = 12.0 * points().map(|x| (x - 0.5) * shape(x)).sum::<f64>() / POINTS as f64;
    let intercept = mean - 0.5 * slope;
    let mut distances: Vec<f64> =
        points().map(|x| (shape(x) - intercept - slope * x).abs()).collect();
    distances.sort_by(f64::total_cmp);
    (intercept, slope, distances[((1.0 - MISFIT_SHARE) * POINTS as f64) as usize])
}
