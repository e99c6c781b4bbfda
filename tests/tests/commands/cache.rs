//! Saved posteriors and checkpoints change how long a command takes, and never what it answers.

use std::path::{Path, PathBuf};

use serde_json::json;

use crate::harness::{Bench, assay};

const MODEL: &str = "#[pasoa_model] fn line(#[default(0.3)] noise: f64) {
    prior! { slope: f64 ~ Normal(0.0, 2.0); unused: [f64; 2] ~ Normal(0.0, 1.0); }
    state! { let mut drift = 0.0; }
    design! { x: f64 in 0.0..=3.0; arm: i64 in 0..2; }
    likelihood! { y: f64 ~ Normal(slope * x + drift + unused[arm], noise); }
    update! { drift = 0.01 * slope * x; }
}";
/// The fifth is an outlier, and the eighth is missing.
const VALUES: [&str; 12] =
    ["0.2", "0.9", "2.1", "2.8", "40", "1.2", "1.9", "", "0.1", "1.1", "2.2", "3.1"];

fn bench() -> Bench {
    let bench = Bench::new();
    bench.write("line.rs", MODEL);
    bench
}

fn write_rows(bench: &Bench, values: &[&str]) {
    let line = |(row, value): (usize, &&str)| format!("{},0,{value}\n", row % 4);
    bench.write(
        "rows.csv",
        &format!("x,arm,y\n{}", String::from_iter(values.iter().enumerate().map(line))),
    );
}

/// All that a command prints, with its cache in this `folder`.
fn with_cache(bench: &Bench, folder: &Path, words: &str) -> String {
    let mut command = bench.command(&format!("pasoa {words} line.rs --data rows.csv --json"));
    let output = command.env("PASOA_CACHE", folder).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stdout).unwrap()
}

fn files(folder: &Path) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(folder).into_iter().flatten();
    entries.map(|entry| entry.unwrap().path()).collect()
}

#[track_caller]
fn assert_same(bench: &Bench, folder: &Path, words: &str) {
    assert_eq!(
        with_cache(bench, folder, words),
        with_cache(bench, folder, &format!("{words} --no-cache"))
    );
}

#[test]
fn answers_are_the_same_as_rows_come_and_change() {
    let bench = bench();
    let cache = bench.path("cache");
    for count in 1..=VALUES.len() {
        write_rows(&bench, &VALUES[..count]);
        assert_same(&bench, &cache, "posterior");
        assert_eq!(files(&cache).len(), count);
    }
    assert_same(&bench, &cache, "next --guard 1");
    assert_eq!(files(&cache).len(), VALUES.len(), "a setting of the search needs no new posterior");
    for words in ["--seed 1", "--set noise=0.3000000000001", "--particles 500"] {
        assert_same(&bench, &cache, &format!("posterior {words}"));
    }
    for value in ["?", "1.7"] {
        write_rows(&bench, &[&VALUES[..6], &[value], &VALUES[7..]].concat());
        assert_same(&bench, &cache, "posterior");
    }
    bench.write("line.rs", &MODEL.replace("0.01", "0.0100000000001"));
    assert_same(&bench, &cache, "posterior");
}

#[test]
fn a_saved_posterior_is_used_and_a_damaged_one_is_not() {
    let bench = bench();
    let cache = bench.path("cache");
    write_rows(&bench, &VALUES[..3]);
    let wanted = with_cache(&bench, &cache, "posterior --no-cache");
    assert!(!cache.exists());
    with_cache(&bench, &cache, "posterior");
    let [file] = &files(&cache)[..] else { panic!("one posterior is saved") };
    let whole = std::fs::read(file).unwrap();

    // A file is written only after rows have been taken in, and then replaces this one.
    let link = bench.path("link");
    std::fs::hard_link(file, &link).unwrap();
    assert_eq!(with_cache(&bench, &cache, "posterior"), wanted);
    std::fs::write(&link, "changed through the link").unwrap();
    assert_eq!(std::fs::read(file).unwrap(), b"changed through the link");

    let mut flipped = whole.clone();
    flipped[whole.len() / 2] ^= 1;
    for damaged in [&[][..], &whole[..whole.len() / 2], &flipped] {
        std::fs::write(file, damaged).unwrap();
        assert_eq!(with_cache(&bench, &cache, "posterior"), wanted);
        assert_eq!(std::fs::read(file).unwrap(), whole);
    }
    assert_eq!(with_cache(&bench, &bench.path("line.rs/no-folder"), "posterior"), wanted);
}

#[test]
fn undoing_and_filling_in_give_the_posterior_of_the_rows_that_are_left() {
    let bench = Bench::new();
    let mut server = bench.serve("pasoa serve michaelis-menten --data rows.csv --preset fast");
    let substrate = |row: usize| 10.0 + 9.0 * row as f64;
    for row in 0..40 {
        let mut told = assay(substrate(row));
        if row % 8 == 3 {
            told["observation"]["rate"] = json!("?");
        }
        server.call("tell", told);
    }
    let check = |server: &mut crate::harness::Server| {
        let mut fresh = bench.serve("pasoa serve michaelis-menten --data rows.csv --preset fast");
        assert_eq!(server.call("posterior", json!({})), fresh.call("posterior", json!({})));
    };
    for row in [27, 3, 35] {
        server.call("tell", assay(substrate(row)));
        check(&mut server);
    }
    for _ in 0..6 {
        server.call("undo", json!({}));
        check(&mut server);
    }
}
