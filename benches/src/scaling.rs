//! How time and memory grow with threads, particles and contrastive draws, on source location.

use crate::command::Run;
use crate::{Outcome, quantile};

pub fn run(seed: u64) -> Outcome {
    let simulate = |flags: &str| {
        Run::line(&format!(
            "pasoa simulate source-location --seed {seed} --contrastive 0 --bound-draws 0 {flags}"
        ))
    };
    for (label, flags) in [
        ("across 40 rollouts", "--rollouts 40"),
        ("within one experiment of 200,000 particles", "--particles 2e5"),
    ] {
        let mut ratios = Vec::new();
        for _ in 0..3 {
            ratios.push(
                simulate(&format!("{flags} --threads 1"))?.seconds
                    / simulate(&format!("{flags} --threads 2"))?.seconds,
            );
        }
        println!(
            "two threads against one, {label}: {:.2} times as fast",
            quantile(&mut ratios, 0.5)
        );
    }
    for preset in ["default", "paper"] {
        let small = simulate(&format!("--preset {preset} --particles 1e5"))?;
        let large = simulate(&format!("--preset {preset} --particles 1e6"))?;
        println!(
            "{preset}, 1,000,000 particles: {:.1} s, {:.1} CPU s, {:.0} MB; {:.1} times the CPU time of 100,000",
            large.seconds,
            large.cpu_seconds(),
            large.megabytes,
            large.cpu_seconds() / small.cpu_seconds()
        );
    }
    let scoring = simulate("--rollouts 40 --contrastive 1e7")?.cpu_seconds()
        - simulate("--rollouts 40")?.cpu_seconds();
    println!("scoring one rollout at L = 1e7: {scoring:.3} CPU s");
    Ok(())
}
