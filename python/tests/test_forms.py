"""Labels, derived quantities, tables and predictions."""

import pickle

import numpy as np
import pytest

import pasoa

RATING = """
#[pasoa_model]
fn rating(#[default(vec![0.0])] strength: Vec<f64>) {
    prior! {
        liking: f64 ~ Normal(0.0, 1.0);
        #[derived] let likes = liking > 0.0;
    }
    design! {
        #[labels("plain", "sweet")] kind: bool in [false, true];
        sample: i64 in 0..len(strength);
    }
    likelihood! {
        #[labels("1", "2", "3")]
        stars: i64 ~ OrderedLogistic(liking * kind * strength[sample], [-1.0, 1.0]);
    }
}"""


def test_labels_go_out_and_come_back():
    model = pasoa.Model(RATING, strength=np.array([0.5, 2.0]))
    lab = pasoa.Experiment(model)
    design = lab.ask().design
    assert design == {"kind": "sweet", "sample": 1}
    seen = model.simulate({"liking": 50.0}, design, seed=1)
    assert seen == {"stars": "3"}
    for observation in (seen, {"stars": 3}):
        assert model.log_likelihood({"liking": 50.0}, design, observation) == pytest.approx(0.0)
        lab.tell(design, observation)
    assert list(lab.rows()["stars"]) == ["3", "3"]
    assert pickle.loads(pickle.dumps(lab)).posterior().mean == lab.posterior().mean
    with pytest.raises(pasoa.ObservationError, match="labels"):
        model.log_likelihood({"liking": 0.0}, design, {"stars": 0})


def test_derived_quantities_and_predictions(tmp_path):
    (tmp_path / "samples.csv").write_text("strength\n1\n")
    lab = pasoa.Experiment(pasoa.Model(RATING, strength=f"@{tmp_path}/samples.csv"), level=0.5)
    draws = lab.samples(100)
    assert (draws["likes"] == (draws["liking"] > 0)).all()
    assert lab.posterior().quantiles["0.75"]["liking"] == pytest.approx(0.674, abs=0.12)
    assert set(lab.posterior(level=0.9).quantiles) == {"0.05", "0.5", "0.95"}
    predicted = lab.predict({"kind": "plain", "sample": 0})
    assert predicted.sd["stars"] == pytest.approx(np.sqrt(2 / (1 + np.e)), abs=0.001)
