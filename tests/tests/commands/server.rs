use serde_json::{Value, json};

use crate::harness::{Bench, assay, number, request};

#[test]
fn every_method_answers_in_the_documented_form() {
    let bench = Bench::new();
    let mut server = bench.serve("pasoa serve source-location");
    assert_eq!(server.call("describe", Value::Null), bench.json("pasoa describe source-location"));
    let asked = server.call("ask", json!({"deadline_ms": 5000}));
    assert!(
        number(&asked, "/design/position/1").abs() < 1.0
            && (number(&asked, "/eig") - 0.83).abs() < 0.12,
        "{asked}"
    );
    assert_eq!(server.call("ask", json!({"batch": 2}))["designs"].as_array().unwrap().len(), 2);
    let eig = server.call("eig", json!({"design": {"position": [0, 0]}}));
    assert!((number(&eig, "/eig") - 0.827).abs() < 0.02 && number(&eig, "/standard_error") < 0.01);

    let told = server.call(
        "tell",
        json!({"design": {"position": [0.1, -0.4]}, "observation": {"intensity": 2.5}}),
    );
    assert_eq!((&told["experiments"], &told["warnings"]), (&json!(1), &json!([])));
    assert!(
        number(&told, "/diagnostics/distinct") > 500.0
            && number(&told, "/diagnostics/stages/0/ess") >= 0.499
    );
    let posterior = server.call("posterior", json!([]));
    let [lower, median, upper] = ["0.025", "0.5", "0.975"]
        .map(|level| number(&posterior, &format!("/quantiles/{level}/sources/1/0")));
    assert!(
        lower < median
            && median < upper
            && number(&posterior, "/sd/sources/0/1") > 0.0
            && number(&posterior, "/log_evidence") < 0.0
    );
    assert_eq!(server.call("samples", json!({"count": 5}))["samples"].as_array().unwrap().len(), 5);
    assert_eq!(server.call("undo", json!({}))["experiments"], 0);

    drop(server.process.stdin.take());
    assert!(server.process.wait().unwrap().success());
}

#[test]
fn targets_costs_and_stopping_show_in_the_answers() {
    let mut server = Bench::new().serve("known serve dose-response --budget 10 --preset fast");
    server.call(
        "tell",
        json!({"design": {"dose": 1.0, "animals": 6}, "observation": {"responders": 2}}),
    );
    let asked = server.call("ask", json!({}));
    assert!(
        asked["targets"] == json!(["midpoint"])
            && asked["spent"] == 7.0
            && number(&asked, "/cost") <= 3.0
            && asked["stop"].is_null(),
        "{asked}"
    );
    assert_eq!(server.call("ask", json!({"batch": 2}))["stop"], "budget");
}

#[test]
fn errors_follow_json_rpc_and_change_nothing() {
    let mut server = Bench::new().serve("pasoa serve prey --preset fast");
    let before = server.call("posterior", json!({}));
    let tell = |design: Value, observation: Value| {
        request("tell", json!({"design": design, "observation": observation})).into_bytes()
    };
    let cases = [
        (b"{nope".to_vec(), -32700, "not JSON"),
        (b"\"\xff\"".to_vec(), -32700, "not JSON"),
        ("[".repeat(5000).into_bytes(), -32700, "recursion limit"),
        (vec![b' '; 3 << 20], -32600, "at most 1048576 bytes"),
        (b"[]".to_vec(), -32600, "a request reads like"),
        (br#"{"id": 1, "method": "ask"}"#.to_vec(), -32600, "a request reads like"),
        (
            br#"{"jsonrpc": "2.0", "id": {}, "method": "ask"}"#.to_vec(),
            -32600,
            "a request reads like",
        ),
        (request("aks", json!({})).into_bytes(), -32601, "did you mean `ask`?"),
        (
            request("ask", json!({"deadline": 1})).into_bytes(),
            -32602,
            "did you mean `deadline_ms`?",
        ),
        (
            request("ask", json!({"batch": 1e9})).into_bytes(),
            -32602,
            "`batch` must be between 1 and",
        ),
        (
            request("samples", json!({"count": 1e18})).into_bytes(),
            -32602,
            "`count` must be between 1 and",
        ),
        (
            request("samples", json!({"count": -1})).into_bytes(),
            -32602,
            "`count` must be a whole number",
        ),
        (request("undo", json!({})).into_bytes(), -32602, "no row to undo"),
        (request("eig", json!({"designs": []})).into_bytes(), -32602, "must be between 1 and"),
        (tell(json!({"prey": "5"}), json!({"eaten": 1})), -32602, "`prey` must be a whole number"),
        (tell(json!({"prey": 5}), json!({})), -32602, "`eaten` is missing"),
        (tell(json!({"prey": 5}), json!({"eaten": 6})), -32602, "between 0 and the 5 trials"),
    ];
    for (line, code, wanted) in cases {
        server.send(line);
        let reply = server.receive().unwrap();
        assert!(
            reply["error"]["code"] == code
                && reply["error"]["message"].as_str().unwrap().contains(wanted)
                && reply.get("id").is_some(),
            "{reply}"
        );
    }
    assert_eq!(server.call("posterior", json!({})), before);
}

#[test]
fn notifications_act_without_a_reply_and_batches_get_a_list() {
    let mut server = Bench::new().serve("pasoa serve prey --preset fast");
    let notice = json!({"jsonrpc": "2.0", "method": "tell", "params": {"design": {"prey": 5}, "observation": {"eaten": 2}}});
    server.send(format!("{notice}\n\n{}", json!({"jsonrpc": "2.0", "method": "nope"})));
    server
        .send(json!([notice, {"jsonrpc": "2.0", "id": "a", "method": "posterior"}, 7]).to_string());
    let replies = server.receive().unwrap();
    assert!(
        replies[0]["id"] == "a"
            && replies[0]["result"]["experiments"] == 2
            && replies[1]["error"]["code"] == -32600
            && replies[2].is_null()
    );
}

#[test]
fn a_row_that_meets_a_broken_notebook_is_given_back() {
    let bench = Bench::new();
    let mut server = bench.serve("pasoa serve michaelis-menten --data lab.csv");
    server.call("tell", assay(50.0));
    bench.write("lab.csv", "substrate,rate\n50,fifty\n");
    let reply = server.request("tell", assay(150.0));
    let message = reply["error"]["message"].as_str().unwrap();
    assert!(message.contains("line 2") && message.contains("substrate=150 rate=75"), "{message}");
}
