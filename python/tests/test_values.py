"""What may be told, and how it reads back."""

import math
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pasoa

DESIGN = {"place": [0.5, -0.25], "repeats": 2}
SEEN = {"reading": 1.5, "count": 3, "seen": True}
HEADING = "place[0],place[1],repeats,reading,count,seen\n"


@pytest.mark.parametrize(
    ("design", "seen"),
    [
        (
            {"place": np.array([0.5, -0.25], dtype=np.float32), "repeats": np.uint8(2)},
            {"reading": np.array(1.5), "count": np.float64(3), "seen": np.True_},
        ),
        (
            {"place": (np.float16(0.5), np.longdouble(-0.25)), "repeats": 2.0},
            {"reading": Decimal("1.5"), "count": np.int64(3), "seen": 1},
        ),
        (pd.Series(DESIGN), pd.Series(SEEN)),
    ],
)
def test_numbers_of_any_type_go_in(mixed, design, seen):
    pasoa.Experiment(mixed, "rows.csv").tell(design, seen)
    assert Path("rows.csv").read_text() == HEADING + "0.5,-0.25,2,1.5,3,true\n"


@pytest.mark.parametrize("nothing", [None, math.nan, np.float32("nan"), pd.NA, np.ma.masked])
def test_a_missing_value_is_missing_in_any_field(mixed, nothing):
    lab = pasoa.Experiment(mixed)
    with pytest.warns(pasoa.MissingWarning, match="reading, count, seen"):
        lab.tell(DESIGN, dict.fromkeys(SEEN, nothing))
    assert all(np.isnan(lab.rows()[name]).all() for name in SEEN)


def nested(depth):
    value = 1.0
    for _ in range(depth):
        value = [value]
    return value


def circular():
    value = []
    value += [value, value]
    return value


@pytest.mark.parametrize(
    "value",
    [
        math.inf,
        "1.5",
        b"1",
        1j,
        np.complex128(1 + 1j),
        10**400,
        [1.5],
        object(),
        {1},
        "\ud800",
        nested(5000),
        circular(),
    ],
    ids=lambda value: type(value).__name__,
)
def test_anything_else_is_refused_by_its_field(mixed, value):
    lab = pasoa.Experiment(mixed, "rows.csv")
    with pytest.raises(pasoa.ObservationError, match="`reading` must be a finite number"):
        lab.tell(DESIGN, SEEN | {"reading": value})
    with pytest.raises(pasoa.DesignError, match="`repeats` must be a whole number"):
        lab.tell(DESIGN | {"repeats": value}, SEEN)
    assert lab.experiments == 0
    assert not Path("rows.csv").exists()


def test_rows_go_through_pandas_and_back(mixed):
    first = pasoa.Experiment(mixed, "first.csv")
    places = np.array([[0.5, -0.25], [1.0, 0.125]])
    first.tell_rows(
        {
            "place": places,
            "repeats": range(1, 3),
            "reading": [1, 2],
            "count": [3, 4],
            "seen": [0, 1],
        }
    )
    frame = pd.DataFrame(first.rows())
    pd.testing.assert_frame_equal(frame, pd.read_csv("first.csv"), check_dtype=False)
    assert [dtype.kind for dtype in frame.dtypes] == list("ffifib")

    second = pasoa.Experiment(mixed, "second.csv")
    second.tell_rows(frame.assign(when=pd.Timestamp("2020-01-01"), who="A"))
    assert Path("second.csv").read_text() == Path("first.csv").read_text()
    assert second.posterior() == first.posterior()


def test_no_rows_are_a_table_too(mixed):
    lab = pasoa.Experiment(mixed)
    lab.tell_rows(lab.rows())
    assert pd.DataFrame(lab.rows()).shape == (0, 6)


@pytest.mark.parametrize(
    ("columns", "error", "words"),
    [
        ({"x": [1, 2], "y": [1]}, pasoa.DataError, "`x` has 2 rows, but `y` has 1"),
        ({"x": [1, 2], "z": [1, 2]}, pasoa.DataError, "(?s)no column `y`.*`x`, `z`"),
        ({"x": 1, "y": 1}, pasoa.DataError, "must be a list"),
        ([[1, 2]], pasoa.DataError, "as columns"),
        ({"x": [1, None], "y": [1, 2]}, pasoa.DesignError, "row 2 of the 2 given: `x`"),
        ({"x": [1, 2], "y": [1, 1e300]}, pasoa.ImpossibleError, "row 2 of the 2 given"),
    ],
)
def test_a_table_is_told_whole_or_not_at_all(line, columns, error, words):
    lab = pasoa.Experiment(line, "rows.csv")
    with pytest.raises(error, match=words):
        lab.tell_rows(columns)
    assert lab.posterior() == pasoa.Experiment(line).posterior()
    assert not Path("rows.csv").exists()


def test_draws_have_the_draw_first_or_after_a_chain(mixed):
    lab = pasoa.Experiment(mixed)
    draws = lab.samples(50)
    assert (draws["weights"].shape, draws["offset"].dtype) == ((50, 3, 2), np.int64)
    np.testing.assert_array_equal(lab.samples(50, chain_axis=True)["weights"], [draws["weights"]])
