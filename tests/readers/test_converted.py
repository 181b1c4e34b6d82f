"""Workbooks, Parquet and Campbell's binary tables."""

import datetime
import gzip
import io
import sys

import openpyxl
import pandas
import pytest
from pytest import approx

from daqd.errors import InputError
from daqd.readers.table import read_columns
from daqd.times import format_time
from tests.support.files import public_data

TIMES = [datetime.datetime(2026, 3, 13, 0, minute) for minute in (0, 10)]
TABLE = [["Time", "Speed", "Temp"], [TIMES[0], 1.013, None], [TIMES[1], 6, -1.25]]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


def means(records):
    return [
        (format_time(r.start)[11:16], r.values["ws"].get("mean"), r.values["t"].get("mean")) for r in records
    ]


@pytest.mark.parametrize(
    "rows",
    [
        TABLE,
        [["Hill mast"], [], *([None, *row] for row in TABLE)],
        [
            ["Date", "Time", "Speed\n(m/s)", "Temp"],
            *([row[0].date(), row[0].time(), *row[1:]] for row in TABLE[1:]),
        ],
    ],
    ids=["plain", "title and margin", "date and time"],
)
def test_a_workbook(replay, caplog, rows):
    assert means(replay(workbook(Data=rows, Empty=[]))) == [("00:00", 1.013, None), ("00:10", 6, -1.25)]
    assert caplog.text == ""


def test_a_cover_sheet_tells_the_zone(replay):
    assert means(replay(workbook(About=[["Time zone", "UTC+1"]], Data=TABLE)))[0][0] == "23:00"


def test_one_of_several_sheets_is_never_chosen_in_silence(replay, draft):
    content = workbook(North=TABLE, South=[*TABLE, [datetime.datetime(2026, 3, 13, 0, 20), 9, 0]])
    with pytest.raises(InputError, match="'North', 'South' each hold a table"):
        replay(content)
    assert len(replay(content, driver="sheet: North")) == 2
    with pytest.raises(InputError, match="no sheet 'Nord'; did you mean 'North'"):
        replay(content, driver="sheet: Nord")
    made = draft(content)
    assert (made.hour()[1]["Speed"]["n"], "each hold a table" in made.asked("logger")) == (3, True)


def test_points_in_a_workbook(tmp_path):
    (tmp_path / "a.xlsx").write_bytes(
        workbook(Run=[["Run 7"], ["speed", "frequency"], [4, 81.125], [5, 100]])
    )
    found = read_columns(tmp_path / "a.xlsx", ["speed", "frequency"])
    assert (found.values["frequency"].tolist(), found.lines) == ([81.125, 100], [3, 4])


@pytest.mark.parametrize(("zone", "first"), [(None, "00:00"), ("Europe/Berlin", "23:00")])
def test_parquet_from_pandas(replay, zone, first):
    columns = {"Speed": [1.013, 6], "Temp": [None, -1.25], "Note": ["a\tb", 'c\n"d'], "List": [[1], []]}
    frame = pandas.DataFrame(columns, pandas.DatetimeIndex(TIMES, tz=zone)).astype({"Speed": "float32"})
    found = means(replay(frame.to_parquet()))
    assert (found[0], found[1][1:]) == ((first, 1.013, None), (6, -1.25))


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_real_binary_table_of_a_sonic(draft, pack):
    made = draft(pack(public_data("mast/cr5000_sonic.tob").read_bytes()))
    start, values = made.hour()
    assert (start, values["Ux"]["n"], made.channels["Uz"].quantity) == (
        "2017-08-03T00:00:00Z",
        144,
        "wind_component",
    )
    assert (values["Ux"]["mean"], values["Ts"]["mean"]) == approx((-2.509998, 23.147315), rel=1e-6)


@pytest.mark.parametrize(
    "content", [workbook(Data=TABLE)[:900], b"PAR1 torn", b'"TOB1","a"\r\n'], ids=range(3)
)
def test_a_damaged_file_gets_one_message(replay, content):
    with pytest.raises(InputError, match=r"file0.txt: cannot be read as"):
        replay(content)


def test_a_missing_library_gives_the_line_that_installs_it(replay, monkeypatch):
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(InputError, match=r"pip install 'daqd\[excel\]'"):
        replay(workbook(Data=TABLE))
