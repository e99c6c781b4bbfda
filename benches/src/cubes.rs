//! Source location in the unit cube, as ALINE and POLAR have it.

use pasoa::{Method, Settings, Statistic, Study, pasoa_model};

use crate::Outcome;

const ROLLOUTS: usize = 200;
const CONTRASTIVE: u64 = 1_000_000;

#[pasoa_model]
fn cube<const SOURCES: usize, const D: usize>() {
    prior! {
        #[exchangeable]
        sources: [[f64; D]; SOURCES] ~ Uniform(0.0, 1.0);
    }
    design! { position: [f64; D] in 0.0..=1.0; }
    likelihood! {
        let signal = sum(0..SOURCES, |s| 1.0 / (1e-4 + squared_distance(sources[s], position)));
        intensity: f64 ~ LogNormal(ln(0.1 + signal), 0.5);
    }
}

fn study<const SOURCES: usize, const D: usize>(experiments: usize, seed: u64) -> Outcome {
    let mut settings = Settings::default();
    settings.seed = seed;
    settings.stop.experiments = Some(experiments);
    let study = Study::new(&Cube::<SOURCES, D> {}, settings, Method::Pasoa, ROLLOUTS)?;
    let summary = study.contrastive(CONTRASTIVE).run()?;
    let last = summary.last.ok_or("no steps")?;
    let shown = |figure: Option<Statistic>| {
        figure.map_or("-".into(), |own| format!("{:.2} ± {:.2}", own.mean, own.standard_error))
    };
    let [lower, upper, spce, snmc, seconds] =
        [last.lower, last.upper, last.spce, last.snmc, last.seconds].map(shown);
    println!(
        "{SOURCES} in {D} dimensions, {experiments} steps: lower {lower}, upper {upper}, SPCE {spce}, SNMC {snmc}; {seconds} s a rollout, {} lost",
        summary.lost
    );
    Ok(())
}

pub fn run(seed: u64) -> Outcome {
    study::<1, 2>(30, seed)?;
    study::<2, 5>(50, seed)
}
