"""Data frames, and the types of their values."""

import copy
import datetime
import errno
import io
import pickle
import typing
import warnings
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import polars
import pyarrow
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import pasoa
from pasoa.gym import DesignEnv

ASSAY = """
#[pasoa_model]
fn assay(#[default(vec![1.0])] gains: Vec<f64>) {
    prior! {
        level: f64 ~ Normal(0.0, 1.0);
        #[labels("flat", "steep")] kind: i64 ~ DiscreteUniform(0, 1);
    }
    design! {
        #[unit("min")] time: f64 in 0.0..=60.0;
        #[labels("plain", "+dox")] arm: i64 in 0..2;
    }
    likelihood! {
        y: f64 ~ Normal(gains[0] * level + 0.01 * kind * time * arm, 2.0).censored(0.1, 9.0);
        #[labels("dead", "alive")] fate: bool ~ Bernoulli(sigmoid(level));
    }
}
"""
ROW = {"time": [5.0], "arm": ["plain"], "y": [0.1], "fate": ["dead"]}
pytestmark = pytest.mark.filterwarnings("ignore::pasoa.MissingWarning")


@pytest.fixture(scope="module")
def assay():
    return pasoa.Model(ASSAY)


def listed(lab):
    return repr({name: column.tolist() for name, column in lab.rows().items()})


def told(model, frame, **keywords):
    lab = pasoa.Experiment(model, preset="fast")
    lab.tell_rows(frame, **keywords)
    return listed(lab)


ROWS = st.tuples(
    st.sampled_from([1, 2]),
    st.integers(0, 60_000).map(lambda thousandths: thousandths / 1000),
    st.sampled_from(["plain", "PLAIN", "+dox"]),
    st.sampled_from([None, "?", "NA", "<0.1", "BLQ", ">9", 0.1, 1.125, 3]),
    st.sampled_from([None, "dead", "alive", True]),
    st.sampled_from([None, 0, 0, 1]),
)


@settings(
    max_examples=40,
    deadline=None,
    derandomize=True,
    database=None,
    suppress_health_check=list(HealthCheck),
)
@given(
    time=st.sampled_from(["time", "TIME", "Time (min)"]),
    rows=st.lists(ROWS | st.just((None,) * 6), max_size=6),
    order=st.permutations(range(6)),
    where=st.sampled_from([None, {"id": 1}]),
)
def test_a_table_reads_alike_as_a_file_a_workbook_and_a_frame(assay, time, rows, order, where):
    header = ("id", time, "Arm", "DV", "fate", "MDV")
    table = [[row[place] for place in order] for row in [header, *rows]]
    lines = [",".join("" if cell is None else str(cell) for cell in row) for row in table]
    Path("rows.csv").write_text("\n".join(lines))
    workbook = openpyxl.Workbook()
    for row in table:
        workbook.active.append(row)
    workbook.save("rows.xlsx")
    keywords = {"columns": {"y": "DV"}, "where": where}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pasoa.PasoaWarning)
        lab = pasoa.Experiment(assay, "rows.csv", preset="fast", **keywords)
        wanted = listed(lab)
        assert listed(pasoa.Experiment(assay, "rows.xlsx", preset="fast", **keywords)) == wanted
        assert told(assay, pd.read_csv("rows.csv"), **keywords) == wanted
    assert lab.experiments == sum(row[0] == 1 or (row[0] == 2 and not where) for row in rows)


def test_a_notebook_that_pasoa_wrote_goes_through_pandas(assay):
    lab = pasoa.Experiment(assay, "rows.csv")
    lab.tell({"time": 5, "arm": "+dox"}, {"y": "?", "fate": "?"})
    lab.tell({"time": 6, "arm": "plain"}, {"y": 1.5, "fate": None})
    assert "5,'+dox,?,?" in Path("rows.csv").read_text()
    assert told(assay, pd.read_csv("rows.csv")) == listed(lab)


@pytest.mark.parametrize("kind", [dict, pd.DataFrame, polars.DataFrame, pyarrow.table, "records"])
def test_every_kind_of_table_keeps_its_narrow_floats_and_durations(assay, kind):
    columns = ROW | {
        "time": np.array([300 * 10**9], dtype="timedelta64[ns]"),
        "y": np.array([0.1], dtype=np.float32),
    }
    frame = pd.DataFrame(columns).to_records() if kind == "records" else kind(columns)
    assert told(assay, frame) == told(assay, ROW)


def test_the_rows_may_still_be_given_as_the_keyword_columns(assay):
    lab = pasoa.Experiment(assay)
    lab.tell_rows(columns=ROW)
    assert listed(lab) == told(assay, ROW)


def test_a_narrow_float_is_its_shortest_decimal(assay):
    lab = pasoa.Experiment(assay)
    design = {"time": np.float32(0.3), "arm": 0}
    lab.tell(design, {"y": "?", "fate": "?"})
    lab.tell({"time": 0.3, "arm": 0}, {"y": np.float32(0.1), "fate": True})
    assert lab.rows()["y"].tolist() == [0.1]
    params = {"level": 0.0, "kind": 0}
    narrow, wide = (
        assay.log_likelihood(params, design, {"y": kind(0.1), "fate": True})
        for kind in [np.float32, float]
    )
    assert narrow == wide


@pytest.mark.parametrize(
    "duration", [np.timedelta64(90 * 10**9, "ns"), pd.Timedelta("90s"), datetime.timedelta(0, 90)]
)
def test_a_duration_is_converted_by_the_unit_or_refused(assay, line, duration):
    lab = pasoa.Experiment(assay)
    lab.tell({"time": duration, "arm": 0}, {"y": 1, "fate": True})
    assert lab.rows()["time"].tolist() == [1.5]
    with pytest.raises(pasoa.DesignError, match="unit"):
        pasoa.Experiment(line).tell({"x": duration}, {"y": 1})
    with pytest.raises(pasoa.DesignError, match="must hold numbers"):
        line.log_likelihood({"slope": 1}, {"x": duration}, {"y": 1})
    with pytest.raises(pasoa.DesignError):
        pasoa.Experiment(line).tell({"x": np.datetime64(2, "ns")}, {"y": 1})


def test_a_likelihood_leaves_out_what_is_masked_or_na(assay):
    def of(y, fate):
        design = {"time": 1, "arm": "plain"}
        return assay.log_likelihood({"level": 0.0, "kind": 0}, design, {"y": y, "fate": fate})

    fates = np.ma.array(["alive", "alive"], mask=[False, True])
    assert of(pd.NA, fates) == pytest.approx([np.log(0.5), 0.0])
    assert of(pd.NA, pd.NA) == 0.0


@pytest.mark.parametrize("ids", [range(1, 3), np.array([1, 2]), pd.Series([1.0, 2.0])])
def test_where_takes_any_collection(line, ids):
    Path("all.csv").write_text("id,x,y\n1,1,1\n2,1,1.5\n3,1,2\n")
    assert pasoa.Experiment(line, "all.csv", where={"id": ids}).rows()["y"].tolist() == [1, 1.5]


def test_missing_and_table_are_keywords_too(line):
    text = "x,y,ok\n1,1,1\n1,99,0\n"
    Path("all.csv").write_text(f"x,y\n2,2\n{text}")
    lab = pasoa.Experiment(line, "all.csv", missing={"ok": 0}, table=2)
    assert listed(lab) == repr({"x": [1.0, 1.0], "y": [1.0, float("nan")]})
    assert told(line, pd.read_csv(io.StringIO(text)), missing={"ok": 0}) == listed(lab)


def test_a_pickled_model_keeps_the_table_that_it_read():
    Path("gains.csv").write_text("gains\n2\n3\n")
    model = pasoa.Model(ASSAY, gains="@gains.csv")
    Path("gains.csv").unlink()
    for twin in [pickle.loads(pickle.dumps(model)), model.with_constants()]:
        assert twin.constants["gains"] == [2, 3]


def test_a_pickled_experiment_keeps_a_pending_row_beside_its_repeat(line):
    Path("rows.csv").write_text("x,y\n1,?\n1,2\n")
    lab = pasoa.Experiment(line, "rows.csv").copy()
    assert pickle.loads(pickle.dumps(lab)).rows()["y"].tolist() == ["?", 2]


@pytest.mark.parametrize(
    "duplicate", [copy.copy, copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))]
)
def test_an_environment_is_copied_in_the_middle_of_an_episode(line, duplicate):
    env = DesignEnv(line, experiments=3, contrastive=100, render_mode=None)
    env.reset(seed=3)
    env.reset()
    env.step([0.5])
    twin = duplicate(env)
    np.testing.assert_equal(twin.step([-0.5]), env.step([-0.5]))
    assert twin.rollout() == env.rollout()


def test_draws_for_arviz_are_numbers(assay):
    lab = pasoa.Experiment(assay)
    assert set(lab.samples(50)["kind"]) == {"flat", "steep"}
    assert lab.samples(50, chain_axis=True)["kind"].dtype == np.int64


def test_signatures_can_be_read_at_run_time():
    for function in [pasoa.simulate, pasoa.Experiment.__init__]:
        assert typing.get_type_hints(function)["model"] is pasoa.Model


def test_a_file_error_has_its_number(line):
    with pytest.raises(pasoa.FileError) as raised:
        pasoa.Model.load("absent.rs")
    assert raised.value.errno == errno.ENOENT
    Path("folder").mkdir()
    lab = pasoa.Experiment(line, "folder/rows.csv")
    Path("folder").rmdir()
    with pytest.raises(pasoa.FileError, match="not recorded") as raised:
        lab.tell({"x": 1}, {"y": 1})
    assert raised.value.errno == errno.ENOENT
