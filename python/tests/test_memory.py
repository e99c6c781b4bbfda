"""State, plans, given fields and pending rows."""

import pickle

import pytest

import pasoa

PUSHED = """
#[pasoa_model]
fn pushed() {
    prior! { a: f64 ~ Normal(0.0, 1.0); }
    state! { let mut total = 0.0; }
    design! {
        push: f64 in -0.5..=1.0;
        #[given]
        noise: f64 in 1.0..=2.0;
    }
    likelihood! { y: f64 ~ Normal(total, noise); }
    update! { total += a * push; }
}
"""


def test_a_horizon_plans_around_what_is_given():
    lab = pasoa.Experiment(pasoa.Model(PUSHED), horizon=3)
    with pytest.raises(pasoa.SettingError, match="`noise` is given"):
        lab.ask()
    design = lab.ask(given={"noise": 1.5}).design
    assert design["push"] > 0.9 and design["noise"] == 1.5


def test_a_pending_row_survives_pickling_and_is_filled_in():
    lab = pasoa.Experiment(pasoa.Model.bundled("michaelis-menten"))
    assert 50 < lab.ask(pending=[{"substrate": 400}]).design["substrate"] < 85
    lab.tell({"substrate": 400}, {"rate": "?"})
    lab.tell({"substrate": 20}, {"rate": 35})
    twin = pickle.loads(pickle.dumps(lab))
    assert list(twin.rows()["rate"]) == ["?", 35]
    twin.tell({"substrate": 400}, {"rate": 101})
    assert list(twin.rows()["rate"]) == [101, 35]
