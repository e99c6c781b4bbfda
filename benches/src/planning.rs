//! What planning gathers, by SPCE on paired truths.

use std::path::Path;
use std::time::Instant;

use pasoa::{Eig, Experiment, Model, Rng};
use pasoa_models::{CartPole, DoublePendulum, Pendulum};
use pasoa_tests::{gallery_model, mean_and_error};
use rayon::prelude::*;
use serde_json::{Value, json};

use crate::Outcome;
use crate::command::{Run, child};
use crate::selection::select;

const STEPS: usize = 50;
const CONTRASTIVE: &str = "1e5";
/// Scoring a fixed plan needs no posterior, so it gets the cheapest.
const FEW_PARTICLES: usize = 64;

/// `only` names models, or parts such as `pendulum-plan`.
pub fn run(seed: u64, only: &[String]) -> Outcome {
    let folder = tempfile::tempdir()?;
    let bench = Bench { seed, folder: folder.path() };
    let parts: [(&str, Part); 6] = [
        ("pendulum-plan", |bench| bench.fixed_plan(&Pendulum::default(), "pendulum", 12_000)),
        ("cart-pole-plan", |bench| bench.fixed_plan(&CartPole::default(), "cart-pole", 3000)),
        // Its plans tell more than an SPCE at this L can show.
        ("double-pendulum-plan", |bench| {
            bench.find_plan(&DoublePendulum::default(), "double-pendulum").map(drop)
        }),
        ("pendulum-horizon", |bench| bench.replanning("pendulum", "", 15, 100)),
        ("cart-pole-horizon", |bench| bench.replanning("cart-pole", "", 25, 60)),
        ("rover", |bench| bench.rover()),
    ];
    for (_, part) in select(only, parts, |(name, _)| name.to_string())? {
        part(&bench)?;
    }
    Ok(())
}

type Part = fn(&Bench<'_>) -> Outcome;

struct Bench<'a> {
    seed: u64,
    folder: &'a Path,
}

struct Study {
    /// Each rollout's last, in order.
    spce: Vec<f64>,
    cpu_seconds: f64,
}

fn shown(values: &[f64]) -> String {
    let (mean, error) = mean_and_error(values);
    format!("{mean:.2} ± {error:.2}")
}

impl Bench<'_> {
    fn find_plan<M: Model>(&self, model: &M, name: &str) -> Outcome<Vec<M::Design>> {
        let start = Instant::now();
        let experiment = Experiment::new(model, pasoa_tests::settings(self.seed, |_| {}))?;
        let plan = experiment.ask_batch(STEPS, None)?.design;
        let seconds = start.elapsed().as_secs_f64();
        let Eig { eig, standard_error, .. } = experiment.eig(&plan)?;
        println!(
            "{name}, a plan of {STEPS} found in {seconds:.1} s: eig {eig:.3} ± {standard_error:.3}"
        );
        Ok(plan)
    }

    fn fixed_plan<M>(&self, model: &M, name: &str, rollouts: u64) -> Outcome
    where
        M: Model<
                Params: serde::Serialize,
                Design: serde::Serialize + Sync,
                Observation: serde::Serialize,
            > + Sync,
    {
        let plan = self.find_plan(model, name)?;
        let mut settings = pasoa_tests::settings(self.seed, |_| {});
        settings.particles = FEW_PARTICLES;
        settings.scouts = 0;
        let rollout = |index: u64| -> Outcome<String> {
            let mut rng = Rng::new(self.seed * rollouts + index);
            let truth = model.sample_prior(&mut rng)?;
            let mut experiment = Experiment::new(model, settings.clone())?;
            let mut steps = Vec::new();
            for design in &plan {
                let observation = experiment.simulate(&truth, design, &mut rng)?;
                experiment.tell(design, &observation)?;
                steps.push(json!({"design": design, "observation": observation}));
            }
            Ok(format!("{}\n", json!({"truth": truth, "steps": steps})))
        };
        let file = self.folder.join("plan.jsonl");
        std::fs::write(
            &file,
            (0..rollouts).into_par_iter().map(rollout).collect::<Outcome<String>>()?,
        )?;
        let mut score = child(&format!(
            "pasoa score {name} --particles {FEW_PARTICLES} --scouts 0 --bound-draws 0 --contrastive {CONTRASTIVE}"
        ))?;
        score.arg(file);
        let scored = Run::of(score)?;
        println!("{name}, that plan: SPCE {}, SNMC {}", scored.last("spce"), scored.last("snmc"));
        Ok(())
    }

    fn rover(&self) -> Outcome {
        let file = self.folder.join("rover.rs");
        std::fs::write(&file, gallery_model("rover"))?;
        self.replanning(&file.to_string_lossy(), "--budget 50", 12, 200)
    }

    fn replanning(&self, model: &str, flags: &str, horizon: usize, rollouts: usize) -> Outcome {
        let greedy = self.study(model, rollouts, flags)?;
        let planned =
            self.study(model, rollouts, &format!("{flags} --preset fast --horizon {horizon}"))?;
        let gains: Vec<f64> = planned
            .spce
            .iter()
            .zip(&greedy.spce)
            .map(|(planned, greedy)| planned - greedy)
            .collect();
        println!(
            "{}, {rollouts} rollouts: greedy {}, horizon {horizon} {}, a gain of {}, for {:.1} CPU s a rollout",
            Path::new(model).file_stem().unwrap_or_default().display(),
            shown(&greedy.spce),
            shown(&planned.spce),
            shown(&gains),
            planned.cpu_seconds,
        );
        Ok(())
    }

    fn study(&self, model: &str, rollouts: usize, flags: &str) -> Outcome<Study> {
        let out = tempfile::tempdir_in(self.folder)?;
        let mut command = child(&format!(
            "pasoa simulate --seed {} --rollouts {rollouts} --bound-draws 0 --contrastive {CONTRASTIVE} {flags}",
            self.seed
        ))?;
        command.arg(model).arg("--out").arg(out.path());
        let cpu_seconds = Run::of(command)?.cpu_seconds();
        let mut spce = vec![f64::NAN; rollouts];
        for line in std::fs::read_to_string(out.path().join("rollouts.jsonl"))?.lines() {
            let rollout: Value = serde_json::from_str(line)?;
            let last = rollout["steps"].as_array().and_then(|steps| steps.last()?["spce"].as_f64());
            spce[rollout["rollout"].as_u64().ok_or("no number")? as usize] =
                last.ok_or("no SPCE")?;
        }
        Ok(Study { spce, cpu_seconds })
    }
}
