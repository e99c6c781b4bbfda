//! State, given fields and pending rows, through the commands.

use pasoa_tests::gallery_model;
use serde_json::json;

use crate::harness::{Bench, number, rollouts};

#[test]
fn a_result_fills_in_its_pending_row() {
    let bench = Bench::new();
    bench.write("lab.csv", "substrate;rate;note\r\n400;?;plate 1\r\n20,5;35,5;\r\n");
    let pending = bench.read("lab.csv");
    let mut server = bench.serve("pasoa serve michaelis-menten --data lab.csv");
    assert_eq!(server.call("posterior", json!({}))["warnings"], json!([]));
    let result = json!({"design": {"substrate": 400}, "observation": {"rate": 101.5}});
    server.call("tell", result.clone());
    assert_eq!(bench.read("lab.csv"), pending.replace('?', "101,5"));
    assert_eq!(
        server.call("posterior", json!({})),
        bench.json("pasoa posterior michaelis-menten --data lab.csv")
    );
    server.call("undo", json!({}));
    assert_eq!(bench.read("lab.csv"), pending);

    bench.ok("pasoa record michaelis-menten --data lab.csv substrate=400 rate=?");
    assert!(
        bench
            .ok("pasoa record michaelis-menten --data lab.csv substrate=400 rate=99 note=read")
            .contains("row 1 ")
    );
    server.call("tell", result.clone());
    server.call("tell", result);
    assert_eq!(
        bench.read("lab.csv"),
        "substrate;rate;note\r\n400;99;read\r\n20,5;35,5;\r\n400;101,5;\r\n400;101,5;\r\n"
    );
    bench.refused(
        "pasoa record michaelis-menten --data lab.csv substrate=? rate=1",
        "`substrate` must be",
    );
}

#[test]
fn pending_rows_and_pending_designs_both_steer_the_next() {
    let bench = Bench::new();
    bench.ok("pasoa record michaelis-menten --data lab.csv substrate=400 rate=?");
    let recorded = bench.json("pasoa next michaelis-menten --data lab.csv");
    let asked = bench
        .serve("pasoa serve michaelis-menten")
        .call("ask", json!({"pending": [{"substrate": 400}]}));
    for next in [recorded, asked] {
        assert!((50.0..85.0).contains(&number(&next, "/design/substrate")), "{next}");
    }
}

#[test]
fn given_fields_are_held_or_drawn() {
    let bench = Bench::new();
    bench.write("trial.rs", &gallery_model("toxicity"));
    bench.refused("pasoa next trial.rs --data lab.csv", "--given kilograms=VALUE");
    bench.refused("pasoa next trial.rs --data lab.csv --given kilogram=70", "kilograms");
    assert!(
        bench
            .ok("pasoa next trial.rs --data lab.csv --given kilograms=72.5")
            .starts_with("level=0 kilograms=72.5")
    );
    let held = bench.serve("pasoa serve discounting").call("ask", json!({"given": {"delay": 30}}));
    assert_eq!(number(&held, "/design/delay"), 30.0);

    let weights = |method: &str| -> Vec<f64> {
        bench.ok(&format!("pasoa simulate trial.rs --experiments 4 --preset fast --contrastive 0 --method {method} --out {method}"));
        (0..4)
            .map(|step| {
                number(&rollouts(&bench, method)[0], &format!("/steps/{step}/design/kilograms"))
            })
            .collect()
    };
    let drawn = weights("pasoa");
    assert!(drawn == weights("random") && drawn[0] != drawn[1]);
}

#[test]
fn a_hidden_state_has_uniform_ranks_and_can_be_scored() {
    let bench = Bench::new();
    bench.write("bandit.rs", &gallery_model("bandit"));
    let study = bench.json("pasoa simulate bandit.rs --method random --rollouts 200 --experiments 40 --preset fast --contrastive 4000 --bound-draws 0 --out run");
    for parameter in 0..2 {
        assert!(number(&study, &format!("/calibration/{parameter}/uniformity")) > 0.001, "{study}");
    }
    // Prior draws and particles find the same evidence, each through its own states.
    let scored =
        bench.json("pasoa score bandit.rs run --preset fast --contrastive 4000 --bound-draws 0");
    let gap = number(&scored, "/final/snmc/mean") - number(&study, "/final/information/mean");
    assert!(gap.abs() < 0.02, "{gap}");
}

#[test]
fn a_report_draws_rows_with_a_state_in_their_order() {
    let bench = Bench::new();
    bench.write("bandit.rs", &gallery_model("bandit"));
    bench.write("lab.csv", "payoff[0],payoff[1],choice\n0.8,0,0\n1,0,0\n0.7,0,1\n0.5,1,?\n");
    bench.ok("pasoa report bandit.rs --data lab.csv");
    assert!(
        bench
            .read("lab.html")
            .lines()
            .any(|line| line.trim() == "row" || line.contains(">row</text>"))
    );
}

#[test]
fn a_dead_end_ends_the_rollout_and_not_the_study() {
    let bench = Bench::new();
    let model = "#[pasoa_model] fn clock() {
        prior! { a: f64 ~ Normal(0.0, 1.0); }
        state! { let mut now = 0; }
        design! { hour: i64 in 1..=3; require(hour > now); }
        likelihood! { y: f64 ~ Normal(a * hour, 1.0); }
        update! { now = hour; }
    }";
    bench.write("clock.rs", model);
    for (horizon, rows) in [(1, 1), (3, 3)] {
        bench.ok(&format!(
            "pasoa simulate clock.rs --experiments 4 --horizon {horizon} --out run{horizon}"
        ));
        let rollout = &rollouts(&bench, &format!("run{horizon}"))[0];
        assert_eq!(rollout["steps"].as_array().unwrap().len(), rows);
        assert!(rollout["warnings"].to_string().contains("ended early"), "{rollout}");
    }
}
