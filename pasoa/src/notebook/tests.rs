//! The notebook reader, on files as people save them and on arbitrary input.

use std::path::Path;
use std::sync::Arc;

use proptest::prelude::*;
use proptest::sample::select;

use super::contents::Notebook;
use crate::model::{Compiled, compile};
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

fn open(bytes: &[u8]) -> Result<Notebook> {
    Notebook::read(&model(), Path::new("lab.csv"), bytes)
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
        ("PK\u{3}\u{4}", "save it as CSV"),
    ];
    for (text, wanted) in cases {
        let message = values(text.replace("H\n", "dose[0],level,count,alive\n").as_bytes())
            .unwrap_err()
            .to_string();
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

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::with_cases(400) })]

    #[test]
    fn rows_round_trip_and_leave_the_rest_of_the_file_alone(
        start in select(variants()),
        rows in prop::collection::vec((prop::num::f64::NORMAL | prop::num::f64::ZERO, -5000..5000i32, 0..100_000u32, any::<Option<bool>>()), 1..5),
    ) {
        let model = model();
        let mut notebook = open(&start).unwrap();
        let mut wanted = notebook.rows(&model).unwrap();
        for (dose, thousandths, count, alive) in rows {
            let observation = vec![f64::from(thousandths) / 1000.0, count.into(), alive.map_or(f64::NAN, f64::from)];
            wanted.push(model.row(vec![dose], observation).unwrap());
            notebook.push(&model, &wanted[wanted.len() - 1], &[]).unwrap();
        }
        let bytes = notebook.bytes().unwrap();
        prop_assert!(bytes.starts_with(&start));
        let read = open(&bytes).unwrap().rows(&model).unwrap();
        prop_assert!(read.len() == wanted.len() && read.iter().zip(&wanted).all(|(a, b)| a.is_same(b)));
        for _ in 2..wanted.len() {
            notebook.pop(&model).unwrap();
        }
        prop_assert_eq!(notebook.bytes().unwrap().trim_ascii_end().to_vec(), start.trim_ascii_end());
    }

    #[test]
    fn damaged_files_are_read_or_refused(
        mut bytes in select(variants()),
        edits in prop::collection::vec((any::<usize>(), prop_oneof![any::<u8>(), select(b"\",;\r\n.#\t'".to_vec())], 0..3u8), 0..12),
    ) {
        for (place, byte, kind) in edits {
            let place = place % bytes.len();
            match kind {
                0 => bytes[place] = byte,
                1 => bytes.insert(place, byte),
                _ => drop(bytes.remove(place)),
            }
        }
        match open(&bytes).and_then(|notebook| notebook.rows(&model()).map(|_| notebook)) {
            Ok(mut notebook) => {
                prop_assert_eq!(notebook.bytes().unwrap(), bytes);
                // A row that is added reads as it would in the whole file.
                let row = model().row(vec![0.25], vec![1.5, 2.0, 1.0]).unwrap();
                if notebook.push(&model(), &row, &[]).is_ok() {
                    prop_assert_eq!(notebook.cells(), open(&notebook.bytes().unwrap()).unwrap().cells());
                }
            }
            Err(error) => prop_assert!(error.to_string().starts_with("lab.csv")),
        }
    }


}
