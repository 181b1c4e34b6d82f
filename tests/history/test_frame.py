"""`daqd.read`."""

import datetime
import io
import sys

import pandas
import pytest

import daqd
from daqd.errors import InputError
from daqd.store.writer import StoreWriter
from tests.support.commands import command
from tests.support.files import write_station
from tests.support.stores import seal_all, small_blocks, write_rows

STATION = """
station: {id: hill, timezone: Asia/Tokyo}
instruments:
  logger: {driver: file, every: 1m, stamp: start}
channels:
  ws10: {from: logger.v, quantity: wind_speed, height: 10, qc: {stuck: false}}
  ws40: {from: logger.v, quantity: wind_speed, height: 40, calibration: {slope: 2}}
tables:
  min10: {every: 10m}
derived:
  shear: {type: profile, table: min10, speeds: [ws10, ws40]}
"""


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    """Five records, of which three are sealed and the second is half empty."""
    config = write_station(tmp_path_factory.mktemp("hill"), STATION)
    rows = write_rows(config.with_name("a.csv"), [*range(15), *range(20, 50)], lambda minute: 4 + minute % 10)
    command("replay", config, rows, "--store")
    with pytest.MonkeyPatch.context() as monkeypatch, StoreWriter(config.with_name("data")) as store:
        small_blocks(monkeypatch, 3)
        seal_all(store)
    return config


def test_it_is_the_export_as_pandas_would_read_it(config):
    frame = daqd.read(config)
    expected = pandas.read_csv(
        io.StringIO(command("export", config)), parse_dates=["start", "end"], index_col="end"
    )
    flags = [name for name in expected if name.endswith("_flags")]
    expected[flags] = expected[flags].astype(object).fillna("")
    pandas.testing.assert_frame_equal(frame, expected, check_dtype=False, check_index_type=False)
    assert (frame.index.name, str(frame.index.tz)) == ("end", "UTC")
    assert frame["ws10_mean"].tolist() == [8.5, 6, 8.5, 8.5, 8.5]
    assert (frame["ws10_n"].dtype, frame["ws10_flags"].iloc[1]) == ("int64", "low_coverage,stale")
    assert (frame.attrs["station"], frame.attrs["units"]["ws40_mean"]) == ("hill", "m/s")


def test_it_takes_the_data_folder_and_may_be_written_to(config):
    frame = daqd.read(str(config.with_name("data")), until="2026-03-01T00:30")
    frame.loc[frame.index[0], "ws10_mean"] = 0
    assert daqd.read(config)["ws10_mean"].iloc[0] == 8.5


@pytest.mark.parametrize(
    "since",
    [
        "2026-03-01T00:20",
        "2026-03-01 09:20+09:00",
        datetime.datetime(2026, 3, 1, 0, 20),
        pandas.Timestamp("2026-03-01 09:20", tz="Asia/Tokyo"),
        pandas.Timestamp("2026-03-01 00:20").to_datetime64(),
    ],
)
def test_the_period_is_that_of_export(config, since):
    assert daqd.read(config, since=since, until="2026-03-01T00:40").index.minute.tolist() == [30, 40]


@pytest.mark.parametrize(
    ("fields", "columns"),
    [
        (["ws40_mean", "ws10.max", "ws40_mean"], ["ws40_mean", "ws10_max"]),
        ("ws*_mean, start", ["start", "ws10_mean", "ws40_mean"]),
        (iter(["start", "ws10_height"]), ["start", "ws10_height"]),
        ([], []),
    ],
)
def test_a_choice_of_fields(config, fields, columns):
    frame = daqd.read(config, fields=fields)
    assert (list(frame), len(frame)) == (columns, 5)


def test_a_channel_has_the_columns_that_export_gives_it(config):
    header = command("export", config, "--channels", "ws10").partition("\n")[0]
    assert list(daqd.read(config, fields="ws10")) == header.split(",")[2:]


def test_an_empty_period_has_the_columns(config):
    frame = daqd.read(config, since=datetime.date(2027, 1, 1))
    assert (len(frame), list(frame)) == (0, list(daqd.read(config)))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"table": "min1"}, "no records of a table 'min1'.*min10"),
        ({"fields": ["ws10_maen"]}, "no column 'ws10_maen'.*ws10_mean"),
        ({"since": "March"}, "since: .*'March'"),
        ({"since": "2026-04-01", "until": "2026-03-01"}, "since must be before until"),
    ],
)
def test_mistakes(config, options, message):
    with pytest.raises(InputError, match=message):
        daqd.read(config, **options)


def test_without_pandas(config, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match=r"pip install .*\[pandas\]"):
        daqd.read(config)
