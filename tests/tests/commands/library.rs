//! Rust callers get what the commands have.

use pasoa::{Error, Experiment, Method, Preset, Settings, Study, Warning};
use pasoa_models::{Prey, prey};

use crate::harness::{Bench, number, rollouts};

fn tell(experiment: &mut Experiment<Prey>, prey: i64, eaten: i64) -> pasoa::Result<pasoa::Update> {
    experiment.tell(&prey::Design { prey }, &prey::Observation { eaten })
}

#[test]
fn an_experiment_shares_its_notebook_with_the_commands() {
    let bench = Bench::new();
    let open =
        || Experiment::open(&Prey::default(), Settings::default(), bench.path("lab.csv")).unwrap();
    let mut experiment = open();
    tell(&mut experiment, 20, 9).unwrap();
    assert!(tell(&mut experiment, -5, 0).is_err());
    assert_eq!(bench.read("lab.csv"), "prey,eaten\n20,9\n");

    bench.ok("pasoa record prey --data lab.csv prey=100 eaten=30");
    let update = tell(&mut experiment, 5, 2).unwrap();
    assert!(update.row == 3 && matches!(update.warnings[..], [Warning::Changed(_)]), "{update:?}");
    assert_eq!(experiment.posterior(), open().posterior());
    let next = bench.json("pasoa next prey --data lab.csv");
    assert_eq!(experiment.ask().unwrap().design.prey as f64, number(&next, "/design/prey"));

    experiment.report(bench.path("own.html")).unwrap();
    bench.ok("pasoa report prey --data lab.csv");
    assert_eq!(bench.read("own.html"), bench.read("lab.html"));
    assert!(experiment.report(bench.path("lab.csv")).is_err());

    experiment.undo().unwrap();
    assert_eq!(bench.read("lab.csv"), "prey,eaten\n20,9\n100,30\n");
    assert!(!experiment.refresh().unwrap());
    bench.write("lab.csv", "prey,eaten\n20,8\n");
    assert!(experiment.refresh().unwrap() && experiment.updates().len() == 1);
    bench.write("lab.csv", "prey,eaten\n20,8\n7,1\n");
    assert!(matches!(experiment.undo(), Err(Error::Conflict(_))));
}

#[test]
fn an_experiment_in_memory_has_a_report() {
    let bench = Bench::new();
    let mut experiment = Experiment::new(&Prey::default(), Settings::default()).unwrap();
    tell(&mut experiment, 21, 9).unwrap();
    experiment.report(bench.path("page.html")).unwrap();
    assert!(bench.read("page.html").contains("<tr><td>21</td><td>9</td></tr>"));
}

#[test]
fn a_study_is_the_commands_study() {
    let bench = Bench::new();
    let line = r#"pasoa simulate prey --preset fast --method random --rollouts 3 --batch 2 --contrastive 1000 --truth {"attack":0.3,"handling":0.2}"#;
    let printed = bench.json(&format!("{line} --out command"));
    let study =
        |method| Study::new(&Prey::default(), Settings::preset(Preset::Fast), method, 3).unwrap();
    let truth = prey::Params { attack: 0.3, handling: 0.2 };
    let summary = study(Method::Random)
        .batch(2)
        .contrastive(1000)
        .truth(&truth)
        .folder(bench.path("own"))
        .run()
        .unwrap();
    assert_eq!(summary.last.unwrap().spce.unwrap().mean, number(&printed, "/final/spce/mean"));
    assert_eq!(rollouts(&bench, "own"), rollouts(&bench, "command"));
    assert!(bench.run(&format!("{line} --out own")).stderr.contains("3 rollouts done and 0 to go"));
    assert!(study(Method::Given).run().is_err());
}
