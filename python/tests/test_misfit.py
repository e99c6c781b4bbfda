import pytest

import pasoa

LINE = """#[pasoa_model] fn line() {
    prior! { a: f64 ~ Normal(0.0, 10.0); b: f64 ~ Normal(0.0, 10.0); }
    design! { x: f64 in 0.0..=10.0; }
    likelihood! { y: f64 ~ Normal(a + b * x, 0.5); }
}"""


def test_a_guard_finds_the_bend_that_the_ends_hide():
    lab = pasoa.Experiment(pasoa.Model(LINE))
    for x, y in [(0, 0.1), (10, 9.8), (0, -0.3), (10, 10.4), (0, 0.5), (10, 9.9)]:
        lab.tell({"x": x}, {"y": y})
    assert lab.posterior().untested == [{"field": "x", "low": 0, "high": 10}]
    assert lab.ask(3, guard=1).guards == [0, 1, 2]
    with pytest.warns(pasoa.PasoaWarning) as caught:
        for design in lab.ask(6, guard=1).designs:
            x = design["x"]
            lab.tell(design, {"y": x + 0.15 * x * (10 - x)})
    misfits = [own.message for own in caught if own.category is pasoa.MisfitWarning]
    assert misfits[-1].along == "x"


def test_a_study_rehearses_being_wrong():
    line = pasoa.Model(LINE)
    curve = pasoa.Model(LINE.replace("b * x", "b * x + 0.2 * x * x"))
    with pytest.warns(pasoa.PasoaWarning):
        study = pasoa.simulate(line, true_model=curve, guard=0.2, experiments=20, rollouts=10)
    assert study.misfits >= 9
    with pytest.raises(pasoa.SettingError, match="not both"):
        pasoa.simulate(line, true_model=curve, world=line)
