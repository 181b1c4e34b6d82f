"""`daqd calibrate fit` and `compare`, and a certificate's way to the mast."""

import csv
import json
import math

import pytest

from daqd.errors import InputError
from daqd.sim.tunnel import OFFSET, SLOPE
from daqd.tunnel.compare import compare
from daqd.tunnel.runfile import save_json
from tests.support.bench import Rig, make_bench
from tests.support.files import make_station, public_data, write_station
from tests.support.points import certify, fit, table, validate
from tests.support.processes import daqd

POINTS = [(4.01, 6.0), (8.0, 12.5), (12.02, 19.0), (16.0, 25.4), (14.0, 22.2), (10.01, 15.7), (6.0, 9.3)]


@pytest.fixture
def lab():
    return public_data("calibration/anemometer_calibration_certificate.json")


def rows(header, form):
    return "\n".join([header, *(form(speed, hertz) for speed, hertz in POINTS)])


def test_a_laboratorys_certificate_refits_to_its_own_figures(lab, tmp_path):
    results = json.loads(daqd("calibrate", "fit", lab, "--json", "--out", tmp_path).stdout)
    linear = results["linear"]
    assert linear["slope"] == pytest.approx(0.04587, abs=5e-6)
    assert linear["offset"] == pytest.approx(0.24453, abs=5e-4)
    assert linear["r"] == pytest.approx(0.999991, abs=5e-7)
    assert linear["u_slope"] == pytest.approx(0.00006, abs=5e-6)
    assert linear["u_offset"] == pytest.approx(0.01331, abs=1e-4)
    scipy = {"slope": 0.04587455, "offset": 0.244285, "u_offset": 0.013366, "residual_sd": 0.017160}
    assert {key: linear[key] for key in scipy} == pytest.approx(scipy, rel=5e-5)
    printed = json.loads(lab.read_text())["result"]["table"]
    assert [row["residual"] for row in results["points"]] == pytest.approx(
        [row["deviation"]["value"] for row in printed], abs=0.0015
    )
    validate(refit := tmp_path / "2110000-refit.json")
    assert "WindGuard" not in json.loads(refit.read_text())["calibration_lab"]["company_name"]
    assert "exists already" in daqd("calibrate", "fit", lab, "--out", tmp_path, code=2).stderr


@pytest.mark.parametrize(
    ("header", "form", "pulses"),
    [
        ("speed,rpm", lambda v, f: f"{v},{f * 30}", 2),
        ("Frequency [RPM],Speed (km/h)", lambda v, f: f"{f * 30},{v * 3.6}", 2),
        ("speed,rotation [rad/s]", lambda v, f: f"{v},{f * math.tau / 3}", 3),
        ("speed;frequency [Hz]", lambda v, f: f"{v};{f}".replace(".", ","), 44),
        ("pitot [hPa],density,frequency", lambda v, f: f"{0.006 * v * v},1.2,{f}", None),
    ],
)
def test_every_form_of_table_gives_the_same_line(tmp_path, header, form, pulses):
    plain = fit(table(tmp_path, rows("speed,frequency", "{},{}".format))).linear
    other = fit(table(tmp_path, rows(header, form)), pulses=pulses).linear
    assert (other.slope, other.offset) == pytest.approx((plain.slope, plain.offset), rel=1e-6)


@pytest.mark.parametrize(
    ("formulae", "humidity", "density", "rel"),
    # By the paper's formulae, and by MetPy 1.7.1.
    [("paper", 49.7148, 1.114870, 1e-6), ("accurate", 50.86, 1.11461, 2e-4)],
)
def test_a_wet_bulb_gives_the_density(tmp_path, formulae, humidity, density, rel):
    text = rows("pitot,temperature,wet_bulb,pressure [kPa],frequency", lambda v, f: f"{v * v},25,18,96,{f}")
    results = fit(table(tmp_path, text), make_bench(tmp_path, formulae=formulae))
    assert results.density == pytest.approx(density, rel=rel)
    assert results.measured.points[0].humidity == pytest.approx(humidity, rel=10 * rel)


@pytest.mark.parametrize(
    ("header", "air", "density", "note"),
    [
        ("temperature,pressure", "25,850", 85000 / 287.05 / 298.15, "taken as dry"),
        ("pressure", "850", 1.225, "The pressure alone gives no air density"),
        ("temperature,pressure,density", "25,850,0.98", 0.98, None),
    ],
)
def test_what_is_known_of_the_air_is_used(tmp_path, header, air, density, note):
    results = fit(table(tmp_path, rows(f"speed,frequency,{header}", lambda v, f: f"{v},{f},{air}")))
    assert results.density == pytest.approx(density)
    assert [note in each for each in results.notes if "air" in each] == [True] * bool(note)


def test_the_papers_pitot_readings_and_budget(tmp_path):
    text = "pitot,density,frequency\n9.1639,1.168,4\n36.6558,1.168,8\n146.6231,1.168,16\n36.6558,1.168,8"
    points = fit(table(tmp_path, text), make_bench(tmp_path, manometer_accuracy=1)).points[:3]
    assert [row.speed for row in points] == pytest.approx([4, 8, 16], abs=2e-5)
    assert [row.u_speed for row in points] == pytest.approx([0.12606, 0.06342, 0.03466], abs=1e-5)
    assert [row.expanded_dynamic_pressure / 2 for row in points] == pytest.approx(
        [0.58882, 0.59073, 0.62048], abs=1e-5
    )
    power = {"from_speed": 63.376, "from_pressure": 11.198, "correlated": 14.965}
    assert points[2].u_power_density == pytest.approx(power, abs=1e-3)


def test_hysteresis_and_the_reasons_for_failing(tmp_path):
    up, down = [(v + 0.05, v) for v in (5, 7, 9, 11, 13)], [(v - 0.05, v) for v in (12, 10, 8, 6)]
    results = fit(table(tmp_path, "speed,frequency\n" + "\n".join(f"{v},{f}" for v, f in up + down)))
    assert results.hysteresis.value == pytest.approx(0.1)
    assert not results.verdict.passed
    outcomes = {check.name: check.passed for check in results.verdict.checks}
    assert outcomes == {"correlation": False, "range": False, "steadiness": None, "zero_drift": None}
    assert "FAILED" in json.loads(certify(results, tmp_path).read_text())["setup"]["notes"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("speed,frequency\n4,1\n8,2\n12,3", "too few points"),
        ("speed,frequency\n4,5\n8,5\n12,5\n16,5", "different frequencies"),
        ("speed,frequency\n4,1\n4,2\n4,3\n4,4", "different speeds"),
        ("speed,frequency\n4,4\n8,3\n12,2\n16,1", "does not rise"),
        ("speed,frequency\n4,1\n8,\n12,3\n16,4", "points.csv:3: expected a number"),
        ("speed,frequency\n4,1\n-8,2\n12,3\n16,4", "points.csv:3: expected 'speed' from"),
        ("speed,frequency\n4,1\n8,1e300\n12,3\n16,4", "points.csv:3: expected 'frequency' from"),
        ("speed [m/s],frequency [Hz]\n#DIV/0!,1\n6,2\n8,3\n12,5\n16,7", "#DIV/0!"),
        ("4,1\n8,2\n12,3\n16,4", "expected a header"),
        ("speed,rpm\n4,1\n8,2\n12,3\n16,4", "--pulses-per-revolution"),
        ("speed,rotation\n4,1\n8,2\n12,3\n16,4", "name the unit"),
        ("speed [furlongs],frequency\n4,1\n8,2\n12,3\n16,4", "not a unit of wind_speed"),
        ("pitot,frequency\n4,1\n8,2\n12,3\n16,4", "needs 'density'"),
        ("pitot,frequency,pressure\n4,1,96000\n8,2,96000", "expected 'pressure' from 300 to 1100 hPa"),
        ('{"result": {}}', "not an IEA Task 43"),
        ('{"result":\n{', "points.csv:2: not .* in JSON"),
    ],
)
def test_bad_points_are_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        fit(table(tmp_path, text))


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bench")
    run = Rig(make_bench(folder, simulated=True, laboratory='"<script>Lab & Co"'), noise=0.002).perform()
    run.id = "</style><script>"
    save_json(folder / "run.json", run)
    certify(fit(folder), folder)
    return folder


def test_our_certificate_is_valid_and_says_what_it_is(bench):
    validate(bench / "cup.json")
    page = (bench / "cup.html").read_text()
    for text in (page, json.loads((bench / "cup.json").read_text())["setup"]["notes"]):
        assert "SIMULATED" in text and "claims no accreditation" in text
    assert "&lt;script&gt;Lab &amp; Co" in page
    assert "<script" not in page and "http" not in page
    assert page.count("<figure>") == 8


def test_a_run_and_its_certificate_refit_alike_and_a_corrected_bench_changes_the_run(bench, tmp_path):
    assert fit(bench / "cup.json") == fit(bench)
    corrected = fit(bench, make_bench(tmp_path, blockage=1.0))
    assert corrected.linear.slope == pytest.approx(fit(bench).linear.slope / 1.00625)
    assert corrected.simulated


MAST = """
    station: {{id: mast}}
    instruments:
      box: {{every: 1s, driver: {{protocol: text, fields: [hz]}}}}
    channels:
      ws: {{from: box.hz, quantity: wind_speed, calibration: {{certificate: "{}"}}}}
    derived:
      wind: {{type: power_density, table: min1, speed: ws, density: 1.0}}
"""


def mast_record(folder, certificate, hertz):
    capture = folder / "box.log"
    capture.write_text("".join(f"2026-06-01T12:00:{second:02}Z {hertz}\n" for second in range(60)))
    done = daqd(
        "replay", write_station(folder, MAST.format(certificate)), f"box={capture}", "--table", "min1"
    )
    return next(csv.DictReader(done.stdout.splitlines())), done.stderr


def test_from_the_bench_to_a_masts_record(bench, tmp_path):
    record, warnings = mast_record(tmp_path, bench / "cup.json", (10 - OFFSET) / SLOPE)
    assert float(record["ws_mean"]) == pytest.approx(10, abs=0.04)
    assert float(record["wind_dynamic_pressure"]) == pytest.approx(50, abs=0.4)  # in thinner air
    assert float(record["wind_from_pressure"]) == pytest.approx(500, abs=6)
    assert float(record["wind_uncertainty"]) == pytest.approx(15, abs=1)  # nearly all from the density's 3 %
    assert "simulated instruments" in warnings


def test_another_laboratorys_certificate_at_a_mast(lab, tmp_path):
    record, _ = mast_record(tmp_path, lab, 200)
    assert float(record["ws_mean"]) == pytest.approx(0.04587 * 200 + 0.24453)
    assert not record["wind_from_pressure"]


def test_a_missing_certificate_is_a_mistake_in_the_station_file(tmp_path):
    with pytest.raises(InputError, match=r"station.yaml:6.*nowhere.json"):
        make_station(tmp_path, MAST.format("nowhere.json"))


def test_compare_shows_the_drift(lab, tmp_path):
    worn = json.loads(lab.read_text())
    worn["result"]["linear_regression"]["slope"]["value"] *= 1.01
    for row in worn["result"]["table"]:
        row["test_item"]["value"] /= 1.01
    worn["setup"]["date_of_calibration"] = "2022-01-01"
    (after := tmp_path / "after.json").write_text(json.dumps(worn))
    drift = compare(lab, after, 0.2)
    assert [p.drift for p in drift.points] == pytest.approx([0.01 * (v - 0.24453) for v in range(4, 17, 2)])
    assert drift.points[0].expanded == pytest.approx(0.051 * 2**0.5, abs=0.001)
    assert drift.within_limit and not drift.warnings
    done = daqd("calibrate", "compare", after, lab, "--strict", code=1)
    assert "-0.156 m/s: BEYOND" in done.stdout and "is the later of the two" in done.stderr
