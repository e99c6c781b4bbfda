//! The notebook reader, on files as people save them and on arbitrary input.

use std::sync::Arc;

use proptest::prelude::*;
use proptest::sample::select;

use super::read::contents::Contents;
use super::source::Notebook;
use crate::model::{Compiled, Row, compile};
use crate::{Result, pasoa_model};

#[pasoa_model]
fn mixed() {
    prior! { a: f64 ~ Normal(0.0, 1.0); }
    design! { dose: [f64; 1] in 0.0..=1.0; }
    likelihood! {
        level: f64 ~ Normal(a * dose[0], 1.0);
        count: i64 ~ Poisson(exp(a));
        alive: bool ~ Bernoulli(sigmoid(a));
    }
}

const CLEAN: &str = "dose[0],level,count,alive\n0.5,-1.25,3,true\n1,0.002,0,false\n";
const VALUES: [[f64; 4]; 2] = [[0.5, -1.25, 3.0, 1.0], [1.0, 0.002, 0.0, 0.0]];

pub(crate) fn model() -> Arc<Compiled> {
    compile(&Mixed::default()).unwrap()
}

fn open(bytes: &[u8]) -> Result<Contents> {
    Contents::read(&model(), &Arc::new(Notebook::new("lab.csv")), bytes)
}

/// `H` stands for the header.
fn with_header(text: &str) -> String {
    text.replace("H\n", "dose[0],level,count,alive\n")
}

fn remarks(contents: &Contents) -> String {
    contents.warnings().iter().map(|detail| format!("{}\n", detail.warning)).collect()
}

fn values(bytes: &[u8]) -> Result<Vec<Vec<f64>>> {
    Ok(open(bytes)?.rows(&model())?.iter().map(|row| row.values()).collect())
}

fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(order).collect()
}

/// The clean file, as people and spreadsheets save it.
fn variants() -> Vec<Vec<u8>> {
    let texts = [
        CLEAN.to_owned(),
        format!("\u{feff}{CLEAN}"),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.trim_end().to_owned(),
        format!("```csv\n{}```\n", CLEAN.replace("-1.25", "－１．２５")),
        CLEAN.replace(',', "\t"),
        CLEAN.replace(',', ";"),
        format!("sep=;\n{}", CLEAN.replace(',', ";").replace('.', ",")),
        format!(
            "Run 7, with a 5\" dish\n\n,,,\n{}",
            CLEAN.replace("true\n", "true\n\n,,,\n# lunch, then again\n")
        ),
        " Dose [0] , LEVEL,Count ,\"alive\"\n 0.5 ,\u{2212}1.25,3.0,YES\n+1,2E-03,0,0\n".to_owned(),
        "note,alive,count,level,dose[0]\n\"a, \"\"b\"\"\nc\",TRUE,3,-1.25,.5\n,no,0,0.002,1\n"
            .to_owned(),
        CLEAN.replace("dose[0],level", "Dose_1 (mg/(kg h)),Level [V]").replace("count", "count / well"),
        CLEAN.replace("dose[0]", "dose.0.").replace("-1.25", "(1.25)"),
        CLEAN.replace("dose[0]", "dose1").replace("alive\n", "alive\nmg/L,1/s,,y/n\n"),
        "level (sd),dose(1),level (V),count,alive\n9,0.5,-1.25,3,T\n9,1,0.002,0,F\n".to_owned(),
        "\"dose.0.\" \"level\" \"count\" \"alive\"\n\"1\" 0.5 -1.25 3 TRUE\n\"2\" 1 0.002 0 FALSE\n".to_owned(),
        "run,dose[0],level,count,alive\n1,0.5,-1.25,3,1\n# 2,9,9,9,1\n3,1,0.002,0,0\n".to_owned(),
        "dose[0],level,count,alive\n\"0,5\",\"-1,25\",3,true\n1,\"0,002\",0,false\n".to_owned(),
    ];
    let marked = format!("\u{feff}{}", CLEAN.replace(',', "\t"));
    let encoded = [
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(CLEAN, u16::to_le_bytes),
        b"dose[0],level,count,alive,\xb5g\n0.5,-1.25,3,true,caf\xe9\x81\n1,0.002,0,false,\n"
            .to_vec(),
    ];
    texts.into_iter().map(String::into_bytes).chain(encoded).collect()
}

#[test]
fn saved_files_read_as_the_clean_one() {
    for bytes in variants() {
        assert_eq!(values(&bytes).unwrap(), VALUES, "{}", String::from_utf8_lossy(&bytes));
        assert_eq!(remarks(&open(&bytes).unwrap()), "");
    }
}

#[test]
fn faults_name_their_place() {
    let cases = [
        ("dose[0],level,count\n", "lab.csv, line 1: there is no column `alive`"),
        (
            "title\r\ndose[0],level,count,alive,level\r\n",
            "line 2: columns 2 and 5 are both headed `level`",
        ),
        ("1,2,3,true\n", "no header was found"),
        ("H\n\n0.5,abc,3,true\n", "line 3, column 2 (level): `abc` is not a finite number"),
        ("H\n0.5,1,2.5,true\n", "line 2, column 3 (count): `2.5` is not a whole number"),
        ("H\n0.5,1,-2,true\n", "line 2, column 3 (count): `count` must be at least 0"),
        ("H\n0.5,1,2,maybe\n", "column 4 (alive): `maybe` is not true or false"),
        ("H\n,1,2,true\n", "column 1 (dose[0]): a design can't be missing"),
        ("H\n0.5,inf,2,true\n", "`inf` is not a finite number"),
        ("H\n0,5,1,2,true\n", "line 2: the header has 4 cells and this row has 5"),
        ("H\n0.5,\"1,234\",2,true\n", "`1,234` could be thousands or a decimal"),
        (
            "dose[0];level;count;alive\n0,5;1.234;2;true\n",
            "`1.234` could be thousands or a decimal",
        ),
        (
            "dose[0],level,count,alive,note\n1,1,1,1,\"open\n1,1,1,1,\n",
            "line 2: a quotation mark opens here",
        ),
        ("H\nabout 1,NA,NA,NA\n", "`about 1` is not a finite number"),
        ("H\n1,1,1,1\nmg,V,,\n", "line 3, column 1 (dose[0]): `mg` is not"),
        ("H\n<1,1,1,1\n", "column 1 (dose[0]): `dose[0]` is a design, so it must be exact"),
        ("H\n1,Mean,1,1\n", "`Mean` is not a finite number"),
        ("dose_0,dose_1,level,count,alive\n", "add --column \"dose[0]=dose_0\""),
        (
            "dose[0],level (V),level (mV),count,alive\n",
            "choose, as in --column \"level=level (V)\"",
        ),
        ("\"dose[0]\",\"level\",\"count\",\"alive\"\n0,5,1,1,1\n", "this row has 5"),
        (
            "\"dose[0]\",\"level\",\"count\",\"alive\"\n\"a\",1,1,1,1\n1,1,1,1\n",
            "line 3: the header has 5",
        ),
        ("PK\u{3}\u{4}", "save it as CSV"),
    ];
    for (text, wanted) in cases {
        let message = values(with_header(text).as_bytes()).unwrap_err().to_string();
        assert!(message.contains(wanted), "{message}");
    }
}

#[test]
fn text_that_looks_like_a_formula_is_stored_as_text() {
    let model = model();
    let mut notebook = open(b"dose[0],level,count,alive,note\n").unwrap();
    let row = model.row(vec![1.0], vec![-2.0, 0.0, 1.0]).unwrap();
    notebook.push(&model, &row, &[(4, "=SUM(A1,B1)".into())]).unwrap();
    let bytes = notebook.bytes().unwrap();
    assert!(bytes.ends_with(b"1,-2,0,true,\"'=SUM(A1,B1)\"\n"));
}

/// A file with a row for each label, in a first column of the user's own.
fn labelled(labels: &[&str]) -> String {
    let rows: String = labels.iter().map(|label| format!("{label},1,2,3,1\n")).collect();
    with_header("run,H\n") + &rows
}

#[test]
fn a_label_is_judged_beside_its_column_and_a_doubt_is_told() {
    let cases: [(&[&str], usize, &str); 13] = [
        (&["1", "2", "Mean", "SD", "n"], 2, "line 6: the row `n` is skipped"),
        (&["1", "2", "Max"], 2, "`Max` is skipped"),
        (&["1", "Total:", "2", "Total:"], 2, "line 3: the row `Total:` is skipped"),
        (&["", "", "Std. Dev. (n=2)"], 2, "is skipped"),
        (&["A1", "A2", "AVERAGE", "sd", ""], 3, "`sd` is skipped"),
        (&["A1", "Mean", "A2"], 3, "`Mean` counts as a measurement"),
        (&["AB", "AB", "SD"], 3, "`SD` counts as a measurement"),
        (&["AB", "SD", "SD"], 3, ""),
        (&["min", "mid", "max", "min", "mid", "max"], 6, ""),
        (&["N", "Y", "N"], 3, ""),
        (&["#1", "#2"], 2, ""),
        (&["1", "#2", "3"], 3, "line 3: this row counts, though it starts with `#`"),
        (&["# 1", "# 2"], 0, "line 2: this row is skipped"),
    ];
    for (labels, count, wanted) in cases {
        let contents = open(labelled(labels).as_bytes()).unwrap();
        let said = remarks(&contents);
        assert_eq!(contents.rows(&model()).unwrap().len(), count, "{labels:?}");
        assert!(
            said.contains(wanted) && said.is_empty() == wanted.is_empty(),
            "{labels:?}: {said}"
        );
    }
    let in_own_column = open(format!("{CLEAN}Mean,-0.6,1.5,\n").as_bytes()).unwrap();
    assert_eq!(in_own_column.rows(&model()).unwrap().len(), 2);
}

/// The file after the row 0.25, missing, 2, false.
fn after_push(start: &[u8], extras: &[(usize, String)]) -> Result<Vec<u8>> {
    let model = model();
    let mut contents = open(start)?;
    contents.push(&model, &model.row(vec![0.25], vec![f64::NAN, 2.0, 0.0])?, extras)?;
    contents.bytes()
}

#[test]
fn a_new_row_follows_each_columns_style() {
    let cases = [
        ("H\n1,NA,1,1\n", "0.25,NA,2,0\n"),
        ("H\n1,.,1,Yes\n", "0.25,.,2,No\n"),
        ("H\n\"0,5\",1.5,1,WAHR\n", "\"0,25\",,2,FALSCH\n"),
        ("H\n\"1\",1,\"1\",T\n", "\"0.25\",,\"2\",F\n"),
        ("dose[0];level;count;alive\n1;1.500;1;1\n", "25e-2;;2;0\n"),
        ("\"dose0\" \"level\" \"count\" \"alive\"\n\"7\" 1 1 1 TRUE\n", "\"8\" 0.25 NA 2 FALSE\n"),
    ];
    for (start, added) in cases {
        let start = with_header(start);
        assert_eq!(
            String::from_utf8(after_push(start.as_bytes(), &[]).unwrap()).unwrap(),
            start + added
        );
    }
}

#[test]
fn a_footer_stays_one_and_a_new_row_never_becomes_one() {
    let start = labelled(&["A1", "A2", "Mean"]);
    let after = after_push(start.as_bytes(), &[(0, "A3".into())]).unwrap();
    assert!(after.ends_with(b"A3,0.25,,2,0\nMean,1,2,3,1\n"));
    let refusal = after_push(labelled(&["1", "2"]).as_bytes(), &[(0, "Mean".into())]).unwrap_err();
    assert!(refusal.to_string().contains("would not read back"));
}

#[test]
fn a_code_page_is_never_given_a_wrong_character() {
    use encoding_rs::{
        GBK, MACINTOSH, SHIFT_JIS, WINDOWS_1250, WINDOWS_1251, WINDOWS_1252, WINDOWS_1253,
    };
    let files = [
        (WINDOWS_1252, "Größe 5 µl"),
        (WINDOWS_1250, "příliš"),
        (WINDOWS_1250, "večer"),
        (WINDOWS_1251, "проба"),
        (WINDOWS_1253, "δείγμα"),
        (MACINTOSH, "café"),
        (SHIFT_JIS, "温度"),
        (GBK, "温度"),
    ];
    for (page, old) in files {
        let start = page.encode(&labelled(&[old])).0.into_owned();
        for new in ["plain", "café", "crème", "señal", "5 °C", "č", "я"] {
            match after_push(&start, &[(0, new.into())]) {
                Ok(bytes) => {
                    assert!(page.decode(&bytes).0.contains(&format!("\n{new},")), "{old} {new}")
                }
                Err(error) => {
                    assert!(error.to_string().contains("save the file as UTF-8"));
                    assert!(new != "plain" && (page, new) != (WINDOWS_1252, "café"));
                }
            }
        }
    }
}

fn damaged(mut bytes: Vec<u8>, edits: Vec<(usize, u8, u8)>) -> Vec<u8> {
    for (place, byte, kind) in edits {
        let place = place % bytes.len();
        match kind {
            0 => bytes[place] = byte,
            1 => bytes.insert(place, byte),
            _ => drop(bytes.remove(place)),
        }
    }
    bytes
}

/// Files of awkward labels and cells.
fn assembled() -> impl Strategy<Value = Vec<u8>> {
    let label = select(vec!["", "1", "2", "A", "Mean", "SD", "max", "# 3", "#4", "\"x\ny\""]);
    let real =
        || select(vec!["1", "2", "3", "0.5", "0,5", "1.500", "1,500", "(2)", "1 500", "1e3"]);
    let level = prop_oneof![3 => real(), 1 => select(vec!["", ".", "NA"])];
    let row = (label, real(), level, select(vec!["1", "0", "ja", "WAHR", "y", ""]));
    (select(vec![";", "\t"]), prop::collection::vec(row, 0..5), select(vec!["", "\n", "\r\n\n"]))
        .prop_map(|(separator, rows, end)| {
            let rows = rows
                .iter()
                .map(|(label, dose, level, alive)| format!("\n{label};{dose};{level};3;{alive}"));
            format!("run;dose[0];level;count;alive{}{end}", rows.collect::<String>())
                .replace(';', separator)
                .into_bytes()
        })
}

fn notebooks() -> impl Strategy<Value = Vec<u8>> {
    let byte = prop_oneof![any::<u8>(), select(b"\",;\r\n.#\t' ".to_vec())];
    let edits = prop::collection::vec((any::<usize>(), byte, 0..3u8), 0..6);
    let whole = prop_oneof![select(variants()), assembled()];
    prop_oneof![assembled(), (whole, edits).prop_map(|(bytes, edits)| damaged(bytes, edits))]
}

fn rows() -> impl Strategy<Value = Row> {
    let real = || {
        prop_oneof![
            prop::num::f64::NORMAL | prop::num::f64::ZERO,
            (-5000..5000).prop_map(|n| f64::from(n) / 1000.0)
        ]
    };
    (real(), prop::option::of(real()), 0..100_000u32, any::<Option<bool>>()).prop_map(
        |(dose, level, count, alive)| {
            let observation =
                vec![level.unwrap_or(f64::NAN), count.into(), alive.map_or(f64::NAN, f64::from)];
            model().row(vec![dose], observation).unwrap()
        },
    )
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::with_cases(10_000) })]

    #[test]
    fn rows_round_trip_and_leave_the_rest_of_the_file_alone(
        start in select(variants()),
        rows in prop::collection::vec(rows(), 1..5),
    ) {
        let model = model();
        let mut notebook = open(&start).unwrap();
        let mut wanted = notebook.rows(&model).unwrap();
        for row in rows {
            notebook.push(&model, &row, &[]).unwrap();
            wanted.push(row);
        }
        let bytes = notebook.bytes().unwrap();
        prop_assert!(bytes.starts_with(&start));
        let read = open(&bytes).unwrap().rows(&model).unwrap();
        prop_assert!(Row::are_same(&read, &wanted));
        for _ in 2..wanted.len() {
            notebook.pop(&model).unwrap();
        }
        prop_assert_eq!(notebook.bytes().unwrap().trim_ascii_end().to_vec(), start.trim_ascii_end());
    }

    #[test]
    fn any_readable_notebook_reads_as_its_old_rows_and_then_the_new(bytes in notebooks(), rows in prop::collection::vec(rows(), 1..3)) {
        let model = model();
        let read = |bytes: &[u8]| open(bytes).and_then(|contents| Ok((contents.rows(&model)?, contents)));
        let shown = String::from_utf8_lossy(&bytes);
        match read(&bytes) {
            Ok((mut wanted, mut contents)) => {
                prop_assert_eq!(&contents.bytes().unwrap(), &bytes);
                for row in rows {
                    prop_assert!(contents.push(&model, &row, &[]).is_ok(), "{shown:?}");
                    wanted.push(row);
                    let (found, reopened) = read(&contents.bytes().unwrap()).unwrap();
                    prop_assert!(Row::are_same(&found, &wanted), "{shown:?}");
                    prop_assert_eq!(remarks(&reopened), remarks(&contents), "{:?}", shown);
                }
            }
            Err(error) => prop_assert!(error.to_string().starts_with("lab.csv")),
        }
    }
}
