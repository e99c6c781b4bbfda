//! A wrong model, as the commands show it.

use serde_json::json;

use crate::harness::{Bench, number};

const LINE: &str = "#[pasoa_model] fn line() {
    prior! { a: f64 ~ Normal(0.0, 10.0); b: f64 ~ Normal(0.0, 10.0); }
    design! { x: f64 in 0.0..=10.0; }
    likelihood! { y: f64 ~ Normal(a + b * x, 0.5); }
}";

fn bench() -> Bench {
    let bench = Bench::new();
    bench.write("line.rs", LINE);
    bench.write("curve.rs", &LINE.replace("a + b * x", "a + b * x + 0.2 * x * x"));
    bench
}

#[test]
fn a_study_counts_the_rollouts_that_were_warned() {
    let bench = bench();
    let warned = |flags: &str| {
        let study = format!("pasoa simulate line.rs --experiments 20 --rollouts 10 {flags}");
        number(&bench.json(&study), "/misfits")
    };
    assert!(warned("--true-model curve.rs --guard 0.2") >= 9.0);
    assert!(warned("--true-model curve.rs") <= 1.0);
    assert!(warned("--guard 0.2") <= 1.0);
}

#[test]
fn a_true_model_needs_the_same_fields() {
    let bench = bench();
    bench.write("other.rs", &LINE.replace("y: f64", "z: f64"));
    bench.refused(
        "pasoa simulate line.rs --experiments 2 --rollouts 1 --true-model other.rs",
        "`z`",
    );
}

#[test]
fn rows_at_the_ends_leave_the_middle_untested() {
    let bench = bench();
    bench.write("rows.csv", "x,y\n0,0.1\n10,9.8\n0,-0.3\n10,10.4\n0,0.5\n10,9.9\n");
    let summary = bench.json("pasoa posterior line.rs --data rows.csv");
    assert_eq!(summary["untested"][0]["field"], "x");
    assert_eq!(summary["warnings"], json!([]));
    assert!(bench.ok("pasoa posterior line.rs --data rows.csv").contains("--guard"));
    let guard = bench.json("pasoa next line.rs --data rows.csv --guard 1");
    assert_eq!(guard["guards"], json!([0]));
    assert!((number(&guard, "/design/x") - 5.0).abs() < 2.5, "{guard}");
    bench.refused("pasoa next line.rs --data rows.csv --guard 1.5", "guard");
}

#[test]
fn advice_to_stop_and_the_report_repeat_the_misfit() {
    let bench = bench();
    let rows: String = (0..=10).map(|x| format!("{x},{}\n", 0.3 * f64::from(x * x))).collect();
    bench.write("rows.csv", &format!("x,y\n{rows}"));
    let advice = bench.run("pasoa next line.rs --data rows.csv --stop-sd b=1");
    assert!(advice.stderr.contains("wrong shape along `x`"), "{}", advice.stderr);
    bench.ok("pasoa report line.rs --data rows.csv --out page.html");
    assert!(bench.read("page.html").contains("wrong shape along"));
}
