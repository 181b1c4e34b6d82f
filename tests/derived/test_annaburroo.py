"""The conversions of Durre and Beer, through the example station."""

import pytest

from daqd.engine.engine import Engine
from daqd.measurements.readings import Reading
from daqd.station.load import load_station
from daqd.times import SECOND
from tests.support.derived import NOON
from tests.support.files import ROOT

COUNTS = {"cup2": 8, "cup10": 30, "t2": 200, "t10": 200, "rh": 70, "sun": 90, "cs": 0, "cw": 0}


@pytest.mark.parametrize(
    ("counts", "channel", "expected"),
    [
        ({"cup2": 4}, "ws2", 2.4),
        ({"cup2": 5}, "ws2", 2.931),
        ({}, "ws10", 4.401),
        ({"cup10": 0}, "ws10", 0),
        ({}, "t2", 27.886),
        ({}, "t10", 27.466),
        ({}, "rh", 48.571),
        ({}, "sun", 855),
        ({}, "wd10", 45),
        ({"cw": 255}, "wd10", 135),
        ({"cs": 255, "cw": 255}, "wd10", 225),
        ({"cs": 255}, "wd10", 315),
    ],
)
def test_conversions(counts, channel, expected):
    engine = Engine(load_station(ROOT / "config" / "annaburroo.yaml"), tables=["min1"])
    line = ",".join(map(str, (COUNTS | counts).values())).encode()
    engine.feed([Reading(NOON + SECOND, "logger", ((b"", line),))])
    assert engine.finish().records[0].values[channel]["mean"] == pytest.approx(expected)
