import codecs
import math

import numpy as np
import pytest

from daqd.errors import InputError
from daqd.measurements.formula import Formula
from daqd.station.load import load_station
from daqd.times import parse_time
from tests.support.files import make_station, write_station
from tests.support.processes import daqd

HEAD = """\
station: {id: hill}
instruments:
  box: {driver: {protocol: text, separator: ",", fields: [cup, t2]}}
channels:
  ws: {from: box.cup, quantity: wind_speed, height: 2}
"""


def mistakes(folder, text):
    with pytest.raises(InputError) as caught:
        make_station(folder, text)
    return str(caught.value).replace(f"{folder}/station.yaml:", "").splitlines()


def test_check_lists_every_mistake_with_its_line(tmp_path):
    path = write_station(
        tmp_path,
        HEAD
        + """\
  t: {from: box.t2, quantity: temperature, height: 10}
  a: {from: box.cupp}
  b: {from: box.cup, hieght: 2, quantity: windspeed}
  c: {formula: "d + 1"}
  d: {formula: "c + b"}
tables:
  min1: {every: 60}
  min10: {every: 10m}
derived:
  shear: {type: profile, table: min100, speeds: [ws, t]}
""",
    )
    assert daqd("check", path, code=2).stderr.replace(f"{path}:", "").splitlines() == [
        "7: channels.a.from: instrument 'box' has no field 'cupp'; did you mean 'cup'?",
        "8: channels.b.hieght: unknown setting; did you mean 'height'?",
        "8: channels.b.quantity: unknown choice 'windspeed'; did you mean 'wind_speed'?",
        "9: channels.c: it depends on itself, in a cycle: c -> d -> c",
        "12: tables.min1.every: expected a duration with its unit, "
        "such as 250ms, 10s, 10m, 1h or 365d, got '60'",
        "15: derived.shear.table: there is no table 'min100'; did you mean 'min10'?",
        "15: derived.shear.speeds[1]: expected a wind_speed channel, but 't' is temperature",
    ]


def test_check_passes_a_good_file(tmp_path):
    assert "ok" in daqd("check", write_station(tmp_path, HEAD)).stdout


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("  ws: {from: box.t2}", "6: channels.ws: given twice; first on line 5"),
        ("  x: {from: box.t2, height: 12:30}", "expected a number, got '12:30'"),
        ("  x: {from: box.t2, height: .nan}", "expected a number"),
        ("  x: {from: box.t2, height: 2,5}", "write decimals with a point"),
        ("  x: {from: box.t2, height:2}", "put a space after the colon"),
        ("  x: {from: box.t2, calibration: {since: 2026-13-01, slope: 1}}", "expected an ISO 8601 time"),
        ("  x: {from: box.t2, calibration: [{slope: 1}, {slope: 2}]}", "expected a 'since' later"),
        ("  x: {from: box.t2, calibration: {slope: 1, polynomial: [1]}}", "expected one form"),
        ("  x: {from: box.t2, quantity: temperature, unit: degf}", "did you mean 'degF'?"),
        (
            "  x: {from: box.t2, quantity: wind_direction, speed: y}\n  y: {from: box.t2}",
            "expected a wind_speed",
        ),
        ("  x: {from: box.t2, stand_in: ws}", "but 'ws' is wind_speed"),
        ("  x: {from: box.t2, stand_in: x}", "expected another channel"),
        ("  x: {from: box.t2, qc: {stuck: 30}}", "expected a duration"),
        ("  x: {from: box.t2, exclude: [{from: 2026-01-01}]}", "'reason' is required"),
        ("  x: {from: box.t2, north: 5}", "only a channel with quantity: wind_direction"),
        ("  x: {from: bax.t2}", "there is no instrument 'bax'; did you mean 'box'?"),
        ("  x: {quantity: rain}", "expected either 'from' or 'formula'"),
        ("  x/y: {from: box.t2}", "expected a name"),
        (
            "  x:\n    from: box.t2\n    unit: #01",
            "8: channels.x.unit: expected a value; text that starts with #",
        ),
        ("  x: {from: box.t2", "not valid YAML"),
        ("\tx: {from: box.t2}", "indent with spaces"),
        ("  x: {from: '${DAQD_UNSET}'}", "the environment variable DAQD_UNSET is not set"),
        ("tables: {t: {every: 7m}}", "expected an interval that divides a day"),
        ("tables: {t: {every: 10m, window: 15m}}", "expected 'every' times a whole number"),
        ("version: 2", "expected one of: 1"),
        (
            "  d: {from: box.t2, quantity: wind_direction, speed: ws}\n  d_vector: {from: box.t2}",
            "'d_vector_mean'",
        ),
        ("a: &a [*a]", "contains itself"),
        ("a: " + "[" * 50 + "]" * 50, "nested deeper than the limit"),
        (
            "a0: &a0 [1]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 9}]\n" for n in range(9)),
            "aliases expanded",
        ),
        ("#" * 1_000_001, "larger than the limit"),
    ],
    ids=lambda text: text[:40],
)
def test_one_mistake_gets_one_message(tmp_path, line, message):
    (found,) = mistakes(tmp_path, f"{HEAD}{line}\n")
    assert message in found


def test_values_are_read_by_their_settings_type(tmp_path):
    station = make_station(
        tmp_path,
        HEAD + "  no: &cup {from: box.cup, height: 010,"
        " calibration: {since: 2026-01-01, slope: 1e-3, offset: -.5}}\n"
        "  on: {<<: *cup, height: 20}",
    )
    assert [station.channels[name].height.values for name in ("no", "on")] == [[10], [20]]
    since, calibration = station.channels["on"].calibration.entries[0]
    assert (since, calibration.line) == (parse_time("2026-01-01T00:00:00Z"), (0.001, -0.5))
    assert station.storage.path == tmp_path / "data"
    assert list(station.tables) == ["min1", "min10", "run30", "day"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows_reads_the_same(tmp_path, encoding):
    path = tmp_path / "station.yaml"
    text = HEAD + "  t: {from: box.t2, quantity: temperature, unit: °F}\n"
    path.write_bytes(codecs.encode(text.replace("\n", "\r\n"), encoding))
    assert load_station(path).channels["t"].unit == "°F"


def test_secrets_come_from_the_environment_and_are_never_shown(tmp_path, monkeypatch):
    output = (
        'outputs: {db: {type: influxdb, url: "http://localhost:1", org: o, bucket: b, token: "${TOKEN}"}}'
    )
    path = write_station(tmp_path, HEAD + output)
    assert load_station(path, offline=True).outputs == {}
    monkeypatch.setenv("TOKEN", "hunter2")
    station = load_station(path)
    assert station.outputs["db"].token.text == "hunter2"
    assert "hunter2" not in repr(station) + station.recipe().decode()
    assert "hunter2" not in "".join(mistakes(tmp_path, HEAD + '  x: {from: box.t2, quantity: "${TOKEN}"}'))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("degrees(atan2(-a, -a))", -135),
        ("2 ** a % 3 + box.x // 2", 4),
        ('a if a < 2 or not box["x"] else -max(a, pi)', -math.pi),
        ("(a > 1) + (a > 0) - -1", 3),
    ],
)
def test_formulae(text, expected):
    assert Formula(text)({"a": np.array([2.0]), "box.x": np.array([7.0])}) == pytest.approx([expected])


@pytest.mark.parametrize("text", ["9 ** 9 ** 9 ** a", "sqrt(-a)", "1 if b > 0 else 2"])
def test_an_undefined_result_is_missing(text):
    assert np.isnan(Formula(text)({"a": np.array([2.0]), "b": np.array([np.nan])})).all()


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os')",
        "a.b.c",
        "a()()",
        "[a]",
        "lambda: 1",
        "'a' * 9",
        "a ^ 2",
        "sin(a, a)",
        "-" * 900 + "a",
        "a+" * 600,
    ],
    ids=lambda text: text[:20],
)
def test_a_formula_is_only_arithmetic(text):
    with pytest.raises(ValueError):
        Formula(text)
