use crate::harness::Bench;

#[test]
fn bad_input_is_named_with_what_is_allowed() {
    let bench = Bench::new();
    bench.write("lab.csv", "prey,eaten\n5,2\n");
    let cases = [
        ("simulate", "name a model after the command; the choices are: source-location, ces"),
        ("simulate cse", "unknown model `cse` (did you mean `ces`?)"),
        ("simulate ces prey", "unexpected argument `prey`"),
        ("simulate ces --rolouts 3", "--rollouts"),
        ("simulate ces --rollouts 0", "`rollouts` must be between 1 and 1000000, not 0"),
        ("simulate ces --rollouts -1", "a whole number of at least 0"),
        ("simulate ces --experiments 0", "`experiments` must be between 1"),
        ("simulate ces --particles 1e15", "`particles` must be between 16 and 10000000"),
        ("simulate ces --contrastive 1e17", "`contrastive` must be between"),
        ("simulate ces --ess NaN", "`ess` must be between 0.01 and 0.99"),
        ("simulate ces --threads 0", "`threads` must be between 1"),
        ("simulate ces --batch 0", "`batch` must be between 1"),
        ("simulate ces --budget -2", "`budget` must be a finite number above 0"),
        ("simulate ces --stop-sd roh=1", "did you mean `rho`?"),
        ("simulate ces --preset quick", "fast, default, thorough, paper"),
        ("simulate ces --backend cuda", "--features cuda"),
        ("simulate ces --shard 0/2 --out x", "I from 1 to N"),
        ("simulate ces --set noise", "NAME=VALUE"),
        ("simulate ces --set nose=1", "the choices are: log_u_sd, log_u_mean, noise"),
        ("simulate ces --set noise=abc", "the constant `noise` must be a finite number, not `abc`"),
        ("simulate ces --set noise=NaN", "the constant `noise` must be a finite number"),
        ("simulate ces --set log_u_sd=-1", "the prior of `u` is LogNormal(1, -1), but it needs"),
        ("simulate ces --set noise=-1", "but it needs a finite mean and a positive sd"),
        (r#"simulate prey --truth {"attack":1}"#, "`handling` is missing"),
        (r#"simulate prey --truth {"attack":-1,"handling":1}"#, "outside the prior's support"),
        ("record prey --data lab.csv prey=5", "`eaten` is not given"),
        ("record prey --data lab.csv prey=5 eaten=7", "between 0 and the 5 trials"),
        ("record prey --data lab.csv prey=5.5 eaten=1", "`5.5` is not a whole number"),
        ("record prey --data lab.csv prey=-5 eaten=0", "the model is not defined at this design"),
        ("record prey --data lab.csv prey=5 prey=6 eaten=1", "`prey` is given twice"),
        ("record prey --data lab.csv prey=5 eatn=1", "did you mean `eaten`?"),
        ("posterior prey --data absent.csv", "absent.csv does not exist"),
        ("posterior ces --data lab.csv", "no header was found"),
        ("posterior prey --data lab.csv --samples lab.csv", "holds the measurements"),
        ("report prey --data lab.csv --out ./lab.csv", "holds the measurements"),
        ("report prey --data lab.csv --axes pray", "did you mean `prey`?"),
        ("next prey --data .", "is a folder"),
        ("report .", "is not a study folder"),
        ("score prey lab.csv", "lab.csv, line 1: each line must be one JSON object"),
    ];
    for (line, wanted) in cases {
        bench.refused(&format!("pasoa {line}"), wanted);
    }
    assert_eq!(bench.read("lab.csv"), "prey,eaten\n5,2\n");
}

#[test]
fn a_program_with_one_model_takes_no_name() {
    let bench = Bench::new();
    assert_eq!(bench.json("own describe --set noise=0.25")["constants"][0]["value"], 0.25);
    assert_eq!(bench.json("own models")[0]["name"], "source-location");
    bench.ok("own record --data lab.csv position=[0.1,-0.4] intensity=2.5");
    assert_eq!(bench.read("lab.csv"), "position[0],position[1],intensity\n0.1,-0.4,2.5\n");
    assert_eq!(
        bench.json("own next --data lab.csv"),
        bench.json("pasoa next source-location --data lab.csv")
    );
    let table = bench.ok("own simulate --experiments 3");
    assert!(table.lines().any(|line| line.ends_with("truth")), "{table}");
}

#[test]
fn the_tuning_flags_are_only_in_the_longer_help() {
    let help = |flag: &str| {
        let output = std::process::Command::new(env!("CARGO_BIN_EXE_bundled-models"))
            .args(["next", flag])
            .output();
        String::from_utf8(output.unwrap().stdout).unwrap()
    };
    let short = help("--help");
    assert!(
        short.contains("--preset")
            && short.contains("--help-all")
            && !short.contains("--minibatch"),
        "{short}"
    );
    assert!(help("--help-all").contains("--minibatch"));
}
