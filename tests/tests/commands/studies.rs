use pasoa::{Model, Rng};
use pasoa_models::{SourceLocation, source_location};
use pasoa_tests::mean_and_error;
use serde_json::{Value, json};

use crate::harness::{Bench, number, rollouts};

/// A last figure's mean and standard error.
fn last(summary: &Value, figure: &str) -> (f64, f64) {
    (
        number(summary, &format!("/final/{figure}/mean")),
        number(summary, &format!("/final/{figure}/standard_error")),
    )
}

/// Writes `count` rollouts at the designs that `design` gives, as another tool would.
fn write_rollouts<M>(
    bench: &Bench,
    model: &M,
    (count, steps): (usize, usize),
    design: impl Fn(usize, &mut Rng) -> M::Design,
) where
    M: Model<Params: serde::Serialize, Design: serde::Serialize, Observation: serde::Serialize>,
{
    let mut rng = Rng::new(1);
    let lines = (0..count).map(|_| {
        let truth = model.sample_prior(&mut rng).unwrap();
        let steps = (0..steps).map(|step| {
            let design = design(step, &mut rng);
            json!({"design": design, "observation": model.simulate(&truth, &design, &mut rng).unwrap()})
        });
        format!("{}\n", json!({"steps": steps.collect::<Value>(), "truth": truth}))
    });
    bench.write("given.jsonl", &lines.collect::<String>());
}

#[test]
fn spce_and_snmc_bracket_the_closed_form() {
    let bench = Bench::new();
    let corners =
        |step: usize, _: &mut Rng| pasoa_tests::linear::Design { x: [1.0, [1.0, -1.0][step % 2]] };
    write_rollouts(&bench, &pasoa_tests::Linear::<2>::default(), (2000, 4), corners);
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
    write_rollouts(&bench, &pasoa_tests::Intercept::default(), (1000, 2), |_, _| {
        pasoa_tests::intercept::Design { x: 0.5 }
    });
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

/// Kerrigan et al. (2026), Table 13. Their source designs are standard normal.
#[test]
fn random_designs_give_the_published_figures() {
    let bench = Bench::new();
    write_rollouts(&bench, &SourceLocation::default(), (600, 30), |_, rng| {
        source_location::Design { position: [rng.normal(), rng.normal()] }
    });
    let studies = [
        ("score source-location given.jsonl --contrastive 1e6", 8.30),
        ("simulate pharmacokinetics --method random --rollouts 1000 --contrastive 2e4", 3.37),
    ];
    for (line, published) in studies {
        let (mean, error) = last(
            &bench.json(&format!(
                "pasoa {line} --particles 64 --scouts 0 --max-moves 2 --bound-draws 0"
            )),
            "spce",
        );
        assert!((mean - published).abs() < 3.0 * error, "{line}: {mean} ± {error}");
    }
}

/// The published Random figure for this model is 4.98, which uniform designs do not give: see
/// docs/benchmarks.md. So this holds ours to a nested Monte Carlo sum that shares no code with it.
#[test]
fn random_michaelis_menten_designs_match_a_direct_sum() {
    let mut rng = Rng::new(3);
    let prior: Vec<[f64; 2]> =
        (0..10_000).map(|_| [(); 2].map(|()| 20.0 + 180.0 * rng.uniform())).collect();
    let rate = |theta: &[f64; 2], x: f64| theta[0] * x / (theta[1] + x);
    let gains = prior[..1000].iter().map(|truth| {
        let rows = [(); 20]
            .map(|()| 400.0 * rng.uniform())
            .map(|x| (x, rate(truth, x) + 2.5 * rng.normal()));
        let fit = |theta: &[f64; 2]| {
            rows.iter().map(|&(x, y)| -0.5 * ((y - rate(theta, x)) / 2.5).powi(2)).sum::<f64>()
        };
        fit(truth) - (prior.iter().map(|theta| fit(theta).exp()).sum::<f64>() / 1e4).ln()
    });
    let direct = mean_and_error(&gains.collect::<Vec<_>>());
    let ours = last(&Bench::new().json("pasoa simulate michaelis-menten --method random --rollouts 1000 --contrastive 9999 --bound-draws 0 --particles 64 --scouts 0"), "spce");
    assert!((ours.0 - direct.0).abs() < 3.0 * ours.1.hypot(direct.1), "{ours:?} {direct:?}");
}

/// The quick form of the `information` benchmark.
/// CES takes too long for a test, so `bench information` has its calibration.
#[test]
fn posteriors_are_calibrated_on_the_bundled_models() {
    let bench = Bench::new();
    for (model, count) in [
        ("source-location", 150),
        ("prey", 150),
        ("discounting", 150),
        ("pharmacokinetics", 150),
        ("michaelis-menten", 150),
    ] {
        let summary = bench.json(&format!("pasoa simulate {model} --rollouts {count} --contrastive 0 --bound-draws 0 --candidates 24 --rounds 1 --seed 2"));
        assert!(number(&summary, "/lost") <= 2.0, "{model}");
        for row in summary["calibration"].as_array().unwrap() {
            let allowed = 4.0 * (0.09 / f64::from(count)).sqrt();
            assert!(
                (number(row, "/coverage") - 0.9).abs() < allowed
                    && number(row, "/uniformity") > 1e-4,
                "{model}: {row}"
            );
        }
    }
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

const STUDY: &str =
    "pasoa simulate prey --rollouts 7 --experiments 3 --preset fast --contrastive 1000";

#[test]
fn an_interrupted_study_resumes_and_other_settings_are_refused() {
    let bench = Bench::new();
    bench.ok(&format!("{STUDY} --threads 1 --out whole"));
    bench.ok(&format!("{STUDY} --threads 2 --out cut"));
    let text = bench.read("cut/rollouts.jsonl");
    let lines: Vec<&str> = text.lines().collect();
    bench.write("cut/rollouts.jsonl", &format!("{}\n{}\n{}", lines[4], lines[1], &lines[2][..90]));
    assert!(
        bench.run(&format!("{STUDY} --out cut")).stderr.contains("2 rollouts done and 5 to go")
    );
    assert_eq!(rollouts(&bench, "cut"), rollouts(&bench, "whole"));
    assert!(
        bench.read("cut/rollouts.jsonl").contains(lines[4]),
        "a finished rollout was run again"
    );

    let saved = bench.read("cut/rollouts.jsonl");
    for (flag, wanted) in [
        ("--seed 1", "`seed` is 0 there, and 1 here"),
        ("--set hours=3", "`hours`"),
        ("--method smc", "`method`"),
        ("--rollouts 2", "`rollouts`"),
    ] {
        bench.refused(&format!("{STUDY} --out cut {flag}"), wanted);
    }
    assert_eq!(bench.read("cut/rollouts.jsonl"), saved);
    bench.write(
        "cut/plan.json",
        &bench.read("cut/plan.json").replace("\"format\": 1", "\"format\": 9"),
    );
    bench.refused("pasoa report cut", "its format is 9, and this version reads format 1");
}

#[test]
fn merged_shards_equal_the_whole_study() {
    let bench = Bench::new();
    let whole = bench.json(&format!("{STUDY} --out whole"));
    (1..=3).for_each(|shard| drop(bench.ok(&format!("{STUDY} --shard {shard}/3 --out s{shard}"))));
    bench.ok(&format!("{STUDY} --shard 3/3 --seed 1 --out other"));
    bench.refused("pasoa merge s1 s3 --out merged", "these shards are missing: 2/3");
    bench.refused("pasoa merge s1 s2 s2 s3 --out merged", "shard 2/3 is repeated");
    bench.refused("pasoa merge s1 s2 other --out merged", "belongs to another study");
    let merged = bench.json("pasoa merge s3 s1 s2 --out merged");
    assert_eq!(
        (rollouts(&bench, "merged"), bench.read("merged/plan.json")),
        (rollouts(&bench, "whole"), bench.read("whole/plan.json"))
    );
    assert_eq!(merged["final"]["spce"], whole["final"]["spce"]);
    bench.write("s2/rollouts.jsonl", "");
    bench.refused("pasoa merge s1 s2 s3 --out again", "s2 is unfinished");
}

#[test]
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

/// Folders that earlier releases wrote must keep opening.
#[test]
fn a_format_1_study_opens() {
    let bench = Bench::new();
    let output =
        bench.command("pasoa report").arg(pasoa_tests::data("study-format-1")).output().unwrap();
    assert!(
        output.status.success()
            && bench.read("report.html").contains("michaelis-menten: one rollout"),
        "{output:?}"
    );
}

#[test]
fn a_format_1_study_resumes_by_name_and_from_a_file() {
    let fixture = pasoa_tests::data("study-format-1");
    for model in ["michaelis-menten", "model.rs"] {
        let bench = Bench::new();
        let study =
            format!("pasoa simulate {model} --preset fast --experiments 1 --rollouts 3 --out old");
        std::fs::create_dir(bench.path("old")).unwrap();
        bench.copy(fixture.join("plan.json"), "old/plan.json");
        bench.copy(fixture.join("rollouts.jsonl"), "old/rollouts.jsonl");
        bench.copy(pasoa_tests::bundled_file("michaelis-menten"), "model.rs");
        let old = rollouts(&bench, "old");
        if model == "model.rs" {
            let text = bench.read(model);
            bench.write(model, &text.replace("Normal(max_rate", "Normal(2.0 * max_rate"));
            bench.refused(&study, "`declarations`");
            bench.write(model, &text);
        }
        assert!(bench.run(&study).stderr.contains("2 rollouts done and 1 to go"));
        let all = rollouts(&bench, "old");
        assert!(all.len() == 3 && all[..2] == old);
        assert!(all[2]["steps"][0]["lower"].is_f64());
        assert!(bench.read("old/summary.json").contains("2 rollouts were saved without `lower`"));
    }
}

#[test]
fn a_format_1_shard_merges_with_a_new_one() {
    let bench = Bench::new();
    let fixture = |name: &str| {
        std::fs::read_to_string(pasoa_tests::data("study-format-1").join(name)).unwrap()
    };
    let mut plan: Value = serde_json::from_str(&fixture("plan.json")).unwrap();
    plan["shard"] = json!({"index": 1, "count": 2});
    std::fs::create_dir(bench.path("old")).unwrap();
    bench.write("old/plan.json", &plan.to_string());
    bench.write(
        "old/rollouts.jsonl",
        fixture("rollouts.jsonl").split_inclusive('\n').next().unwrap(),
    );
    bench.ok("pasoa simulate michaelis-menten --preset fast --experiments 1 --rollouts 2 --shard 2/2 --out new");
    let summary = bench.json("pasoa merge old new --out whole");
    assert!(summary["final"]["spce"]["count"] == 2 && summary["final"]["lower"]["count"] == 1);
    assert_eq!(rollouts(&bench, "whole")[0], rollouts(&bench, "old")[0]);
}

#[test]
fn an_edit_to_a_model_is_noticed_on_resuming_and_merging() {
    let bench = Bench::new();
    let study = "pasoa simulate m.rs --preset fast --experiments 1 --contrastive 0 --rollouts 2";
    bench.ok("pasoa new m");
    let model = format!(
        "const START: f64 = 90.0;\n{}",
        bench.read("m.rs").replace("//!", "//").replace("(90.0", "(START")
    );
    bench.write("m.rs", &model);
    bench.ok(&format!("{study} --out whole"));
    bench.ok(&format!("{study} --shard 1/2 --out first"));
    for (old, new) in [
        ("-rate * minutes", "-rate * minutes * minutes"),
        ("f64 = 90.0", "f64 = 90.001"),
        ("120.0;", "120.0; cost(minutes);"),
    ] {
        bench.write("m.rs", &model.replace(old, new));
        bench.refused(&format!("{study} --out whole"), "the model has been edited");
    }
    bench.ok(&format!("{study} --shard 2/2 --out second"));
    bench.refused("pasoa merge first second --out both", "the model has been edited");
    // What the model means is all that counts.
    bench.write(
        "m.rs",
        &model
            .replace("expected", "mean")
            .replace("Per minute", "Each minute")
            .replace("3.0)", "1.5 * 2.0)"),
    );
    bench.ok(&format!("{study} --out whole"));
}
