//! Labels, tables, predictions and the fit, through the commands.

use serde_json::json;

use crate::harness::{Bench, number};

const TRIAL: &str = r#"
#[pasoa_model]
fn trial(#[default(vec![0.0, 1.0])] shift: Vec<f64>) {
    prior! {
        effect: f64 ~ Normal(0.0, 1.0);
        #[derived] let helps = effect > 0.0;
    }
    design! {
        #[labels("none", "Drug A")]
        arm: i64 in 3..=4;
        site: i64 in 0..len(shift);
    }
    likelihood! {
        #[labels("1", "2")]
        cured: bool ~ Bernoulli(sigmoid(effect * (arm - 3) + shift[site]));
    }
}"#;

fn bench() -> Bench {
    let bench = Bench::new();
    bench.write("trial.rs", TRIAL);
    bench
}

#[test]
fn labels_are_read_and_written_in_notebooks() {
    let bench = bench();
    assert!(bench.ok("pasoa next trial.rs --data rows.csv").starts_with("\"arm=Drug A\" site=0"));
    // Without its labels, a column of 1s would read as cures.
    bench.write("rows.csv", &format!("arm,site,cured\n{}", "DRUG a,0,1.0\n".repeat(8)));
    assert!(number(&bench.json("pasoa posterior trial.rs --data rows.csv"), "/mean/helps") < 0.05);
    bench.ok("pasoa record trial.rs --data rows.csv arm=NONE site=1 cured=2");
    assert!(bench.read("rows.csv").ends_with("none,1,2\n"));
    bench.refused(
        "pasoa record trial.rs --data rows.csv arm=none site=1 cured=0",
        "one of `1`, `2`",
    );
    bench.refused(
        "pasoa record trial.rs --data rows.csv arm=placebo site=1 cured=1",
        "one of `none`, `Drug A`",
    );
    bench.write("bare.csv", "arm,site,cured\n4,0,2\n");
    bench.ok("pasoa record trial.rs --data bare.csv arm=none site=0 cured=1");
    assert!(bench.read("bare.csv").ends_with("3,0,1\n"));
}

#[test]
fn the_protocol_speaks_in_labels_and_predicts() {
    let bench = bench();
    let mut server = bench.serve("pasoa serve trial.rs");
    let design = server.call("ask", json!({}))["design"].clone();
    assert_eq!(design, json!({"arm": "Drug A", "site": 0}));
    server.call("tell", json!({"design": design, "observation": {"cured": "2"}}));
    assert!(server.call("samples", json!({"count": 1}))["samples"][0]["helps"].is_boolean());
    let predicted =
        server.call("predict", json!({"design": {"arm": "none", "site": 1}, "level": 0.8}));
    assert!((number(&predicted, "/mean/cured") - 1.0 / (1.0 + (-1.0f64).exp())).abs() < 0.001);
    assert_eq!(
        predicted["quantiles"],
        json!({"0.1": {"cured": 0.0}, "0.5": {"cured": 1.0}, "0.9": {"cured": 1.0}})
    );
    let table = bench.ok("pasoa predict trial.rs arm=none site=0 --level 0.9");
    assert!(table.contains("95%") && table.contains("cured"), "{table}");
    bench.refused("pasoa predict trial.rs arm=none", "a design needs arm, site");
    bench.refused("pasoa predict trial.rs arm=none site=0 --level 90", "`level` must be between");
}

#[test]
fn a_table_comes_from_a_file() {
    let bench = bench();
    bench.write("sites.csv", "\u{feff}name;Shift\r\n# far\r\na;4,5\r\nb;3\r\nc;-0,25\r\n;\r\n");
    bench.write("sites.json", r#"{"shift": [4.5, 3, -0.25]}"#);
    for file in ["sites.csv", "sites.json"] {
        let line = |command: &str| bench.json(&format!("pasoa {command} --set shift=@{file}"));
        assert_eq!(line("describe trial.rs")["constants"][0]["value"], json!([4.5, 3.0, -0.25]));
        assert_eq!(line("next trial.rs --data rows.csv")["design"]["site"], 2);
    }
    for (contents, wanted) in [
        ("offset\n1\n", "unknown column `shift`"),
        ("shift\n1\nabout 2\n", "on line 3, `about 2` is not"),
        ("shift\n1,5\n", "more cells than the header"),
        ("shift\n", "array of 0"),
    ] {
        bench.write("bad.csv", contents);
        let outcome =
            bench.command("pasoa describe trial.rs --set shift=@bad.csv").output().unwrap();
        let message = String::from_utf8_lossy(&outcome.stderr);
        assert!(!outcome.status.success() && message.contains(wanted), "{message}");
    }
    bench.refused("pasoa describe trial.rs --set shift=@nowhere.csv", "nowhere.csv");
}

#[test]
fn a_report_opens_with_the_fit() {
    let bench = bench();
    bench.write("rows.csv", &format!("arm,site,cured\n{}", "drug a,0,2\nnone,1,1\n".repeat(9)));
    bench.ok("pasoa report trial.rs --data rows.csv");
    let page = bench.read("rows.html");
    let places = ["<h2>The fit", "residual", "<h2>What has been learnt", "helps", "<h2>Row by row"]
        .map(|text| page.find(text));
    assert!(places[0].is_some() && places.is_sorted() && page.contains("Drug A"), "{places:?}");
}

#[test]
fn describe_shows_an_unobserved_choice_and_next_quotes_an_awkward_label() {
    let bench = Bench::new();
    bench.write(
        "m.rs",
        r#"#[pasoa_model] fn m() {
            prior! { size: f64 ~ Normal(0.0, 1.0); }
            design! { #[labels("none", "5'UTR")] site: i64 in 0..=1; }
            likelihood! {
                /// A bubble in the well.
                let bubble: bool ~ Bernoulli(0.03);
                y: f64 ~ Normal(size * site, if bubble { 5.0 } else { 0.5 });
            }
        }"#,
    );
    let text = bench.ok("pasoa describe m.rs");
    assert!(
        text.contains("Unobserved\n  bubble: bool ~ Bernoulli(0.03)\n      A bubble"),
        "{text}"
    );
    assert_eq!(bench.json("pasoa describe m.rs")["unobserved"][0]["name"], "bubble");
    assert!(bench.ok("pasoa next m.rs --data lab.csv").starts_with("\"site=5'UTR\"\n"));
}
