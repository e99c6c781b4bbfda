//! A path in place of a model's name.

use pasoa_tests::{BUNDLED, bundled_file, files_in};
use serde_json::json;

use crate::harness::{Bench, number, rollouts};

#[test]
fn every_bundled_model_prints_the_same_from_its_file() {
    for name in BUNDLED {
        let bench = Bench::new();
        bench.copy(bundled_file(name), "model.rs");
        let both =
            |line: &str| [name, "model.rs"].map(|model| bench.ok(&line.replace("MODEL", model)));
        let same = |line: &str| {
            let [compiled, read] = both(&format!("pasoa {line} --seed 3 --preset fast"));
            assert_eq!(compiled, read, "{name}: {line}");
        };
        for backend in ["simd", "dfdx"] {
            both(&format!(
                "pasoa simulate MODEL --experiments 2 --preset fast --contrastive 1000 --backend {backend} --out {backend}-MODEL"
            ));
            let [compiled, read] = [name, "model.rs"].map(|model| format!("{backend}-{model}"));
            assert_eq!(rollouts(&bench, &compiled), rollouts(&bench, &read), "{name}");
            assert_eq!(
                bench.read(&format!("{compiled}/plan.json")),
                bench.read(&format!("{read}/plan.json"))
            );
        }
        let step = &rollouts(&bench, "simd-model.rs")[0]["steps"][0];
        let fields =
            ["design", "observation"].into_iter().flat_map(|part| step[part].as_object().unwrap());
        let words: Vec<String> = fields.map(|(field, value)| format!("{field}={value}")).collect();
        both(&format!("pasoa record MODEL --data MODEL.csv {}", words.join(" ")));
        assert_eq!(bench.read("model.rs.csv"), bench.read(&format!("{name}.csv")));
        same("describe MODEL");
        same("describe MODEL --json");
        same("next MODEL --data model.rs.csv --batch 2 --json");
        same("posterior MODEL --data model.rs.csv --json");
    }
}

#[test]
fn the_other_commands_take_a_file_too() {
    let bench = Bench::new();
    bench.copy(bundled_file("prey"), "prey.rs");
    bench.ok("pasoa simulate prey.rs --rollouts 2 --experiments 2 --shard 1/1 --out part");
    bench.ok("pasoa merge prey.rs part --out whole");
    bench.ok("pasoa report prey.rs whole");
    let scored =
        |model: &str| bench.json(&format!("pasoa score {model} whole"))["final"]["spce"].clone();
    assert_eq!(scored("prey.rs"), scored("prey"));
    let mut server = bench.serve("pasoa serve prey.rs --data lab.csv");
    server.call("tell", json!({"design": {"prey": 20}, "observation": {"eaten": 9}}));
    assert_eq!(server.call("ask", json!({})), bench.json("pasoa next prey --data lab.csv"));
    bench.ok("pasoa report prey.rs --data lab.csv");
    bench.refused("pasoa report prey.rs --data lab.csv --out prey.rs", "holds the model");
    bench.refused("pasoa posterior prey.rs --data lab.csv --samples ./prey.rs", "holds the model");
    bench.refused("pasoa describe absent.rs", "absent.rs does not exist");
    bench.refused("pasoa describe prey.rs --set hour=1", "did you mean `hours`?");
}

/// Each error's message, and its place.
fn errors(printed: &str) -> Vec<(&str, &str)> {
    let lines: Vec<&str> = printed.lines().collect();
    let errors = lines.windows(2).filter_map(|pair| {
        let (_, message) = pair[0].strip_prefix("error")?.split_once(": ")?;
        let message = message.trim_start_matches("evaluation panicked: ");
        Some((message, pair[1].trim_start().strip_prefix("--> ").expect("each error has a place")))
    });
    errors.collect()
}

#[test]
fn check_finds_every_compile_error_with_the_same_message_at_the_same_place() {
    let bench = Bench::new();
    std::fs::create_dir(bench.path("ui")).unwrap();
    let cases = files_in("tests/ui", "rs");
    assert!(cases.len() >= 52);
    for case in cases {
        let name = format!("ui/{}", case.file_name().unwrap().display());
        bench.copy(&case, &name);
        let from_rustc = std::fs::read_to_string(case.with_extension("stderr")).unwrap();
        let outcome = bench.run(&format!("pasoa check {name}"));
        assert!(outcome.status == Some(2) && !errors(&from_rustc).is_empty(), "{name}");
        assert_eq!(errors(&outcome.stderr), errors(&from_rustc));
    }
}

#[test]
fn new_an_edit_and_next_give_a_first_design_with_nothing_on_the_path() {
    let bench = Bench::new();
    let alone = |line: &str| {
        let output = bench.command(line).env_clear().env("PATH", "").output().unwrap();
        assert!(output.status.success(), "{output:?}");
        String::from_utf8(output.stdout).unwrap()
    };
    alone("pasoa new cooling");
    bench.write("cooling.rs", &bench.read("cooling.rs").replace("1.0..=120.0", "2.0..=3.0"));
    assert!(alone("pasoa check cooling.rs").contains("no mistakes"));
    let next =
        serde_json::from_str(&alone("pasoa next cooling.rs --data cups.csv --json")).unwrap();
    assert!((2.0..=3.0).contains(&number(&next, "/design/minutes")), "{next}");

    bench.refused("pasoa new cooling.rs", "already exists");
    assert!(bench.read("cooling.rs").contains("2.0..=3.0"));
    bench.refused("pasoa describe cooling", "did you mean the file `cooling.rs`?");
    for (wish, name) in [
        ("Dose-Response.v2", "dose-response-v2"),
        ("match", "model-match"),
        ("3d", "model-3d"),
        ("日本", "model"),
    ] {
        bench.ok(&format!("pasoa new {wish}"));
        assert_eq!(bench.json(&format!("pasoa describe {wish}.rs"))["name"], name);
    }
}

#[test]
fn a_file_reads_the_same_however_it_was_saved() {
    let bench = Bench::new();
    let plain =
        std::fs::read_to_string(bundled_file("ces")).unwrap().replace("The weight", "The µ weight");
    let printed = |bytes: Vec<u8>| {
        std::fs::write(bench.path("m.rs"), bytes).unwrap();
        let outcome = bench.run("pasoa describe m.rs");
        outcome.stdout + &outcome.stderr
    };
    for text in [plain.clone(), plain.replace("pow(2.0", "pw(2.0")] {
        let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        let wanted = printed(text.clone().into_bytes());
        assert!(wanted.contains("µ weight") || wanted.contains("m.rs:33:20"), "{wanted}");
        for bytes in [
            windows.clone().into_bytes(),
            windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            windows.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            text.replace('\n', "\r").into_bytes(),
            text.chars().map(|c| c as u8).collect(),
        ] {
            assert_eq!(printed(bytes), wanted);
        }
    }
}

#[test]
fn a_size_comes_from_set() {
    let bench = Bench::new();
    bench.copy(pasoa_tests::data("models/consts.rs"), "m.rs");
    let outcome = bench.run("pasoa check m.rs");
    assert!(outcome.status == Some(0) && outcome.stderr.contains("--set N=3"));
    assert_eq!(bench.json("pasoa describe m.rs --set N=4")["parameters"][1]["shape"], json!([4]));
    bench.refused("pasoa describe m.rs", "the size `N` needs a value");
    bench.refused("pasoa describe m.rs --set N=0", "`slope` is an empty array");
    bench.refused("pasoa simulate m.rs --set N=2 --true-set N=3", "the model's own sizes");
    let outcome = bench.run("pasoa check m.rs --set N=2 --set scale=-1 --json");
    let found: serde_json::Value = serde_json::from_str(&outcome.stdout).unwrap();
    assert!(outcome.status == Some(2) && found["mistakes"][0]["line"] == 29, "{found}");
}
