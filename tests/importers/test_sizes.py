"""A file that would take too much work is refused by its size, before that work starts."""

import zipfile

import openpyxl
import pytest
from importing import SHEET, edited, run_import, saved, workbook

from resilienced.importers.tabular import header
from resilienced.importers.tabular import workbook as reader

ROWS = [["from", "to", "cost"], ["x", "y", 1]]
BOOK = saved(workbook(Links=ROWS))
END = b"</sheetData>"


def never(*_, **__):
    pytest.fail("the work was started")


@pytest.mark.parametrize(
    ("unit", "times", "member", "before", "words"),
    [
        (b"<c/>", 30_000_000, SHEET, b"</row>" + END, "unpacks to more than the limit"),
        (b"<x/>", 2_000_000, SHEET, END, "unpacks to more than the limit"),
        (b"<font/>", 1_000_000, "xl/styles.xml", b"</fonts>", "unpacks to more than the limit"),
        (b"<c/>", 20_000, SHEET, b"</row>" + END, "more than 16,384 cells in a row"),
        (b'<row r="2000000000"/>', 1, SHEET, END, "a row beyond number 1,048,576"),
        (b"<row r='2e9'/>", 1, SHEET, END, "a row beyond number 1,048,576"),
    ],
)
def test_a_workbook_is_refused_before_it_is_parsed(monkeypatch, unit, times, member, before, words):
    monkeypatch.setattr(openpyxl, "load_workbook", never)
    assert words in run_import(edited(BOOK, before, unit * times + before, member)).doubts()


def test_rows_are_counted_in_a_workbook_that_is_not_compressed(monkeypatch):
    monkeypatch.setattr(openpyxl, "load_workbook", never)
    data = edited(BOOK, END, b"<row/>" * 2**20 + END, packing=zipfile.ZIP_STORED)
    assert "a row beyond number 1,048,576" in run_import(data).doubts()


def test_the_last_cell_that_excel_has_is_within_the_limits():
    last = b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>'
    assert run_import(edited(BOOK, END, last + END)).links() == "x-y"


def test_the_limit_on_cells_is_for_all_sheets_together(monkeypatch):
    monkeypatch.setattr(reader, "_MAX_CELLS", 10)
    data = saved(workbook(One=ROWS, Two=ROWS))
    assert "more than 10 cells" in run_import(data).doubts()
    assert run_import(data, "--sheet Two").links() == "x-y"


def test_a_line_of_a_million_cells_is_refused_before_it_is_split(monkeypatch):
    monkeypatch.setattr(header, "rows_of", never)
    assert ":2: this line is longer than 1,048,576" in run_import("from,to\nx,y" + "," * 2**20).doubts()


@pytest.mark.parametrize("cost", ["9" * 20_000, "0." + "9" * 20_000, "9" * 20_000 + " km", "1e999999999"], ids=range(4))
@pytest.mark.parametrize(
    "template",
    [
        "from,to,cost\nx,y,%s\n",
        '{"links": [{"source": "x", "target": "y", "cost": "%s"}]}',
        'graph [ node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 cost "%s" ] ]',
    ],
    ids=["csv", "json", "gml"],
)
def test_an_enormous_cost_is_refused_in_a_short_message(template, cost):
    said = run_import(template % cost, "").doubts()
    assert f'cost "{cost[:11]}' in said and len(said) < 250
