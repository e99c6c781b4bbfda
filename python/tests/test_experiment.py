import math
import os
import re
import subprocess
import warnings
from pathlib import Path

import numpy as np
import pytest

import pasoa

ROWS = {"x": np.array([1.0, -0.5, 3.0]), "y": np.array([1.4, -0.2, 3.5])}


def test_the_posterior_and_the_information_match_the_closed_form(line):
    lab = pasoa.Experiment(line, seed=2)
    lab.tell_rows(ROWS)
    precision = 1 / 4 + ROWS["x"] @ ROWS["x"] / 0.25
    mean = ROWS["x"] @ ROWS["y"] / 0.25 / precision
    posterior = lab.posterior()
    assert abs(posterior.mean["slope"] - mean) < 4 * posterior.mean_error["slope"]
    draws = lab.samples(4000)["slope"]
    assert abs(draws.std() * math.sqrt(precision) - 1) < 4 / math.sqrt(2 * len(draws))
    eig = lab.eig([{"x": 3}, {"x": -1}])
    particle_error = posterior.mean_error["slope"] / posterior.sd["slope"]
    error = math.hypot(eig.standard_error, particle_error)
    assert abs(eig.eig - 0.5 * math.log1p(10 / 0.25 / precision)) < 4 * error


@pytest.mark.parametrize("name", ["source-location", "prey", "discounting"])
def test_python_and_the_command_agree_for_a_seed(name, command):
    model = pasoa.Model.bundled(name)
    truth = model.sample_prior(seed=1)
    lab = pasoa.Experiment(model, data="rows.csv", seed=5)
    flags = f"{name} --data rows.csv --seed 5"
    for step in range(3):
        design = lab.ask().design
        assert design == command(f"next {flags}")["design"]
        lab.tell(design, model.simulate(truth, design, seed=step))
    assert lab.ask(2).designs == command(f"next {flags} --batch 2")["designs"]
    posterior = lab.posterior()
    printed = command(f"posterior {flags}")
    assert {key: getattr(posterior, key) for key in printed} == printed


def test_the_settings_are_the_commands_flags(line, program):
    with pytest.raises(pasoa.SettingError, match="did you mean `particles`") as caught:
        pasoa.Experiment(line, particle=100)
    keywords = set(str(caught.value).split("the choices are: ")[1].split(", "))
    assert keywords == set(pasoa.Settings.__annotations__)
    usage = subprocess.check_output([program, "describe", "--help-all"], text=True)
    flags = {flag.replace("-", "_") for flag in re.findall(r"(?m)^ +--([a-z-]+)", usage)}
    assert keywords == flags - {"set", "json", "threads", "help_all"}


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"particles": -3}, "`particles` must be a whole number of at least 0, not `-3`"),
        ({"particles": 2}, "between 16 and"),
        ({"preset": "quick"}, "one of `fast`"),
        ({"ess": "half"}, "`ess` must be a finite number"),
        ({"stop_sd": {"slop": 0.1}}, "did you mean `slope`"),
        ({"threads": -1}, "`threads` must be between 1 and"),
    ],
)
def test_a_bad_setting_is_named(line, settings, words):
    with pytest.raises(pasoa.SettingError, match=words):
        pasoa.Experiment(line, **settings)


def test_a_rule_says_when_to_stop(line):
    lab = pasoa.Experiment(line, stop_sd=0.5, particles=1e3)
    assert lab.ask().stop is None
    lab.tell_rows(ROWS)
    assert (lab.ask().stop, lab.ask().spent) == ("sd", 3)


def test_undo_leaves_the_experiment_and_its_notebook_as_they_were(line):
    lab = pasoa.Experiment(line, "rows.csv")
    lab.tell_rows(ROWS)
    before = (lab.posterior(), Path("rows.csv").read_bytes())
    assert lab.tell({"x": 1}, {"y": 1}).experiments == 4
    lab.undo()
    assert (lab.posterior(), Path("rows.csv").read_bytes()) == before


def test_a_copy_leaves_the_notebook_alone(line):
    lab = pasoa.Experiment(line, "rows.csv")
    lab.tell_rows(ROWS)
    twin = lab.copy()
    assert twin.ask() == lab.ask()
    twin.tell({"x": 1}, {"y": 1})
    assert (lab.experiments, twin.experiments, twin.data) == (3, 4, None)


def test_the_notebook_stays_put_when_the_working_folder_changes(line, tmp_path):
    lab = pasoa.Experiment(line, "rows.csv")
    os.mkdir("elsewhere")
    os.chdir("elsewhere")
    lab.tell({"x": 1}, {"y": 2})
    assert (tmp_path / "rows.csv").read_text() == "x,y\n1,2\n"


def test_a_row_that_cannot_be_saved_is_not_taken_in(line):
    os.mkdir("drive")
    lab = pasoa.Experiment(line, "drive/rows.csv")
    os.mkdir("drive/.rows.csv.tmp")
    with pytest.raises(pasoa.FileError, match="rows.csv"):
        lab.tell({"x": 1}, {"y": 2})
    assert lab.posterior() == pasoa.Experiment(line).posterior()


def test_rows_from_another_program_are_taken_in(line, command):
    lab = pasoa.Experiment(line, "rows.csv")
    command("record line.rs --data rows.csv x=1 y=2")
    with pytest.warns(pasoa.ChangedWarning, match="had 0 rows and now has 1"):
        assert lab.tell({"x": 2}, {"y": 4}).experiments == 2


def test_opening_a_notebook_issues_the_warnings_that_stand(line):
    Path("rows.csv").write_text("x,y\n1,2\n1,\n")
    with pytest.warns(pasoa.MissingWarning, match="row 2"):
        pasoa.Experiment(line, "rows.csv")


def test_a_missing_folder_is_refused_before_anything_is_measured(line):
    with pytest.raises(FileNotFoundError, match="subjetcs"):
        pasoa.Experiment(line, "subjetcs/7.csv")


def test_a_subject_is_read_and_extended_alone_under_other_headings(line):
    text = "id,x,Volts\n1,1,2\n2,1,-2\n3,1,-2\n"
    Path("all.csv").write_text(text)
    lab = pasoa.Experiment(line, "all.csv", columns={"y": "Volts"}, where={"id": np.int64(1)})
    assert lab.tell({"x": 2}, {"y": 4}).experiments == 2
    assert Path("all.csv").read_text() == text + "1,2,4\n"
    others = pasoa.Experiment(line, "all.csv", columns={"y": "Volts"}, where={"id": [2, 3]})
    assert others.rows()["y"].tolist() == [-2, -2]
    with pytest.raises(pasoa.DataError, match="(?s)`2` or `3`.*not recorded: x=1 y=-2"):
        others.tell({"x": 1}, {"y": -2})
    with pytest.warns(pasoa.NotebookWarning, match="new experiment"):
        pasoa.Experiment(line, "all.csv", columns={"y": "Volts"}, where={"id": 4})


def test_a_models_own_heading_serves_for_a_table_too():
    model = pasoa.Model(Path("line.rs").read_text().replace("y: f64", '#[column("Volts")] y: f64'))
    lab = pasoa.Experiment(model)
    lab.tell_rows({"x": [1], "Volts": [2]})
    assert lab.rows()["y"].tolist() == [2]


def test_a_broken_notebook_is_refused_by_line(line):
    Path("rows.csv").write_text("x,y\n1,2\n1,two\n")
    with pytest.raises(pasoa.DataError, match="line 3"):
        pasoa.Experiment(line, "rows.csv")


def test_a_warning_has_its_category_its_row_and_the_callers_line(line):
    lab = pasoa.Experiment(line)
    lab.tell_rows(ROWS)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        update = lab.tell({"x": 1}, {"y": 9})
    (warning,) = caught
    assert (warning.category, warning.message.row) == (pasoa.SurpriseWarning, 4)
    assert (warning.filename, [str(warning.message)]) == (__file__, update.warnings)


def test_the_report_is_written_but_never_over_data_or_code(line):
    lab = pasoa.Experiment(line, "rows.txt")
    lab.tell_rows(ROWS)
    lab.report("page.html", axes="x")
    assert "<svg" in Path("page.html").read_text()
    for kept in ["rows.txt", "line.rs"]:
        with pytest.raises(pasoa.SettingError, match="holds"):
            lab.report(kept)


def test_results_read_well(line):
    lab = pasoa.Experiment(line)
    assert repr(lab.tell({"x": 1}, {"y": 1})) == "Update(experiments=1, warnings=[])"
    assert repr(lab) == "<pasoa.Experiment on line: 1 row in memory>"
    assert repr(lab.ask()).startswith("Suggestion(design={'x': 3.0}, eig=")
    assert re.match(r"parameter +mean +MC error +sd.*\nslope +0\.9", repr(lab.posterior()))
    assert "<td>slope</td>" in lab.posterior()._repr_html_()
