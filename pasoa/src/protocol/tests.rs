//! The server, on arbitrary input.

use proptest::prelude::*;
use proptest::sample::select;
use serde_json::{Value, json};

use crate::notebook::tests::model;
use crate::notebook::{Recorder, unwatched};
use crate::{Preset, Settings};

fn json_values() -> impl Strategy<Value = Value> {
    let keys = || {
        select(vec![
            "design",
            "designs",
            "observation",
            "dose",
            "level",
            "count",
            "alive",
            "batch",
            "deadline_ms",
            "x",
        ])
    };
    let leaves = select(vec![
        json!(null),
        json!(true),
        json!(0),
        json!(2),
        json!(-1),
        json!(0.5),
        json!(1e308),
        json!(u64::MAX),
        json!("é"),
    ]);
    leaves.prop_recursive(3, 16, 3, move |inner| {
        let objects = prop::collection::btree_map(keys(), inner.clone(), 0..3)
            .prop_map(|map| map.into_iter().collect());
        prop_oneof![prop::collection::vec(inner, 0..2).prop_map(Value::from), objects]
    })
}

fn requests() -> impl Strategy<Value = Vec<u8>> {
    let methods =
        select(vec!["ask", "tell", "eig", "posterior", "samples", "undo", "describe", "nope"]);
    let any_call = (methods, json_values()).prop_map(
        |(method, params)| json!({"jsonrpc": "2.0", "id": 1, "method": method, "params": params}),
    );
    let numbers = || select(vec![0.0, 1.0, -3.0, 1e-320, 1e9, 1e155, -1e308]);
    let tell = (numbers(), numbers(), numbers()).prop_map(|(dose, level, count)| {
        let params = json!({"design": {"dose": [dose]}, "observation": {"level": level, "count": count, "alive": null}});
        json!({"jsonrpc": "2.0", "id": 2, "method": "tell", "params": params})
    });
    prop_oneof![3 => prop_oneof![any_call, tell, json_values()].prop_map(|json| json.to_string().into_bytes()), 1 => any::<Vec<u8>>()]
}

#[test]
fn json_as_matlab_writes_it_means_the_same() {
    let answers = |calls: [(&str, Value); 4]| {
        let settings = Settings::preset(Preset::Fast);
        let mut recorder = Recorder::open(model(), settings, None, unwatched).unwrap();
        calls.map(|(method, params)| super::call(&mut recorder, method, &params).unwrap())
    };
    let matlab = answers([
        (
            "tell",
            json!({"design": {"dose": 0.5}, "observation": {"level": 1, "count": [], "alive": true}}),
        ),
        ("ask", json!({"batch": [], "deadline_ms": []})),
        ("eig", json!({"design": [], "designs": {"dose": 1}})),
        ("posterior", json!([])),
    ]);
    let plain = answers([
        (
            "tell",
            json!({"design": {"dose": [0.5]}, "observation": {"level": 1, "count": null, "alive": true}}),
        ),
        ("ask", json!({})),
        ("eig", json!({"designs": [{"dose": [1]}]})),
        ("posterior", json!({})),
    ]);
    assert_eq!(matlab, plain);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::with_cases(400) })]

    #[test]
    fn the_server_answers_anything_and_carries_on(lines in prop::collection::vec(requests(), 1..4)) {
        let settings = Settings { particles: 64, max_moves: 4, scouts: 32, ..Settings::preset(Preset::Fast) };
        let mut recorder = Recorder::open(model(), settings, None, unwatched).unwrap();
        let mut output = Vec::new();
        let input = [lines.join(&b'\n'), b"\n{\"jsonrpc\":\"2.0\",\"id\":\"last\",\"method\":\"posterior\"}".to_vec()].concat();
        super::serve(&mut recorder, &input[..], &mut output, &|_| {}).unwrap();
        let replies: Vec<Value> = String::from_utf8(output).unwrap().lines().map(|line| serde_json::from_str(line).unwrap()).collect();
        let last = &replies[replies.len() - 1];
        prop_assert!(last["id"] == "last" && last["result"]["mean"]["a"].is_number(), "{last}");
    }
}
