//! What crosses between the host and a device. dfdx's CPU device stands for any.

use pasoa::__private::{Transfers, transfers, workloads};
use pasoa::{Backend, Kernel, Model, ModelFile, Settings};
use pasoa_models::{Ces, Pendulum, Prey, SourceLocation};

/// For a gradient step, and for one sweep of moves.
fn counted(
    model: &(impl Model + Sync),
    kernel: Kernel,
    particles: usize,
    rows: usize,
) -> [Transfers; 2] {
    let mut settings = Settings::default();
    settings.backend = Backend::Dfdx;
    settings.kernel = kernel;
    settings.particles = particles;
    settings.moves = 1;
    settings.max_moves = 1;
    settings.scouts = 0;
    // The counts are a thread's own.
    rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap().install(|| {
        let mut loops = workloads(model, &settings, rows).unwrap();
        ["whole bound with gradient, per pair", "particle move"].map(|wanted| {
            let (_, work) = loops.iter_mut().find(|(name, _)| *name == wanted).unwrap();
            transfers(|| assert!(work() > 0))
        })
    })
}

fn assert_few(name: &str, all: [Transfers; 2]) {
    for Transfers { uploads, downloads } in all {
        assert!((1..=4).contains(&downloads) && uploads <= 8, "{name}: {all:?}");
    }
}

/// A sum of so many special functions, for each of several subjects.
fn long(terms: usize, observed: &str) -> ModelFile {
    let text = format!(
        "#[pasoa_model] fn long() {{
            prior! {{ #[target] rate: f64 ~ Gamma(2.0, 1.0); levels: [f64; 5] ~ Normal(0.0, 1.0); }}
            design! {{ x: f64 in 0.0..=1.0; subject: i64 in 0..=4; }}
            likelihood! {{
                let mean = levels[subject] + sum(0..{terms}, |i| erf(rate * x - i) * atan(i + rate)) / {terms};
                {observed}
            }}
        }}"
    );
    ModelFile::parse(&text).unwrap()
}

#[test]
fn a_gradient_step_and_a_sweep_each_make_at_most_four_downloads() {
    for kernel in [Kernel::Mixture, Kernel::RandomWalk, Kernel::Mala, Kernel::Hmc] {
        let name = format!("{kernel:?}");
        assert_few(&name, counted(&SourceLocation::default(), kernel, 512, 3));
        assert_few(&name, counted(&Pendulum::default(), kernel, 512, 3));
    }
    assert_few("ces", counted(&Ces::default(), Kernel::Mixture, 512, 4));
    assert_few("prey", counted(&Prey::default(), Kernel::Mixture, 512, 2));
    for observed in [
        "y: f64 ~ StudentT(4.0, mean, 1.0);",
        "y: i64 ~ Poisson(exp(mean));",
        "let wild: bool ~ Bernoulli(0.1); y: f64 ~ Normal(mean, if wild { 5.0 } else { 1.0 });",
    ] {
        assert_few(observed, counted(&long(2, observed), Kernel::Mixture, 512, 6));
    }
}

#[test]
fn transfers_grow_with_neither_the_graph_nor_the_rows_nor_the_particles() {
    let observed = "y: f64 ~ Normal(mean, 1.0);";
    for kernel in [Kernel::Mixture, Kernel::Mala] {
        let least = counted(&long(2, observed), kernel, 512, 6);
        assert_eq!(counted(&long(12, observed), kernel, 512, 6), least);
        assert_eq!(counted(&long(2, observed), kernel, 512, 24), least);
        assert_eq!(counted(&long(2, observed), kernel, 8192, 6), least);
    }
}
