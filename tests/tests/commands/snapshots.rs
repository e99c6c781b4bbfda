//! Each bundled model's description and seeded results.

use pasoa_tests::BUNDLED;

use crate::harness::{Bench, number};

#[test]
fn descriptions() {
    let bench = Bench::new();
    insta::assert_snapshot!("models", bench.ok("pasoa models"));
    for model in BUNDLED {
        insta::assert_snapshot!(
            format!("describe-{model}"),
            bench.ok(&format!("pasoa describe {model}"))
        );
    }
}

/// With random designs, no last-digit difference between CPUs can change which rows are run.
#[test]
fn seeded_results() {
    let bench = Bench::new();
    for model in BUNDLED {
        bench.ok(&format!(
            "pasoa simulate {model} --method random --experiments 3 --seed 7 --out {model}"
        ));
        let rollout: serde_json::Value =
            serde_json::from_str(&bench.read(&format!("{model}/rollouts.jsonl"))).unwrap();
        let mut text = format!("truth {}\n", rounded(&rollout["truth"]));
        for step in rollout["steps"].as_array().unwrap() {
            text += &format!(
                "{} -> {}, SPCE {:.2}\n",
                rounded(&step["design"]),
                rounded(&step["observation"]),
                number(step, "/spce")
            );
        }
        insta::assert_snapshot!(format!("seeded-{model}"), text);
    }
}

fn rounded(json: &serde_json::Value) -> String {
    match json {
        serde_json::Value::Object(fields) => fields
            .iter()
            .map(|(name, value)| format!("{name}={}", rounded(value)))
            .collect::<Vec<_>>()
            .join(" "),
        serde_json::Value::Array(items) => {
            format!("[{}]", items.iter().map(rounded).collect::<Vec<_>>().join(", "))
        }
        other if other.is_f64() => format!("{:.3e}", number(other, "")),
        other => other.to_string(),
    }
}

/// If these change, old studies would be refused as edited: raise `GRAPH_VERSION` in `study/plan.rs`.
#[test]
fn graph_digests() {
    let bench = Bench::new();
    let digest = |model: &str| {
        bench.ok(&format!(
            "pasoa simulate {model} --method random --experiments 1 --contrastive 0 --out {model}"
        ));
        let plan: serde_json::Value =
            serde_json::from_str(&bench.read(&format!("{model}/plan.json"))).unwrap();
        format!("{model} {}\n", plan["graph"])
    };
    insta::assert_snapshot!("graphs", BUNDLED.map(digest).concat());
}
