//! Texts that try to panic the model loader, overflow its stack or hang it.

use pasoa::{Model, ModelFile, Rng};

use crate::files_in;

/// A valid model, with `items` before it and `lines` at the start of its likelihood.
pub fn model(items: &str, lines: &str) -> String {
    format!(
        "{items}\n#[pasoa_model]\nfn m() {{
            prior! {{ a: f64 ~ Normal(0.0, 1.0); }}
            design! {{ x: f64 in 0.0..=1.0; }}
            likelihood! {{ {lines} y: f64 ~ Normal(a * x, 1.0); }}
        }}"
    )
}

/// Loads and traces a model, with each of its likely sizes set to 2.
pub fn load(text: &str) -> pasoa::Result<()> {
    let mut model = ModelFile::parse(text)?;
    for size in ["N", "S"] {
        // Most models have no such size.
        let _ = model.set_constant(size, "2");
    }
    model.definition().map(drop)
}

fn nested(open: &str, core: &str, close: &str, depth: usize) -> String {
    format!("{}{core}{}", open.repeat(depth), close.repeat(depth))
}

fn value(expression: String) -> String {
    model("", &format!("let v = {expression};"))
}

/// `count` lines, each made from its number, which starts at 1.
fn numbered(count: usize, line: impl Fn(usize) -> String) -> String {
    (1..=count).map(line).collect()
}

/// Each extreme text, with its name and what its refusal must say.
pub fn extremes() -> Vec<(&'static str, String, &'static str)> {
    let deep = "nested more than";
    let long = "this statement has more than";
    let involved = "too involved";
    let unrolls = "unrolls to more than";
    let large = "too large";
    let prior = |line: &str| {
        model("", "let s = a[0];")
            .replace("a: f64 ~ Normal(0.0, 1.0)", line)
            .replace("a * x", "s * x")
    };
    let doubling = numbered(60, |i| format!("let f{i} = |v| f{0}(v) + f{0}(v);", i - 1));
    let chain = numbered(6000, |i| format!("let f{i} = |v| {}f{}(v);", "-".repeat(20), i - 1));
    let consts = numbered(20_000, |i| format!("const C{i}: f64 = C{};", i - 1));
    let table = "const T: [[f64; 1000]; 1000] = [[0.5; 1000]; 1000];";
    vec![
        ("brackets", value(nested("(", "a", ")", 100_000)), deep),
        ("unclosed brackets", "[".repeat(500_000), "never closed"),
        ("signs", value("-".repeat(200_000) + "a"), long),
        ("a sum", value("a + ".repeat(100_000) + "a"), long),
        ("methods", value(format!("a{}", ".exp()".repeat(50_000))), long),
        ("closures", value("|p, q| ".repeat(50_000) + "a"), long),
        ("branches", value("if a > 0.0 { a } else ".repeat(20_000) + "{ a }"), long),
        (
            "generic types",
            model(&format!("type T = {};", nested("A<B, ", "C", ">", 50_000)), ""),
            long,
        ),
        ("attributes", value("#[a] -".repeat(50_000) + "a"), long),
        ("jumps", value("return ".repeat(3900) + "a"), "jumps"),
        (
            "pointer types",
            model(&format!("const T: {}f64 = 0;", "&".repeat(3900)), "let v = T;"),
            "types are",
        ),
        ("closures within the limit", value("|p| ".repeat(1300) + "a"), "this is a closure"),
        ("digits", value("9".repeat(500_000)), "characters"),
        ("size", "// comment\n".repeat(200_000), "over the limit"),
        ("doubling closures", model("", &format!("let f0 = |v| v; {doubling}")), involved),
        ("chained closures", model("", &format!("let f0 = |v| v; {chain}")), involved),
        (
            "doubling assignments",
            model("", &format!("let mut v = [0]; {}", nested("v[{ ", "", " 0 }] += 1;", 28))),
            involved,
        ),
        (
            "many names",
            model("", &numbered(40_000, |i| format!("let v{i} = u{i};"))),
            "there is no name",
        ),
        (
            "array levels",
            model("", &format!("let v = a; {}", "let v = [v];".repeat(50_000))),
            "levels",
        ),
        ("a long loop", model("", "for i in 0..1000000000000 {}"), unrolls),
        ("nested loops", model("", &nested("for i in 0..100 { ", "", " }", 12)), unrolls),
        ("many steps", value("rk4([a], x, 1000000000, |_, s| s)".into()), unrolls),
        ("a long array", value("[a; 1000000000000]".into()), unrolls),
        ("a shared array", value("{ let t = [[[a; 9000]; 9000]; 9000]; dot(t, t) }".into()), large),
        (
            "empty arrays",
            value("{ let t = [[[[a; 0]; 9000]; 9000]; 9000]; dot(t, t) }".into()),
            large,
        ),
        (
            "repeated work",
            model("", "let t = [1.0; 100000]; for i in 0..100000 { let d = dot(t, t); }"),
            large,
        ),
        (
            "repeated copies",
            model("", "let mut t = [1.0; 500000]; for i in 0..500000 { t[i] = 2.0; }"),
            large,
        ),
        ("many parameters", prior("a: [f64; 100000] ~ Normal(0.0, 1.0)"), large),
        ("countless parameters", prior("a: [f64; 18446744073709551615] ~ Normal(0.0, 1.0)"), large),
        (
            "a large covariance",
            table.to_owned() + &prior("a: [f64; 1000] ~ MultivariateNormal([0.0; 1000], T)"),
            large,
        ),
        (
            "a circle of consts",
            model("const A: f64 = B; const B: f64 = A;", "let v = A;"),
            "in terms of itself",
        ),
        (
            "a chain of consts",
            model(&format!("const C0: f64 = 1.0; {consts}"), "let v = C20000;"),
            large,
        ),
        (
            "a large const",
            model("const T: [[f64; 99999]; 99999] = [[0.0; 99999]; 99999];", "let v = T;"),
            large,
        ),
    ]
}

/// Valid and invalid models to start from.
pub fn corpus() -> Vec<String> {
    let folders = ["models/src/bundled", "pasoa/examples", "tests/ui", "tests/data/models"];
    let paths = folders.into_iter().flat_map(|folder| files_in(folder, "rs"));
    paths.map(|path| std::fs::read_to_string(path).expect("it can be read")).collect()
}

const ODD_WORDS: [&str; 36] = [
    "0",
    "-1",
    "0.0",
    "1e999",
    "1e-320",
    "99999999999999999999999999999999999999999",
    "4294967296",
    "0x10",
    "1u8",
    "true",
    "[]",
    "[0; 0]",
    "{}",
    "()",
    "_",
    "N",
    "PI",
    "f64::NAN",
    "f64::INFINITY",
    "usize::MAX",
    "r#fn",
    "self",
    "'a",
    "\"",
    "/*",
    "\\",
    "~",
    "é",
    "日本",
    "\u{301}",
    "\u{202e}",
    "\t",
    "\r",
    "\0",
    "\u{feff}",
    "🧪",
];

/// Runs of letters and digits, and single other characters.
fn words(text: &str) -> Vec<&str> {
    let in_word = |c: char| c.is_alphanumeric() || c == '_';
    let mut words = Vec::new();
    let mut rest = text;
    while let Some(first) = rest.chars().next() {
        let end = if in_word(first) {
            rest.find(|c| !in_word(c)).unwrap_or(rest.len())
        } else {
            first.len_utf8()
        };
        let (word, after) = rest.split_at(end);
        words.push(word);
        rest = after;
    }
    words
}

/// One of the `corpus`, with a few words changed, dropped, or brought in from another.
pub fn mutant(corpus: &[String], seed: u64) -> String {
    let mut rng = Rng::new(seed);
    let mut below = |count: usize| (rng.uniform() * count as f64) as usize;
    let mut own = words(&corpus[below(corpus.len())]);
    let other = words(&corpus[below(corpus.len())]);
    for _ in 0..=below(3) {
        let place = below(own.len());
        // A name or number in place of another mostly parses, and so reaches the later stages.
        let alike: Vec<usize> =
            (0..own.len()).filter(|&i| own[i].starts_with(char::is_alphanumeric)).collect();
        let word = alike[below(alike.len())];
        match below(6) {
            0 => drop(own.remove(place)),
            1 => own.insert(place, ODD_WORDS[below(ODD_WORDS.len())]),
            2 => own[word] = ODD_WORDS[below(ODD_WORDS.len())],
            3 => {
                drop(own.splice(
                    place..place,
                    other[below(other.len())..].iter().copied().take(below(12)),
                ))
            }
            _ => own[word] = own[alike[below(alike.len())]],
        }
    }
    own.concat()
}
