//! Each model of the gallery, from its text to a few trials.

use pasoa::{Model, ModelFile, Rng};
use pasoa_tests::{in_repository, settings, told};

#[test]
fn every_model_loads_and_learns() {
    let text = std::fs::read_to_string(in_repository("docs/gallery.md")).unwrap();
    let models: Vec<&str> =
        text.split("```").filter_map(|block| block.strip_prefix("rust")).collect();
    assert!(models.len() >= 8);
    for text in models {
        let model = ModelFile::parse(text).unwrap_or_else(|error| panic!("{error}"));
        let mut rng = Rng::new(1);
        let truth = model.sample_prior(&mut rng).unwrap();
        let mut experiment = told(&model, settings(1, |_| {}), &[]);
        for _ in 0..4 {
            let best = experiment.ask().unwrap();
            assert!(best.eig.is_finite(), "{text}");
            assert_eq!(experiment.predict(&best.design).unwrap().warnings, [], "{text}");
            experiment
                .tell(&best.design, &model.simulate(&truth, &best.design, &mut rng).unwrap())
                .unwrap();
        }
        let summary = experiment.posterior();
        assert!(summary.log_evidence < 0.0 && summary.warnings.is_empty(), "{text}\n{summary:?}");
    }
}
