//! What a model file takes from the Rust around its model, and what it can't.

use pasoa::{Error, Experiment, Model, ModelFile, Settings};
use pasoa_tests::hostile::{load, model};
use pasoa_tests::twins::assert_twins;

#[path = "../../data/models/consts.rs"]
mod consts;

const CONSTS: &str = include_str!("../../data/models/consts.rs");

#[test]
fn consts_and_defaults_have_the_values_that_rustc_gives() {
    assert_twins(&consts::ConstsEverywhere::<2>::default(), CONSTS, &[("N", "2")]);
    let changed =
        consts::ConstsEverywhere { weights: [1.0, 2.0, 3.0], steps: 6, ..Default::default() };
    assert_twins(&changed, CONSTS, &[("weights", "[1, 2, 3]"), ("N", "3"), ("steps", "6")]);
}

#[test]
fn bad_constants_are_refused_in_the_same_words() {
    let mut compiled = consts::ConstsEverywhere::<2>::default();
    let mut read = ModelFile::parse(CONSTS).unwrap();
    assert!(read.definition().unwrap_err().to_string().contains("as in `--set N=3`"));
    assert!(read.set_constant("N", "-1").unwrap_err().to_string().contains("at least 0"));
    read.set_constant("N", "2").unwrap();
    for (name, value) in [("steps", "-1"), ("steps", "1.5"), ("weights", "[1]"), ("noise", "true")]
    {
        let wanted = compiled.set_constant(name, value).unwrap_err().to_string();
        assert_eq!(read.set_constant(name, value).unwrap_err().to_string(), wanted);
    }
    read.definition().unwrap();
}

#[test]
fn a_mistake_outside_the_blocks_has_its_reason_and_place() {
    // Each has the items, the lines, the text where the mistake starts, and the reason.
    let cases = [
        (
            "use other::RATE;",
            "let v = RATE;",
            "RATE; y",
            "only rustc can resolve a `const` from another module",
        ),
        (
            "mod other { pub const K: f64 = 1.0; }",
            "let v = other::K;",
            "other::K",
            "only rustc can resolve",
        ),
        ("use other::E;", "let v = E;", "E; y", "only rustc can resolve"),
        ("", "let v = TAU;", "TAU", "there is no `const TAU` in this file"),
        ("const RATE: f64 = 1.0;", "let v = RATES;", "RATES", "did you mean `RATE`?"),
        ("const K: f64 = helper(2.0);", "let v = K;", "helper", "only rustc can resolve this call"),
        (
            "const K: f64 = table!();",
            "let v = K;",
            "table",
            "only rustc can resolve this expression",
        ),
        ("#[cfg(unix)] const K: f64 = 1.0;", "let v = K;", "K; y", "conditional"),
        (
            "const K: f64 = 1 / 2;",
            "let v = K;",
            "1 / 2",
            "the whole number 0, but here the model needs an `f64`",
        ),
        ("const K: f64 = 2 * 0.5;", "let v = K;", "2 * 0.5", "keeps whole and real numbers apart"),
        ("const K: usize = 2 - 3;", "let v = K;", "2 - 3", "the type `usize`"),
        ("const K: i64 = 1 / 0;", "let v = K;", "1 / 0", "divides by 0"),
        ("const T: [f64; 3] = [1.0, 2.0];", "let v = T;", "[1.0, 2.0]", "needs an array of 3"),
        ("const T: [f64; 1] = [1.0];", "let v = T[4];", "T[4]", "index 4 is used on an array of 1"),
        (
            "const T: [f64; 1] = [1.0];",
            "let v = 2.0 * T;",
            "T; y",
            "an array stands where a number is needed",
        ),
        ("", "let n = 2; let v = [a; n];", "n]; y", "an array's length must be"),
        ("", "let v = (a + x;", "} // end", "does not match the bracket"),
        ("", "let v = a \u{2212} x;", "\u{2212}", "U+2212"),
        ("/* never closed", "", "/*", "never ends"),
        ("#[pasoa_model] fn first() {}", "", "#[pasoa_model]\n", "a second model"),
    ];
    for (items, lines, start, reason) in cases {
        let text = model(items, lines).replace("1.0); }\n        }", "1.0); } // end\n        }");
        let Err(Error::Mistakes(mistakes)) = load(&text) else { panic!("{text}") };
        let before = &text[..text.find(start).unwrap()];
        let place =
            (before.split('\n').count(), 1 + before.rsplit('\n').next().unwrap().chars().count());
        let [mistake] = &mistakes[..] else { panic!("{mistakes:?}") };
        assert!(
            mistake.message.contains(reason) && (mistake.line, mistake.column) == place,
            "{place:?} {mistake}"
        );
    }
    assert!(load("").unwrap_err().to_string().contains("this file has no model"));
    let unmarked = model("", "").replace("#[pasoa_model]", "");
    assert!(load(&unmarked).unwrap_err().to_string().contains("put `#[pasoa_model]` above it"));
}

#[test]
fn a_mistake_shows_its_line() {
    let error = ModelFile::parse(&model("", "/* µ */ let v = aa;")).unwrap_err();
    insta::assert_snapshot!(error, @r"
    there is no name `aa`; declare it before this line
     --> <model>:6:43
      |
    6 |             likelihood! { /* µ */ let v = aa; y: f64 ~ Normal(a * x, 1.0); }
      |                                           ^^
    ");
}

#[test]
fn vectors_of_the_wrong_length_are_refused() {
    let model = ModelFile::parse(&model("", "")).unwrap();
    let mut experiment = Experiment::new(&model, Settings::default()).unwrap();
    let one = vec![0.5];
    let two = vec![0.5, 0.5];
    let errors = [
        experiment.tell(&two, &one).unwrap_err(),
        experiment.tell(&one, &two).unwrap_err(),
        experiment.eig(std::slice::from_ref(&two)).unwrap_err(),
        model.log_prior(&two).unwrap_err(),
        model.log_likelihood(&two, &one, &one).unwrap_err(),
        model.simulate_from_noise(&one, &two, &[0.0]).unwrap_err(),
    ];
    assert!(
        errors.iter().all(|error| error.to_string().starts_with("2 numbers were given")),
        "{errors:?}"
    );
    assert_eq!(experiment.ask_batch(3, None).unwrap().design.len(), 3);
}
