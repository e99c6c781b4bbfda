//! Files as laboratories have them. Each must give the very posterior of its plain twin.

use serde_json::{Value, json};

use crate::harness::Bench;

const CHOICES: &str = "now,delay,waits\n50,30,1\n80,30,0\n";
const LEVELS: &str = "time,concentration\n1,12\n4,14\n";
const SUBJECTS: &str = "id,now,delay,waits\n1,50,30,1\n2,30,30,0\n1.0,80,30,0\n2,15,100,0\n";
const CENSORED: &str = r#"
#[pasoa_model]
fn assay() {
    prior! { rate: f64 ~ LogNormal(-2.0, 1.0); }
    design! { #[column("Hours, since dose")] time: f64 in 0.0..=24.0; }
    likelihood! {
        #[column("Signal (RFU)")]
        concentration: f64 ~ Normal(14.0 * exp(-rate * time), 1.0).censored(0.1, f64::INFINITY);
    }
}"#;

fn posterior(bench: &Bench, model: &str, file: &str, flags: &str) -> Value {
    bench.json(&format!("pasoa posterior {model} --data {file} --preset fast {flags}"))
}

/// Gives the warnings about the file.
#[track_caller]
fn assert_file_reads_as(
    bench: &Bench,
    model: &str,
    file: &str,
    flags: &str,
    plain: &str,
) -> String {
    bench.write("plain.csv", plain);
    let found = posterior(bench, model, file, flags);
    let wanted = posterior(bench, model, "plain.csv", "");
    assert_eq!((&found["experiments"], &found["mean"]), (&wanted["experiments"], &wanted["mean"]));
    let details = found["warning_details"].as_array().unwrap().iter();
    details
        .filter(|each| each["kind"] == "notebook")
        .map(|each| each["text"].as_str().unwrap())
        .collect()
}

#[track_caller]
fn assert_reads_as(model: &str, text: &str, flags: &str, plain: &str) -> String {
    assert_file_reads_as(&holding(text), model, "lab.csv", flags, plain)
}

fn holding(text: &str) -> Bench {
    let bench = Bench::new();
    bench.write("lab.csv", text);
    bench.write("assay.rs", CENSORED);
    bench
}

#[test]
fn common_forms_are_understood_without_a_word() {
    let cases = [
        (
            "michaelis-menten",
            "trial,substrate,rate\n1,10,19\n2,50,59\n# 3,120,70\n4,400,113\n",
            "substrate,rate\n10,19\n50,59\n400,113\n",
        ),
        ("pharmacokinetics", "Time (h),Concentration (mg/L)\n1,12\n4,14\n", LEVELS),
        ("pharmacokinetics", "time,concentration\nh,mg/L\n1,12\n4,14\n", LEVELS),
        ("pharmacokinetics", "\"time\",\"concentration\"\n\"1\",1,12\n\"2\",4,14\n", LEVELS),
        (
            "source-location",
            "position_1,position_2,intensity\n0.1,0.2,3\n",
            "position[0],position[1],intensity\n0.1,0.2,3\n",
        ),
        (
            "source-location",
            "position1,position0,intensity\n0.2,0.1,3\n",
            "position[0],position[1],intensity\n0.1,0.2,3\n",
        ),
    ];
    for (model, text, plain) in cases {
        assert_eq!(assert_reads_as(model, text, "", plain), "");
    }
}

#[test]
fn a_summary_row_is_skipped_by_name() {
    let text = "run,substrate,rate\n1,20,32\n2,100,81\n3,200,100\n4,400,113\nMean,180,81.5\n";
    let said = assert_reads_as(
        "michaelis-menten",
        text,
        "",
        "substrate,rate\n20,32\n100,81\n200,100\n400,113\n",
    );
    assert!(said.contains("lab.csv, line 6: the row `Mean` is skipped"), "{said}");
}

#[test]
fn a_point_between_semicolons_is_doubted_before_and_after_a_new_row() {
    let bench = holding("now;delay;waits\n50;30;WAHR\n20;1.500;FALSCH\n");
    let doubt = "line 3, column 2 (delay): `1.500` is read as a decimal";
    assert!(
        bench
            .run("pasoa record discounting --data lab.csv now=12.5 delay=7 waits=1")
            .stderr
            .contains(doubt)
    );
    let plain = "now,delay,waits\n50,30,1\n20,1.5,0\n12.5,7,1\n";
    assert!(assert_file_reads_as(&bench, "discounting", "lab.csv", "", plain).contains(doubt));
}

#[test]
fn a_column_of_noughts_and_ones_stays_so() {
    let bench = holding(CHOICES);
    bench.ok("pasoa record discounting --data lab.csv now=60 delay=30 waits=true");
    assert_eq!(bench.read("lab.csv"), format!("{CHOICES}60,30,1\n"));
}

#[test]
fn strange_headings_are_shown_with_the_flags_that_map_them() {
    let text = "\u{feff}loop.thisN,offer.now,offer.delay,key_resp.corr,participant,\n,,,,p1,\n0,50,30,1,p1,\n1,80,30,0,p1,\n";
    let bench = holding(text);
    for wanted in [
        "`loop.thisN`, `offer.now`, `offer.delay`, `key_resp.corr`, `participant`",
        "--column delay=offer.delay",
    ] {
        bench.refused("pasoa posterior discounting --data lab.csv", wanted);
    }
    bench.refused(
        "pasoa posterior discounting --data lab.csv --column wait=x",
        "did you mean `waits`",
    );
    let flags = "--column now=offer.now --column delay=offer.delay --column waits=key_resp.corr";
    assert_eq!(assert_reads_as("discounting", text, flags, CHOICES), "");
}

#[test]
fn an_array_is_mapped_whole_or_by_item() {
    let plain = "position[0],position[1],intensity\n0.1,0.2,3\n";
    assert_reads_as(
        "source-location",
        "at.1,at.2,intensity\n0.1,0.2,3\n",
        "--column position=at",
        plain,
    );
    assert_reads_as(
        "source-location",
        "y,x,intensity\n0.2,0.1,3\n",
        "--column position[0]=x --column position[1]=y",
        plain,
    );
}

#[test]
fn rows_are_chosen_by_their_values() {
    let trials = "\"trial_type\",\"now\",\"delay\",\"waits\"\n\"instructions\",\"\",\"\",\"1\"\n\"trial\",\"50\",\"30\",\"1\"\n\"trial\",\"80\",\"30\",\"0\"\n";
    holding(trials).refused("pasoa posterior discounting --data lab.csv", "--where");
    assert_eq!(assert_reads_as("discounting", trials, "--where trial_type=trial", CHOICES), "");
    assert_eq!(assert_reads_as("discounting", SUBJECTS, "--where id=1", CHOICES), "");
    let both = "now,delay,waits\n50,30,1\n30,30,0\n80,30,0\n";
    assert_eq!(
        assert_reads_as(
            "discounting",
            SUBJECTS,
            "--where id=1 --where id=2 --where delay=30",
            both
        ),
        ""
    );
    holding(SUBJECTS)
        .refused("pasoa posterior discounting --data lab.csv --where who=1", "`id`, `now`");
}

#[test]
fn a_choice_that_may_be_a_slip_is_told() {
    let sloppy = "id,now,delay,waits\np1,50,30,1\nP1,9,9,1\n,9,9,1\np1,80,30,0\n";
    let said = assert_reads_as("discounting", sloppy, "--where id=p1", CHOICES);
    assert!(
        said.contains("`P1` is not quite")
            && said.contains("line 4, column 1 (id): this row is left out"),
        "{said}"
    );
    let said = assert_reads_as("discounting", SUBJECTS, "--where id=3", "now,delay,waits\n");
    assert!(said.contains("so this is a new experiment; the rows have `1`"), "{said}");
}

#[test]
fn each_subject_is_extended_and_undone_alone() {
    let bench = Bench::new();
    let flags = "discounting --data all.csv --preset fast --column waits=later";
    let mut first = bench.serve(&format!("pasoa serve {flags} --where id=1"));
    let row = json!({"design": {"now": 50, "delay": 30}, "observation": {"waits": true}});
    first.call("tell", row.clone());
    first.call("tell", row);
    bench.ok(&format!("pasoa record {flags} --where id=2 now=1 delay=2 waits=0"));
    assert_eq!(
        first.call("undo", json!({})),
        json!({"experiments": 1, "warnings": [], "warning_details": []})
    );
    assert_eq!(bench.read("all.csv"), "id,now,delay,later\n1,50,30,true\n2,1,2,false\n");
    bench.refused(
        &format!("pasoa record {flags} --where id=2 id=1 now=1 delay=2 waits=0"),
        "unless its `id` is given as `2`",
    );
}

#[test]
fn a_value_below_a_limit_needs_a_model_that_censors_there() {
    let text = "time,concentration\n0,.\n1,12\n24,<0.1\n";
    assert_reads_as("assay.rs", text, "", "time,concentration\n0,\n1,12\n24,0.1\n");
    let bench = holding(text);
    bench.refused(
        "pasoa posterior pharmacokinetics --data lab.csv",
        "line 4, column 2 (concentration)",
    );
    bench.refused(
        "pasoa posterior pharmacokinetics --data lab.csv",
        "`.censored(0.1, f64::INFINITY)`",
    );
    for wrong in ["<0.5", ">0.1"] {
        bench.refused(
            &format!("pasoa record assay.rs --data lab.csv time=20 concentration={wrong}"),
            ".censored(",
        );
    }
    bench.ok("pasoa record assay.rs --data lab.csv time=20 concentration=<0.1");
}

#[test]
fn a_model_may_name_its_own_headings() {
    let bench = holding("");
    let header = "\"Hours, since dose\",Signal (RFU)";
    assert_eq!(bench.json("pasoa describe assay.rs")["csv_header"], header);
    bench.ok("pasoa record assay.rs --data lab.csv time=1 concentration=12");
    assert_eq!(bench.read("lab.csv"), format!("{header}\n1,12\n"));
    assert_file_reads_as(&bench, "assay.rs", "lab.csv", "", "time,concentration\n1,12\n");
}

#[test]
fn workbooks_are_read_and_never_written() {
    for name in ["levels.xlsx", "levels.ods"] {
        let bench = Bench::new();
        bench.copy(pasoa_tests::data(name), name);
        let before = std::fs::read(bench.path(name)).unwrap();
        let plain = "time,concentration\n1.125,12\n4,14.5\n6,\n";
        let said =
            assert_file_reads_as(&bench, "pharmacokinetics", name, "--where subject=1", plain);
        assert!(
            said.contains("sheet `Levels`, row 3: only this sheet is read, but `Pilot`"),
            "{said}"
        );
        bench.refused(
            &format!("pasoa posterior pharmacokinetics --data {name} --where subject=2"),
            "row 7, column 4 (Concentration (mg/L)): `2020-05-01",
        );

        let record = format!(
            "pasoa record pharmacokinetics --data {name} --where subject=1 time=8 concentration=9"
        );
        bench.refused(&record, "a workbook is only read");
        bench.refused(&record, "This row was not recorded: time=8 concentration=9");
        assert_eq!(std::fs::read(bench.path(name)).unwrap(), before);
        std::fs::write(bench.path(name), &before[..before.len() / 2]).unwrap();
        bench.refused(&record, "can't be read as a workbook");
        std::fs::remove_file(bench.path(name)).unwrap();
        bench.refused(&record, "name it .csv");
    }
}

#[test]
fn the_library_maps_and_chooses_as_the_flags_do() {
    use pasoa::{Experiment, Notebook, Settings};
    use pasoa_models::{Discounting, discounting};

    let bench = holding(&SUBJECTS.replace("waits", "later"));
    let notebook = Notebook::new(bench.path("lab.csv")).column("waits", "later").only("id", "2");
    let mut experiment =
        Experiment::open(&Discounting::default(), Settings::default(), notebook).unwrap();
    let design = discounting::Design { now: 40.0, delay: 7.0 };
    assert_eq!(experiment.tell(&design, &discounting::Observation { waits: true }).unwrap().row, 3);
    assert!(bench.read("lab.csv").ends_with("2,15,100,0\n2,40,7,1\n"));
}
