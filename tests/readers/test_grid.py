"""The reading of whole batches at once, against the reading cell by cell. The data are made up."""

import calendar
import csv
import io
import random
from datetime import datetime, timedelta

import numpy as np
import pytest

from daqd.errors import InputError
from daqd.readers.formats.loggers import LoggerFile
from daqd.readers.settings import FileDriver
from daqd.readers.table.grid import Grid
from daqd.readers.text.file import TextFile
from daqd.readers.text.lines import Lines
from daqd.readers.time.iso import read_iso
from tests.support.files import write_station
from tests.support.processes import daqd

ODD_CELLS = [
    "", " ", "NAN", '"NAN"', "inf", "-9999", "1_0", "1e3", " 7 ", '"1,5"', '"4', '4"', "0x10", "−1", "1.234",
    "5;6", "5\t6", "N", "1\0\0\0\0" "2", "1\n", "2026-03-13 24:00", "2026-02-30 00:00", "2026-03-13",
    "2026-03-13T00:00Z", "2026-03-13 00:00+01:00", "1026-03-13 00:00", "2026-03-13 00:00:00.1234567", "now",
    "[1]", "true", "null", "07", "-", "--", ".", "5.", "-.5", "+5", "1-2", "1 2", "- 3", "1.2.3", '""', "-0",
    "0.12345678901234567", "2026-03-13 00:00:60", "2026-03-13 00:00:", "2026-03-13 00:00:00.", "°",
]  # fmt: skip
IMPOSSIBLE = [
    "2026-02-29T00:00", "2100-02-29T00:00", "2026-04-31T00:00", "2026-13-01T00:00", "2026-00-01T00:00",
    "2026-01-00T00:00", "2026-01-01T25:00", "2026-01-01T00:60", "2026-01-01T00:00:61", "1899-12-31T23:59",
    "2200-01-01T00:00", "2026-01-01T00:0x", "2026/01/01T00:00", "2026-01-01T00:00:0", "2026-01-01T00:00:00.",
]  # fmt: skip


def made_up_file(dice):
    separator, quote = dice.choice(",;\t"), dice.choice(["", '"'])
    note, fractions = dice.choice("x7"), dice.choice([("", ".25", ".5", ".75"), (".00", ".25", ".50", ".75")])
    form = dice.choice(
        ["2026-03-13 00:00:{:02}{}" + zone for zone in ("", "Z", "-03:30")] + ["17733600{:02}{}"]
    )
    number = dice.choice(["{:.2f}", "{:9.4f}", '"{:.1f}"', "{:.3e}"])
    rows = [
        [
            quote + form.format(n // 4, fractions[n % 4]) + quote,
            number.format(dice.uniform(-9, 9)),
            note,
            str(n),
        ]
        for n in range(120)
    ]
    for _ in range(dice.randrange(4)):
        row = dice.choice(rows)
        place = dice.randrange(len(row))
        row[place : place + dice.choice([1, 1, 1, 0, 2])] = [dice.choice(ODD_CELLS)]
    end = dice.choice(["\n", "\r\n"])
    return end.join(map(separator.join, [["time", "a", "note", "b"], *rows])) + dice.choice(["", end])


def read(path):
    with TextFile(path) as file:
        try:
            batches = list(LoggerFile(file, FileDriver(), ["b", "absent", "a"], None).rows())
        except InputError as error:
            return str(error)
        return [
            np.concatenate(parts).astype(str).tolist() for parts in zip(*batches, strict=True)
        ], file.skipped()


def test_both_ways_agree(tmp_path, monkeypatch):
    monkeypatch.setattr("daqd.readers.text.file._CHUNK", 1000)
    path, plain_rows, taken = tmp_path / "a.csv", LoggerFile._plain_rows, []

    def noted(*arguments):
        taken.append(found := plain_rows(*arguments))
        return found

    for seed in range(200):
        path.write_text(made_up_file(random.Random(seed)))
        monkeypatch.setattr(LoggerFile, "_plain_rows", noted)
        quick = read(path)
        monkeypatch.setattr(LoggerFile, "_plain_rows", lambda *_: None)
        assert quick == read(path), seed
    assert np.mean([found is not None for found in taken]) == pytest.approx(0.7, abs=0.2)


def column_of(cells):
    return Grid.of(Lines.of(1, cells), ",", 1)


@pytest.mark.parametrize("longest", [3, 6, 14, 19])
def test_numbers_are_those_of_float_to_the_last_bit(longest):
    dice, cells = random.Random(longest), []
    for _ in range(5000):
        digits = "".join(dice.choices("0123456789", k=dice.randint(1, longest)))
        cut = dice.randint(0, len(digits))
        cells.append(dice.choice(["", "-", " ", " -"]) + digits[:cut] + dice.choice(["", "."]) + digits[cut:])
    assert [value.hex() for value in column_of(cells).numbers([0])[0]] == [
        float(cell).hex() for cell in cells
    ]


def test_times_are_those_of_the_standard_library():
    dice = random.Random(1)
    moments = [datetime(1900, 1, 1), datetime(2000, 2, 29), datetime.max.replace(year=2199)]
    moments += [moments[0] + dice.random() * (moments[2] - moments[0]) for _ in range(5000)]
    cells = [moment.isoformat("T", "microseconds")[: dice.choice([16, 19, 21, 23, 26])] for moment in moments]
    expected = [
        calendar.timegm(moment.timetuple()) * 10**6 + moment.microsecond
        for moment in map(datetime.fromisoformat, cells)
    ]
    walls, offset = read_iso(column_of(cells), 0)
    assert (walls.tolist(), offset) == (expected, None)


@pytest.mark.parametrize("cell", IMPOSSIBLE)
def test_a_column_with_an_impossible_time_is_left_to_the_reading_by_cell(cell):
    assert read_iso(column_of(["2026-01-01T00:00:00.5", cell, "2026-01-01T00:01"]), 0) is None


@pytest.mark.parametrize(
    ("driver", "header"),
    [("{protocol: file, timezone: UTC}", "time,a"), ("{protocol: text, fields: [a]}", "# a")],
)
def test_an_impossible_date_in_a_long_file_costs_one_row(tmp_path, driver, header):
    station = f"""
station: {{id: hill}}
instruments:
  box: {{driver: {driver}, every: 1s{", port: /dev/null" * ("text" in driver)}}}
channels:
  a: {{from: box.a}}
"""
    rows = [f"{datetime(2026, 6, 1) + timedelta(seconds=n):%Y-%m-%dT%H:%M:%S},{n}" for n in range(30_000)]
    rows[15_000] = rows[15_000].replace("06-01", "06-31")
    (path := tmp_path / "a.csv").write_text("\n".join([header, *rows, ""]))
    done = daqd("replay", write_station(tmp_path, station), path, "--table", "day")
    assert [record["a_n"] for record in csv.DictReader(io.StringIO(done.stdout))] == ["29999"]
    assert "skipped 1 " in done.stderr
    assert "line 15002" in done.stderr
