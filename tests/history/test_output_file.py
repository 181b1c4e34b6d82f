"""`--output` destroys nothing."""

import os
import signal
import subprocess
import sys

import pytest

from daqd.errors import InputError
from tests.support.commands import command
from tests.support.files import write_station
from tests.support.stores import write_archive, write_rows

STATION = """
station: {id: hill}
instruments:
  logger: {driver: file, every: 1m, stamp: start}
  box: {driver: cup.driver.yml, every: 1m}
channels:
  ws: {from: logger.v, quantity: wind_speed, height: 10}
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hill")
    (folder / "cup.driver.yml").write_text("protocol: text\nfields: [u]\n")
    write_station(folder, STATION).rename(folder / "hill.conf")
    (folder / "other.yaml").write_text(STATION)
    (folder / "rows").mkdir()
    write_archive(folder / "data", range(2))
    command(
        "replay", folder / "hill.conf", f"logger={write_rows(folder / 'rows/a.csv', range(30))}", "--store"
    )
    (folder / "link.csv").symlink_to("data/records.sqlite")
    (folder / "same.csv").hardlink_to(folder / "rows/a.csv")
    return folder


@pytest.mark.parametrize(
    "line",
    [
        "report hill.conf logger=rows/a.csv -o rows/a.csv",
        "replay hill.conf logger=rows -o data/../rows/a.csv",
        "replay hill.conf logger=rows/*.csv -o same.csv",
        "report hill.conf -o hill.conf",
        "export hill.conf -o other.yaml",
        "export hill.conf -o cup.driver.yml",
        "export hill.conf -o data/records.sqlite",
        "export hill.conf -o data/records.sqlite-wal",
        "export hill.conf -o link.csv",
        "analyse wind hill.conf logger=rows/a.csv --tab rows/a.csv",
        "export hill.conf --samples -o data/raw/00000001-20260301T000000Z.log",
    ],
)
def test_no_input_station_file_or_data_is_written_over(folder, line, monkeypatch):
    def contents():
        files = (
            path for path in folder.rglob("*") if path.is_file() and path.name[-4:] not in ("-wal", "-shm")
        )
        return {path: path.read_bytes() for path in files}

    monkeypatch.chdir(folder)
    before = contents()
    with pytest.raises(InputError, match="write to another"):
        command(*line.split())
    assert contents() == before


def test_an_earlier_export_is_replaced(folder):
    (path := folder / "data" / "out.csv").write_text("old")
    command("export", folder / "hill.conf", "-o", path)
    assert path.read_text().startswith("start,end,ws_mean")


@pytest.mark.parametrize("fatal", [signal.SIGTERM, signal.SIGHUP, signal.SIGKILL])
def test_a_command_that_is_ended_leaves_the_old_file_and_in_the_end_nothing_else(folder, tmp_path, fatal):
    (path := tmp_path / "out.csv").write_text("old")
    script = f"""
import os, pathlib, signal
from daqd.history.output_file import replacing
signal.signal(signal.SIGHUP, signal.SIG_DFL)
with replacing(pathlib.Path({str(path)!r})) as partial:
    partial.write_text("half")
    signal.raise_signal({fatal:d})
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode
    assert (path.read_text(), len(os.listdir(tmp_path))) == ("old", 1 + (fatal == signal.SIGKILL))
    command("export", folder / "hill.conf", "-o", path)
    assert os.listdir(tmp_path) == ["out.csv"]
