//! No text panics the loader, overflows its stack or hangs it.

use pasoa_tests::hostile::{corpus, extremes, load, model, mutant};
use rayon::prelude::*;

#[test]
fn extreme_texts_are_refused_with_the_reason() {
    let refuse_all = || {
        for (name, text, wanted) in extremes() {
            let error = load(&text).err().unwrap_or_else(|| panic!("{name} loaded")).to_string();
            assert!(error.contains(wanted), "{name}: {error:.300}");
        }
    };
    // The caller's own stack may be small.
    std::thread::Builder::new().stack_size(128 << 10).spawn(refuse_all).unwrap().join().unwrap();
}

#[test]
fn models_far_larger_than_real_ones_load() {
    let table = format!("const T: [f64; 50000] = [{}];", "0.123456, ".repeat(50_000));
    let docs = "/// A line of documentation.\n".repeat(5000);
    let sum = format!("let v = {}a;", "a * x + ".repeat(900));
    let steps = "let v = rk4([a, x], x, 10000, |_, [p, q]| [q, -p]);";
    for text in [
        model(&table, "let v = sum(0..50000, |i| T[i] * a);"),
        model(&docs, &sum),
        model("", &format!("let v = a; {}", "let v = v * v + x;".repeat(3000))),
        model("", steps),
        model("", "let s = sum(0..2000, |i| a[i]);")
            .replace("a: f64", "a: [f64; 2000]")
            .replace("a * x", "s * x"),
    ] {
        load(&text).unwrap_or_else(|error| panic!("{:.300}", error.to_string()));
    }
}

#[test]
fn damaged_models_load_or_are_refused() {
    const MUTANTS: u64 = 20_000;
    let corpus = corpus();
    let loads = |&seed: &u64| {
        let text = mutant(&corpus, seed);
        std::panic::catch_unwind(|| load(&text).is_ok())
            .unwrap_or_else(|_| panic!("seed {seed}:\n{text}"))
    };
    let loaded = (0..MUTANTS).into_par_iter().filter(loads).count() as u64;
    // Both outcomes must be common, or the later stages have not been tried.
    assert!((MUTANTS / 50..MUTANTS / 2).contains(&loaded), "{loaded}");
}
