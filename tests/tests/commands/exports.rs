//! What instruments, survey tools and other programs export. Each must read as its plain twin does.

use crate::harness::Bench;

const MODEL: &str = r#"#[pasoa_model] fn uptake() {
    prior! { #[unit("1/min")] rate: f64 ~ LogUniform(0.01, 1.0); #[derived] #[unit("min")] let life = 1.0 / rate; }
    state! { let mut given = 1.0; }
    design! { #[unit("min")] time: f64 in 0.0..=60.0; #[blank(0.0)] amt: f64 in 0.0..=5.0; }
    likelihood! { dv: f64 ~ Normal(given * (1.0 - exp(-rate * time)), 1.0).censored(0.05, 4.0); }
    update! { given = given + amt; }
}"#;
const PLAIN: &str = "time,amt,dv\n0,2,\n10,0,1.5\n";

fn holding(text: &str) -> Bench {
    let bench = Bench::new();
    bench.write("model.rs", MODEL);
    bench.write("lab.csv", text);
    bench
}

/// Gives the warnings about the file.
#[track_caller]
fn assert_reads_as(text: &str, flags: &str, plain: &str) -> String {
    let bench = holding(text);
    bench.write("plain.csv", plain);
    let found = bench.json(&format!("pasoa posterior model.rs --data lab.csv {flags}"));
    let wanted = bench.json("pasoa posterior model.rs --data plain.csv");
    assert_eq!((&found["experiments"], &found["mean"]), (&wanted["experiments"], &wanted["mean"]));
    let details = found["warning_details"].as_array().unwrap().iter();
    details
        .filter(|each| each["kind"] == "notebook")
        .map(|each| each["text"].as_str().unwrap())
        .collect()
}

#[track_caller]
fn assert_refused(text: &str, flags: &str, wanted: &str) {
    holding(text).refused(&format!("pasoa posterior model.rs --data lab.csv {flags}"), wanted);
}

#[test]
fn exports_read_as_their_owners_mean_them() {
    let survey = "Start,time,amt,dv\nStart,When?,How much?,What did you see?\n{},{},{},{}\n,0,2,\n,10,0,1.5\n";
    for (text, flags) in [
        ("TIME,AMT,DV,MDV\n0,2,0,1\n10,.,1.5,0\n", ""),
        ("TIME,AMT,DV,EVID\n0,2,0,1\n10,,1.5,0\n", ""),
        ("time,amt,dv,flag\n0,2,-999,bad\n10,0,1.5,\n", "--missing flag=bad"),
        ("time,amt,dv\n0:00:00,2,\n0 days 00:10:00,0,1.5\n", ""),
        ("TABLE NO. 1\n TIME     AMT   DV\n  0.0E+00  2.0   .\n  1.0E+01  0.0   1.5\n", ""),
        ("# time amt dv\n0 2 nan\n10 0 1.5\n", ""),
        (survey, ""),
    ] {
        assert_eq!(assert_reads_as(text, flags, PLAIN), "", "{text}");
    }
}

#[test]
fn a_word_for_a_limit_is_the_censored_value() {
    let text = "time,amt,dv\n1,0,BLQ\n2,3,bql\n3,0,< LOQ\n50,0,OVRFLW\n";
    assert_reads_as(text, "", "time,amt,dv\n1,0,0.05\n2,3,0.05\n3,0,0.05\n50,0,4\n");
    let bench = holding(text);
    bench.write("model.rs", &MODEL.replace(".censored(0.05, 4.0)", ""));
    bench.refused(
        "pasoa posterior model.rs --data lab.csv",
        "line 2, column 3 (dv): `dv` is only known to be below a limit",
    );
}

#[test]
fn a_design_may_be_infinite_where_the_model_is_defined() {
    let bench = holding("time,amt,dv\n5,0,0.5\n9,0,0.7\n20,0,0.7\nInf,0,1.2\n");
    assert_eq!(bench.json("pasoa posterior model.rs --data lab.csv")["experiments"], 4);
    bench.ok("pasoa next model.rs --data lab.csv --guard 0.5 --batch 2");
    bench.ok("pasoa report model.rs --data lab.csv");
    bench.write("model.rs", &MODEL.replace("exp(-rate * time)", "sin(rate * time)"));
    bench.refused("pasoa posterior model.rs --data lab.csv", "line 5");
}

#[test]
fn stacked_tables_are_told_of_and_can_be_read_and_extended_alone() {
    let text = "time,amt,dv,T 600\n0,2,,37\n10,0,1.5,37\n\ntime,amt,dv,T 630\n20,0,2.5,37\n";
    let said = assert_reads_as(text, "", &format!("{PLAIN}20,0,2.5\n"));
    assert!(said.contains("line 5") && said.contains("--table 2"), "{said}");
    let titled = text.replace("\n\n", "\n\nRead 2\n");
    assert_eq!(assert_reads_as(&titled, "--table 1", PLAIN), "");
    assert_eq!(assert_reads_as(&titled, "--table 2", "time,amt,dv\n20,0,2.5\n"), "");
    assert_refused(text, "--table 3", "count from 1 to 2");
    let bench = holding(&titled);
    bench.ok("pasoa record model.rs --data lab.csv --table 1 time=30 amt=0 dv=2");
    assert_eq!(bench.read("lab.csv"), titled.replace("1.5,37\n", "1.5,37\n30,0,2,\n"));
}

#[test]
fn numbers_that_may_be_misread_are_mentioned() {
    let said = assert_reads_as(",time,amt,dv,,\n1,0,2,,,\n2,10,0,1.5,1.4,1.6\n", "", PLAIN);
    assert!(said.contains("numbers in column 5 and column 6 are left out"), "{said}");
    let said = assert_reads_as(&PLAIN.replace("time", "Time (h)"), "", PLAIN);
    assert!(said.contains("the model's unit is `min`"), "{said}");
}

#[test]
fn what_could_mean_two_things_is_refused() {
    assert_refused("time,amt,dv\n10:00,0,1\n", "", "could be hours and minutes");
    assert_refused("time,amt,dv\n10,0:10:00,1\n", "", "#[unit(");
    assert_refused("time,amt,dv\n10,NA,1\n", "", "a design can't be missing");
    assert_refused("time amt dv\n1 0 1\n10    1.5\n", "", "line 3: the header has 3 cells");
}

#[test]
fn no_flag_is_offered_for_a_column_that_may_be_another() {
    let bench = holding("position.north,position.east,intensity.sd,note\n1,2,3,4\n");
    let said = bench.run("pasoa posterior source-location --data lab.csv").stderr;
    assert!(said.contains("NAME=HEADING") && !said.contains("add --column"), "{said}");
}

#[test]
fn lined_up_columns_take_a_row_and_units_are_shown() {
    let bench = holding(" id  time  amt  dv\n  1     0    2   .\n");
    bench.ok("pasoa record model.rs --data lab.csv time=10 amt=0 dv=1.5");
    assert!(bench.read("lab.csv").ends_with("\n. 10 0 1.5\n"));
    let table = bench.ok("pasoa posterior model.rs --data lab.csv");
    assert!(table.contains("rate (1/min)") && table.contains("life (min)"), "{table}");
    bench.ok("pasoa report model.rs --data lab.csv");
    assert!(bench.read("lab.html").contains("time (min)"));
}
