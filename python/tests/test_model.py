import math
import pickle
from pathlib import Path

import numpy as np
import pytest

import pasoa


def test_a_model_comes_from_a_file_a_text_or_a_name(line, command):
    Path("wide.rs").write_text(Path("line.rs").read_text(), encoding="utf-16")
    assert pasoa.Model.load(Path("wide.rs")).describe() == line.describe()
    assert pasoa.Model.bundled("ces").describe() == command("describe ces")
    assert pasoa.Model.bundled("source_location", noise=np.float32(2)).constants["noise"] == 2


def test_constants_may_be_arrays_and_are_not_shared(mixed):
    gains = np.array([3, 4])
    changed = mixed.with_constants(gains=gains, N=1)
    gains[0] = 9
    assert pickle.loads(pickle.dumps(changed)).constants["gains"] == [3, 4]
    assert changed.sample_prior()["weights"].shape == (1, 2)
    assert mixed.constants["gains"] == [1, 2]


def test_a_mistake_shows_its_line_and_survives_pickling():
    Path("bad.rs").write_text(Path("line.rs").read_text().replace("slope * x", "slop * x"))
    with pytest.raises(pasoa.ModelError, match=r"(?s)bad.rs:7:35.*Normal\(slop \* x") as caught:
        pasoa.Model.load("bad.rs")
    (mistake,) = pickle.loads(pickle.dumps(caught.value)).mistakes
    assert mistake[:3] == ("bad.rs", 7, 35)
    assert "did you mean `slope`" in mistake.message


@pytest.mark.parametrize(
    ("attempt", "error", "words"),
    [
        (lambda: pasoa.Model.load("absent.rs"), FileNotFoundError, "absent.rs"),
        (lambda: pasoa.Model("line.rs"), pasoa.ModelError, "Model.load"),
        (lambda: pasoa.Model(None), pasoa.ModelError, "not a model's text"),
        (lambda: pasoa.Model.bundled("cess"), pasoa.SettingError, "did you mean `ces`"),
        (lambda: pasoa.Model.load("line.rs", nois=1), pasoa.SettingError, "did you mean `noise`"),
        (lambda: pasoa.Model.load("line.rs", noise=None), pasoa.SettingError, "finite number"),
        (lambda: pasoa.Model.load("line.rs", noise=math.inf), pasoa.SettingError, "finite number"),
        (lambda: pasoa.Experiment("ces"), TypeError, "Model.bundled"),
    ],
)
def test_a_wrong_way_to_a_model_is_explained(attempt, error, words):
    with pytest.raises(error, match=words):
        attempt()


def test_densities_and_gradients_match_the_closed_form_and_broadcast(line):
    slope = np.linspace(-3, 3, 2500)[:, np.newaxis]
    x = np.array([-1.0, 0.5, 2.0])
    case = ({"slope": slope}, {"x": x}, {"y": 0.7})
    residual = 0.7 - slope * x
    expected = -0.5 * (residual / 0.5) ** 2 - math.log(0.5 * math.sqrt(math.tau))
    np.testing.assert_allclose(line.log_likelihood(*case), expected)
    np.testing.assert_allclose(line.parameter_gradient(*case)["slope"], residual * x / 0.25)
    np.testing.assert_allclose(line.design_gradient(*case)["x"], residual * slope / 0.25)
    prior = -0.5 * (slope / 2) ** 2 - math.log(2 * math.sqrt(math.tau))
    np.testing.assert_allclose(line.log_prior(case[0]), prior)
    np.testing.assert_allclose(line.simulate_from_noise(*case)["y"], slope * x + 0.35)


def test_draws_have_the_models_moments(line):
    count = 40_000
    rng = np.random.default_rng(3)
    y = line.simulate(line.sample_prior(count, seed=rng), {"x": 0.5}, seed=rng)["y"]
    sd = math.hypot(1.0, 0.5)
    assert abs(y.mean()) < 4 * sd / math.sqrt(count)
    assert abs(y.std() - sd) < 4 * sd / math.sqrt(2 * count)


def test_only_a_seed_repeats_a_draw(line):
    assert line.sample_prior(seed=1) == line.sample_prior(seed=1)
    assert line.sample_prior() != line.sample_prior()


def test_arrays_keep_their_shapes_and_types(mixed):
    params = mixed.sample_prior(7, seed=1)
    design = {"place": [0.5, -0.5], "repeats": 2}
    seen = mixed.simulate(params, design, seed=1)
    assert params["weights"].shape == (7, 3, 2)
    assert [each.dtype.kind for each in (params["offset"], *seen.values())] == list("ifib")
    gradient = mixed.parameter_gradient(params, design, seen)
    assert gradient["weights"][:, 0].all() and not gradient["weights"][:, 1:].any()

    first = {name: values[0] for name, values in params.items()}
    alone = mixed.simulate(first, design, seed=1)
    assert [type(value) for value in alone.values()] == [float, int, bool]
    assert (
        mixed.log_likelihood(first, design, alone) == mixed.log_likelihood(params, design, seen)[0]
    )
    assert mixed.log_likelihood(first, design, dict.fromkeys(alone)) == 0
    assert mixed.log_prior({"weights": np.empty((0, 3, 2)), "offset": 1}).shape == (0,)


@pytest.mark.parametrize(
    ("params", "words"),
    [
        ({"weights": np.zeros((2, 3)), "offset": 1}, r"must end in \(3, 2\)"),
        ({"weights": np.zeros((4, 3, 2)), "offset": [1, 2]}, "broadcast"),
        ({"weights": np.zeros((3, 2)), "offset": 1.5}, "`offset` must be a whole number"),
        ({"weights": np.zeros((3, 2)), "offset": "one"}, "`offset` must hold numbers"),
        ({"weights": np.zeros((3, 2))}, "keys"),
        (np.zeros(7), "must be a dict"),
    ],
)
def test_malformed_parameters_are_explained(mixed, params, words):
    with pytest.raises(pasoa.SettingError, match=words):
        mixed.log_prior(params)


def test_a_model_reads_well(line):
    assert repr(line) == "<pasoa.Model line: learns slope; chooses x; observes y>"
    assert "slope: f64 ~ Normal(0.0, 2.0)" in str(line)
    assert "slope: f64 ~ Normal(0.0, 2.0)" in line._repr_html_()
