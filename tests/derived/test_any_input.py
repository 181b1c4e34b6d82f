"""Calm, reversed, extreme and missing inputs give no exception, NaN or infinity."""

import contextlib
import math
import warnings

import msgspec
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from daqd.analysis import studies_for
from daqd.derived import DERIVED_TYPES
from daqd.engine.engine import Engine
from daqd.errors import InputError
from daqd.times import MINUTE, parse_time
from tests.support.derived import derive, mast

WIND = (0, 90)
RANGES = {
    **dict.fromkeys(("ws2", "ws10", "ws40"), WIND),
    **dict.fromkeys(("wd10", "wd40"), (0, 360)),
    **dict.fromkeys(("t2", "t10", "t40"), (-90, 70)),
    "rh": (0, 105),
    "p1": (300, 1100),
    "dp": (-7000, 7000),
    "ghi": (-50, 2200),
    "kw": (-1000, 30000),
    "x": (0, 1),
}
FROM_WS10 = "extrapolate, speed: ws10, height: 1, method:"
DERIVED = {
    "shear": "profile, speeds: [ws2, ws10, ws40], min_speed: 0",
    "two": "stability, speeds: [ws2, ws10], temperatures: [t2, t10], density: air",
    "three": "stability, speeds: [ws2, ws10, ws40], temperatures: [t2, t10, t40], constants: dyer",
    "apart": "stability, speeds: [ws10, ws40], temperatures: [t2, t10], vegetation: 1",
    "turn": "veer, directions: [wd10, wd40]",
    "similar": f"{FROM_WS10} similarity, stability: three, profile: shear",
    "drag": f"{FROM_WS10} drag, stability: apart",
    "heuristic": f"{FROM_WS10} heuristic, roughness: 0.01",
    "fixed": f"{FROM_WS10} fixed, profile: shear",
    "log": f"{FROM_WS10} log, profile: shear",
    "ratio": f"{FROM_WS10} ratio, ratio: 0.35",
    "hub": "extrapolate, speed: ws10, height: 150, method: power, profile: shear",
    "bora": "episode, speed: ws10, direction: wd10, profile: shear, duration: 0, sector: [270, 180]",
    "air": "air, temperature: t2, pressure: p1, humidity: rh, height: 100",
    "wet": "air, temperature: t2, pressure: p1, wet_bulb: t10",
    "tube": "pitot, pressure: dp, density: wet",
    "wind": "power_density, speed: ws10, density: air",
    "cube": "power, speed: ws10, hub: hub, density: air, "
    "cut_in: 3, rated_speed: 11, cut_out: 24, rated_power: 2000",
    "curve": "power, speed: ws10, curve: [[3, 0], [12, 900], [25, 800]], curve_ti: 0.1, std_law: [0.3, 0.7]",
    "sky": "clear_sky, irradiance: ghi",
    "sun": "solar, irradiance: ghi, temperature: t2, min_coverage: 0",
    "sensor": "solar, sunshine: x, min_coverage: 0",
}


@pytest.fixture(scope="module", params=[46, -90])
def station(request, tmp_path_factory):
    lines = [
        f"{name}: {{table: {'day' if text.startswith('solar') else 'min10'}, type: {text}}}"
        for name, text in DERIVED.items()
    ]
    site, tables = f"latitude: {request.param}, longitude: 14", "{min10: {every: 10m}, day: {every: 1d}}"
    return mast(tmp_path_factory.mktemp("any"), " ".join(RANGES), *lines, site=site, tables=tables)


def values(low, high):
    usual = [value for value in (0, 1e-300, 1e-9, 3, 3 + 1e-12, 10, 10.0784, 12) if low <= value]
    return st.sampled_from([low, high, *usual]).map(float) | st.floats(low, high)


def assert_sound(station, name, fields):
    assert set(fields) <= set(station.derived[name].fields)
    assert "error" not in fields["flags"]
    assert len(fields) > 1 or fields["flags"], "no number, and no reason"
    for value in fields.values():
        assert type(value) in (str, list) or (type(value) is float and math.isfinite(value)), (name, fields)


def test_every_type_is_tried(station):
    assert {station.kind_of(name) for name in DERIVED} == set(DERIVED_TYPES) - {"alarm", "flux"}


def channel(low, high):
    optional = dict.fromkeys(("min", "max", "positive_mean"), values(low, high)) | {"std": values(0, high)}
    given = st.fixed_dictionaries({"mean": values(low, high)}, optional=optional)
    return st.one_of(given, given.map(dict), given.map(lambda fields: {"mean": fields["mean"]}), st.just({}))


@settings(max_examples=100)
@given(channels=st.fixed_dictionaries({name: channel(*limits) for name, limits in RANGES.items()}))
def test_any_record(station, channels):
    for name, fields in derive(station, **channels).items():
        assert_sound(station, name, fields)


@pytest.mark.parametrize("seed", range(3))
def test_any_series_through_the_engine_and_the_studies(station, seed):
    random = np.random.default_rng(seed)
    count = (20, 600, 1500)[seed]
    columns = {}
    for name, (low, high) in RANGES.items():
        odd = [low, high, 0, 1e-300, 5, 5, 12, np.nan, np.inf, 1e300, *random.uniform(low, high, 6)]
        columns[name] = np.repeat(random.choice(odd, count // 10), 10) * random.choice([1, 1, 0.9], count)
    engine = Engine(station)
    engine.add("box", parse_time("2026-06-01") + np.arange(count) * MINUTE, columns)
    step = engine.finish()
    for record in step.records:
        for name in record.values.keys() & station.derived.keys():
            assert_sound(station, name, record.values[name])
    results = [step.events]
    with warnings.catch_warnings(action="error"):
        for study in studies_for(station):
            with contextlib.suppress(InputError):
                results.append(study.run(record for record in step.records if record.table == study.table))
                assert results[-1].sheets()
    assert len(results) == 7 or seed == 0
    assert not {"nan", "inf"} & set(
        repr(msgspec.to_builtins(results)).translate(dict.fromkeys(b",}]-", " ")).split()
    )
