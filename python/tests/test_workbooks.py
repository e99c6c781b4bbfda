"""Workbooks as libraries and people leave them."""

import datetime
import re
import zipfile
from pathlib import Path

import openpyxl
import pytest

import pasoa

TABLE = [["x", "y"], [1, 1.1], [2, 1.9], [3, 3.2]]
WANTED = [1.1, 1.9, 3.2]


def workbook(rows=TABLE):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book


def opened(model, book, saved=None, **keywords):
    """With `saved`, every formula has that as its value."""
    book.save("plain.xlsx")
    with zipfile.ZipFile("plain.xlsx") as plain, zipfile.ZipFile("rows.xlsx", "w") as edited:
        for name in plain.namelist():
            text = plain.read(name).decode()
            if saved is not None:
                text = re.sub(r"</f><v ?/>|</f><v></v>", f"</f><v>{saved}</v>", text)
            edited.writestr(name, text)
    return pasoa.Experiment(model, "rows.xlsx", **keywords).rows()


@pytest.mark.parametrize("saved", [None, 0])
@pytest.mark.parametrize("row", [["=1+1", "=2.1"], [2, "=A5*1.1"]])
def test_a_formula_with_no_saved_value_is_an_error(line, row, saved):
    with pytest.raises(pasoa.DataError, match="row 5.*recalculate it, and save"):
        opened(line, workbook([*TABLE, row]), saved)


def test_a_formula_counts_with_its_value_unless_it_is_a_total(line):
    book = workbook([*TABLE, [2, "=A5*1.1"], ["=AVERAGE(A2:A5)", "=AVERAGE(B2:B5)"]])
    with pytest.warns(pasoa.NotebookWarning, match="row 6.*skipped.*AVERAGE"):
        assert opened(line, book, saved=2.2)["y"].tolist() == [*WANTED, 2.2]


def test_stray_cells_in_far_corners_do_no_harm(line):
    book = workbook()
    book.active["XFD1048576"] = "note"
    book.active["F3"] = "shaken, not stirred"
    notes = book.create_sheet("notes")
    notes["A1"] = notes["XFD1048576"] = "note"
    assert opened(line, book)["y"].tolist() == WANTED


def test_a_visible_sheet_comes_before_a_hidden_one(line):
    book = workbook()
    old = book.create_sheet("old", 0)
    old.append(["x", "y"])
    old.append([1, 9])
    old.sheet_state = "hidden"
    with pytest.warns(pasoa.NotebookWarning, match="`old` has the columns too"):
        assert opened(line, book)["y"].tolist() == WANTED


@pytest.mark.parametrize(
    ("cells", "wanted"),
    [
        ([datetime.time(9, 30), datetime.time(10)], "09:30:00"),
        ([datetime.time(9, 30), datetime.time(10)], "9:30"),
        ([True, False], "TRUE"),
        ([True, False], "true"),
        ([7, 8], "007"),
        (["007", "7"], "007"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*`7` is not quite the value")
def test_where_takes_a_value_as_the_spreadsheet_shows_it(line, cells, wanted):
    book = workbook([["x", "y", "id"], [1, 1.1, cells[0]], [2, 1.9, cells[1]]])
    assert opened(line, book, where={"id": wanted})["y"].tolist() == [1.1]


def test_a_duration_is_converted_by_the_unit(line):
    book = workbook([["x", "y"], [datetime.timedelta(seconds=90), 1.1]])
    with pytest.raises(pasoa.DataError, match=r"`00:01:30` is a duration.*unit"):
        opened(line, book)
    model = pasoa.Model(Path("line.rs").read_text().replace("x: f64", '#[unit("min")] x: f64'))
    assert opened(model, book)["x"].tolist() == [1.5]


def test_a_workbook_that_unpacks_beyond_the_limit_is_refused(line):
    workbook().save("rows.xlsx")
    with (
        zipfile.ZipFile("rows.xlsx", "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/padding.xml", "w") as part,
    ):
        for _ in range(513):
            part.write(bytes(2**20))
    with pytest.raises(pasoa.DataError, match="limit of 512 MB"):
        pasoa.Experiment(line, "rows.xlsx")
