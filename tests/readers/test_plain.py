"""The reading of whole batches at once, against the reading cell by cell. The data are made up."""

import random

import numpy as np
import pytest

from daqd.errors import InputError
from daqd.readers.formats.loggers import LoggerFile
from daqd.readers.settings import FileDriver
from daqd.readers.table import TextTable
from daqd.readers.text.file import TextFile

ODD_CELLS = [
    "", " ", "NAN", '"NAN"', "inf", "-9999", "1_0", "1e3", " 7 ", '"1,5"', '"4', '4"', "0x10", "−1", "1.234",
    "5;6", "5\t6", "N", "1\0\0\0\0" "2", "1\n", "2026-03-13 24:00", "2026-02-30 00:00", "2026-03-13",
    "2026-03-13T00:00Z", "2026-03-13 00:00+01:00", "1026-03-13 00:00", "2026-03-13 00:00:00.1234567", "now",
    "[1]", "true", "null", "07",
]  # fmt: skip


def made_up_file(dice):
    separator, quote, zone = dice.choice(",;\t"), dice.choice(["", '"']), dice.choice(["", "Z"])
    note, fractions = dice.choice("x7"), dice.choice([("", ".25", ".5", ".75"), (".00", ".25", ".50", ".75")])
    rows = [
        [
            f"{quote}2026-03-13 00:00:{n // 4:02}{fractions[n % 4]}{zone}{quote}",
            f"{dice.uniform(-9, 9):.2f}",
            note,
            str(n),
        ]
        for n in range(120)
    ]
    for _ in range(dice.randrange(4)):
        row = dice.choice(rows)
        place = dice.randrange(len(row))
        row[place : place + dice.choice([1, 1, 1, 0, 2])] = [dice.choice(ODD_CELLS)]
    return "\n".join(map(separator.join, [["time", "a", "note", "b"], *rows])) + dice.choice(["", "\n"])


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
    path, plain, taken = tmp_path / "a.csv", TextTable.grid, []

    def noted(*arguments):
        taken.append(found := plain(*arguments))
        return found

    for seed in range(120):
        path.write_text(made_up_file(random.Random(seed)))
        monkeypatch.setattr(TextTable, "grid", noted)
        quick = read(path)
        monkeypatch.setattr(TextTable, "grid", lambda *_: None)
        assert quick == read(path), seed
    assert np.mean([found is not None for found in taken]) == pytest.approx(0.7, abs=0.2)
