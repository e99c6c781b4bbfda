//! What a study's figures say, against closed forms and each other.

use pasoa::Rng;
use pasoa_tests::coverage::Coverage;
use pasoa_tests::{given_rollouts, mean_and_error};
use serde_json::{Value, json};

use crate::harness::{Bench, number, rollouts};

/// A last figure's mean and standard error.
fn last(summary: &Value, figure: &str) -> (f64, f64) {
    (
        number(summary, &format!("/final/{figure}/mean")),
        number(summary, &format!("/final/{figure}/standard_error")),
    )
}

#[test]
fn spce_and_snmc_bracket_the_closed_form() {
    let bench = Bench::new();
    let corners =
        |step: usize, _: &mut Rng| pasoa_tests::linear::Design { x: [1.0, [1.0, -1.0][step % 2]] };
    let given = given_rollouts(1, &pasoa_tests::Linear::<2>::default(), (2000, 4), corners);
    bench.write("given.jsonl", &given);
    // The four rows raise the precision from 1 to 17 along both axes.
    let exact = 17f64.ln();
    let bounds = |contrastive: u32| {
        let summary = bench.json(&format!(
            "known score linear given.jsonl --particles 256 --contrastive {contrastive} --bound-draws 0"
        ));
        (last(&summary, "spce"), last(&summary, "snmc"))
    };
    let (lower, upper) = bounds(10);
    assert!(
        lower.0 + 4.0 * lower.1 < exact && exact < upper.0 - 4.0 * upper.1,
        "{lower:?} {upper:?}"
    );
    let (lower, upper) = bounds(30_000);
    assert!(
        lower.0 <= upper.0 && upper.0 - lower.0 < 0.01 && (lower.0 - exact).abs() < 3.0 * lower.1,
        "{lower:?} {upper:?}"
    );
}

#[test]
fn a_studys_figures_are_about_the_target() {
    let bench = Bench::new();
    let given = given_rollouts(1, &pasoa_tests::Intercept::default(), (1000, 2), |_, _| {
        pasoa_tests::intercept::Design { x: 0.5 }
    });
    bench.write("given.jsonl", &given);
    let summary = bench.json(
        "known score intercept given.jsonl --particles 512 --contrastive 10000 --bound-draws 0",
    );
    // The mean of the two rows is the intercept, plus variance 0.25 + 0.125.
    for (mean, error) in ["information", "spce", "snmc"].map(|figure| last(&summary, figure)) {
        assert!(
            (mean - 0.5 * (1.0f64 + 1.0 / 0.375).ln()).abs() < 3.0 * error && error < 0.03,
            "{mean} ± {error}"
        );
    }
    assert!(
        summary["targets"] == json!(["intercept"])
            && summary["notes"][0].as_str().unwrap().contains("about the target")
    );
}

#[test]
#[ignore = "long: benches/long.sh runs it"]
fn skipped_draws_do_not_change_the_bounds() {
    let bench = Bench::new();
    bench.ok("pasoa simulate source-location --rollouts 72 --experiments 12 --preset fast --contrastive 1e7 --bound-draws 0 --out run");
    // Where L is ample, SNMC and a large posterior estimate one and the same evidence.
    bench.ok("pasoa score source-location run --particles 16384 --contrastive 0 --bound-draws 0 --out exact");
    let run = rollouts(&bench, "run");
    let exact = rollouts(&bench, "exact");
    for step in [0, 5, 11] {
        let figure =
            |rollout: &Value, name: &str| number(rollout, &format!("/steps/{step}/{name}"));
        let ample = run.iter().zip(&exact).filter(|(_, exact)| figure(exact, "information") < 10.0);
        let (gap, error) = mean_and_error(
            &ample
                .map(|(run, exact)| figure(run, "snmc") - figure(exact, "information"))
                .collect::<Vec<_>>(),
        );
        assert!(gap.abs() < 4.0 * error && error < 0.02, "step {step}: {gap} ± {error}");
    }
}

/// `bench information` holds the slower models to the same limits.
#[test]
fn posteriors_are_calibrated_on_the_bundled_models() {
    let bench = Bench::new();
    let count = 150;
    for model in ["discounting", "pharmacokinetics", "michaelis-menten"] {
        let summary = bench.json(&format!("pasoa simulate {model} --rollouts {count} --contrastive 0 --bound-draws 0 --candidates 24 --rounds 1 --seed 2"));
        let coverage = Coverage::of(&summary).unwrap();
        assert!(coverage.holds(count), "{model}: {coverage:?}");
    }
}

#[test]
#[ignore = "long: benches/long.sh runs it"]
fn the_fast_preset_gathers_as_much_as_in_the_first_release() {
    let (released, its_error) = (21.80, 0.07);
    let summary = Bench::new().json("pasoa simulate source-location --preset fast --rollouts 1000 --contrastive 0 --bound-draws 0 --seed 2");
    let (mean, error) = last(&summary, "information");
    assert!(released - mean < 3.0 * error.hypot(its_error), "{mean} ± {error}");
}

#[test]
fn methods_and_back_ends_face_the_same_truths() {
    let bench = Bench::new();
    let study = |label: &str, flags: &str| {
        bench.ok(&format!("pasoa simulate source-location --rollouts 24 --experiments 14 --preset fast --bound-draws 0 {flags} --label {label} --out {label}"));
        rollouts(&bench, label)
    };
    let pasoa = study("pasoa", "");
    let lead = |other: &[Value]| {
        assert!(pasoa.iter().zip(other).all(|(ours, theirs)| ours["truth"] == theirs["truth"]));
        mean_and_error(
            &pasoa
                .iter()
                .zip(other)
                .map(|(ours, theirs)| {
                    number(ours, "/steps/13/spce") - number(theirs, "/steps/13/spce")
                })
                .collect::<Vec<_>>(),
        )
    };
    let (gap, error) = lead(&study("dfdx", "--backend dfdx"));
    assert!(gap.abs() <= 4.0 * error, "{gap} ± {error}");
    let [random, vpce] =
        ["random", "vpce"].map(|method| lead(&study(method, &format!("--method {method}"))));
    assert!(
        random.0 > 4.0 * random.1 && random.0 - vpce.0 > 2.0 * random.1.hypot(vpce.1),
        "{random:?} {vpce:?}"
    );
    let untempered = study("smc", "--method smc");
    lead(&untempered);
    assert!(
        untempered
            .iter()
            .flat_map(|rollout| rollout["steps"].as_array().unwrap())
            .all(|step| step["stages"] == 1)
    );

    bench.ok("pasoa report pasoa random vpce smc --out all.html");
    let page = bench.read("all.html");
    assert!(
        page.matches("<svg").count() > 10
            && page.contains("vpce")
            && !page.contains("src=")
            && !page.contains("href=")
    );
    assert!(bench.read("pasoa/summary.json").contains("near its ceiling"));
}

#[test]
fn truths_can_be_given_or_drawn_with_other_constants() {
    let bench = Bench::new();
    let simulate = |folder: &str, flags: &str| {
        bench.ok(&format!(
            "pasoa simulate source-location --experiments 1 --preset fast {flags} --out {folder}"
        ));
        number(&rollouts(&bench, folder)[0], "/truth/sources/1/0")
    };
    assert_eq!(simulate("given", r#"--truth {"sources":[[0,1],[2.5,3]]}"#), 2.5);
    assert_eq!(simulate("wide", "--true-set prior_sd=4"), 4.0 * simulate("plain", ""));
}

#[test]
#[ignore = "long: benches/long.sh runs it"]
fn a_cost_aware_study_learns_more_on_one_budget() {
    let bench = Bench::new();
    let study = |folder: &str, flag: &str| -> Vec<f64> {
        bench.ok(&format!("known simulate dose-response --budget 21 --rollouts 80 --preset fast --bound-draws 0 --contrastive 0 {flag} --out {folder}"));
        let last = |rollout: &Value| rollout["steps"].as_array().unwrap().last().unwrap().clone();
        let all = rollouts(&bench, folder);
        assert!(
            all.iter()
                .all(|rollout| rollout["stop"] == "budget"
                    && number(&last(rollout), "/cost") <= 21.0)
        );
        all.iter().map(|rollout| number(&last(rollout), "/information")).collect()
    };
    let (lead, error) = mean_and_error(
        &study("aware", "")
            .iter()
            .zip(study("blind", "--ignore-cost"))
            .map(|(aware, blind)| aware - blind)
            .collect::<Vec<_>>(),
    );
    assert!(lead > 2.0 * error, "{lead} ± {error}");
}
