//! Each model of the gallery, from its text to a few trials.

use pasoa::{Marginal, Model, ModelFile, Request, Rng};
use pasoa_tests::{gallery, settings, told};

#[test]
fn every_model_loads_and_learns() {
    assert!(gallery().count() >= 10);
    for text in gallery() {
        let model = ModelFile::parse(text).unwrap_or_else(|error| panic!("{error}"));
        let mut rng = Rng::new(1);
        let truth = model.sample_prior(&mut rng).unwrap();
        let mut experiment = told(&model, settings(1, |_| {}), &[]);
        let prior = experiment.posterior();
        let mut request = Request::default();
        request.given.extend(text.contains("#[given]").then(|| ("kilograms".to_owned(), 72.0)));
        // The bandit's first four choices tell under 0.1 nat, so whether they narrow it is luck.
        // One row of `saturable` has three precise readings, and its search takes seconds.
        let special = [("fn bandit(", 12), ("fn saturable(", 1)];
        let rows = special.iter().find(|(name, _)| text.contains(name)).map_or(4, |own| own.1);
        for _ in 0..rows {
            let best = experiment.ask_for(&request).unwrap();
            let design = &best.design[0];
            assert!(best.eig.is_finite(), "{text}");
            assert_eq!(experiment.predict(design).unwrap().warnings, [], "{text}");
            experiment
                .tell(design, &experiment.simulate(&truth, design, &mut rng).unwrap())
                .unwrap();
        }
        let summary = experiment.posterior();
        let has_learnt =
            |(now, before): (&Marginal, &Marginal)| before.sd - now.sd > 3.0 * now.mean_error;
        assert!(
            summary.parameters.iter().zip(&prior.parameters).any(has_learnt)
                && summary.warnings.is_empty(),
            "{text}\n{summary:?}"
        );
    }
}
