"""The Parquet export, read back by pandas and by daqd."""

import pandas
import pyarrow.parquet
import pytest

from daqd.history import open_records
from daqd.readers.draft import draft_from
from tests.support.commands import command
from tests.support.files import make_station, write_station

STATION = """
station: {id: hill}
instruments:
  logger: {driver: file, every: 10m, stamp: start}
channels:
  ws: {from: logger.Speed, std: logger.SD, quantity: wind_speed, height: 10}
  t: {from: logger.Temp, quantity: temperature}
tables:
  min10: {every: 10m}
"""


@pytest.fixture
def export(tmp_path):
    """More records than one chunk holds, with no temperature until the last."""
    times = pandas.date_range("2026-03-01", periods=600, freq="10min")
    rows = [f"{time},{4 + n % 7},0.5,{'' if n < 599 else 1.5}\n" for n, time in enumerate(times)]
    (tmp_path / "in.csv").write_text("Time,Speed,SD,Temp\n" + "".join(rows))
    config = write_station(tmp_path, STATION)

    def run(name, *options):
        command("replay", config, tmp_path / "in.csv", "-o", tmp_path / name, *options)
        return tmp_path / name

    return run


def test_it_holds_what_the_csv_does(export):
    found = pandas.read_parquet(path := export("a.parquet"))
    expected = pandas.read_csv(export("a.csv", "--units"), skiprows=[1], parse_dates=["start", "end"])
    for frame in (found, expected):
        frame[["ws_flags", "t_flags"]] = frame[["ws_flags", "t_flags"]].fillna("").astype(str)
    pandas.testing.assert_frame_equal(found, expected, check_dtype=False)
    assert (str(found["end"].dt.tz), found["ws_n"].dtype) == ("UTC", "int64")
    assert pyarrow.parquet.read_schema(path).field("t_mean").metadata == {b"unit": "°C".encode()}


@pytest.mark.parametrize("options", [(), ("--stamp", "start")])
def test_it_can_be_drafted_from_and_replayed(export, tmp_path, options):
    text = draft_from(path := export("a.parquet", *options), None)
    with open_records(make_station(tmp_path, text), [str(path)]) as source:
        first = next(source.records("min10"))
    assert (first.start // 1_000_000, first.values["ws"]["ti"], "TO DO" in text) == (1772323200, 0.125, False)


def test_a_period_without_records_still_has_its_columns(export):
    found = pandas.read_parquet(export("a.parquet", "--from", "2027-01-01"))
    assert (len(found), list(found)[:3]) == (0, ["start", "end", "ws_mean"])
