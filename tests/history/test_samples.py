"""`daqd export --samples`."""

import io

import pandas as pd

from daqd.store.archive import ArchiveWriter
from tests.support.engine import box_station, series
from tests.support.processes import daqd

CHANNELS = """
ws: {from: box.a, quantity: wind_speed, calibration: {slope: 2, offset: 0.25}}
t: {from: other.a, quantity: temperature}
"""


def logged(folder):
    station = box_station(folder, CHANNELS)
    speeds = [999 if second == 70 else 1 + second / 100 for second in range(200)]
    readings = series(station, speeds) + series(station, [20.5] * 200, first=0.5, instrument="other")
    with ArchiveWriter(station.storage.path) as archive:
        archive.append(sorted(readings, key=lambda reading: reading.time))
    return folder / "station.yaml"


def test_samples_are_calibrated_and_in_order_and_a_rejected_one_says_why(tmp_path):
    period = ("--from", "2026-03-01T00:00:30Z", "--to", "2026-03-01T00:02:10Z")
    rows = pd.read_csv(io.StringIO(daqd("export", logged(tmp_path), "--samples", *period).stdout))
    assert list(rows) == ["time", "ws", "t", "flags"] and len(rows) == 200
    assert rows["time"].is_monotonic_increasing and rows["time"][0] == "2026-03-01T00:00:30.000000Z"
    assert rows["ws"].dropna().tolist() == [round(2.25 + s / 50, 2) for s in range(30, 130) if s != 70]
    assert rows["t"].dropna().tolist() == [20.5] * 100
    assert rows["flags"].dropna().to_dict() == {80: "ws:range"}


def test_chosen_channels_to_their_last_sample(tmp_path):
    lines = daqd("export", logged(tmp_path), "--samples", "--channels", "t", "--units").stdout.splitlines()
    assert lines[:2] == ["time,t,flags", "UTC,°C,"] and len(lines) == 202


def test_a_period_outside_the_archive_writes_nothing(tmp_path):
    done = daqd("export", logged(tmp_path), "--samples", "--from", "2026-04-01", code=2)
    assert "holds nothing of that period" in done.stderr and not done.stdout
