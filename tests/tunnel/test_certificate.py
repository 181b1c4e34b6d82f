"""What a verdict means, and what a laboratory looks for on a certificate."""

import json
import logging
import re

import numpy as np
import pytest
from scipy import stats

from daqd.errors import InputError, RunError
from daqd.physics.anova import chosen_order, polynomial_terms
from daqd.sim.tunnel import OFFSET, SLOPE
from daqd.tunnel.bench import issue_certificates
from daqd.tunnel.compare import compare
from daqd.tunnel.history import for_each_cup, run_folder
from daqd.tunnel.results import evaluate
from daqd.tunnel.runfile import save_json
from daqd.tunnel.wording import summary
from tests.support.bench import Rig, make_bench
from tests.support.files import make_station, public_data
from tests.support.points import certify, fit, table, validate
from tests.support.processes import daqd

SWEEP = [4, 6, 8, 10, 12, 14, 16, 15, 13, 11, 9, 7, 5]
CUP = "tachometer: rev, pulses_per_revolution: 2, mounting_diameter: 34"
COMPLETE = {
    "cups": f"{{a: {{{CUP}, area: 0.004}}}}",
    "area": 0.16,
    "blockage": "{uncertainty: 0.00024}",
    "laboratory": "{name: Lab, address: 1 Quay, accreditation: K-7, calibrated_by: <Fitter>}",
    "customer": "{name: Farm, address: 2 Hill, order: PO-9}",
    "references": "[{name: Manometer <M>, serial_number: M5, certificate: C-44, due: 2999-01-31}]",
    "time_base_ppm": 50,
}


def points(folder, speeds, **columns):
    """On an exact line."""
    lines = [",".join(map(str, [v, (v - 0.27) / 0.62, *columns.values()])) for v in speeds]
    return table(folder, "\n".join([",".join(["speed,frequency", *columns]), *lines]))


def with_outcome(results, outcome):
    return {check.name for check in results.verdict.all_checks if check.passed is outcome}


@pytest.fixture
def specimen():
    return json.loads(public_data("calibration/anemometer_calibration_certificate.json").read_text())


@pytest.mark.parametrize(
    ("speeds", "columns", "failed"),
    [
        ([4, 4.1, 15.9, 16], {}, {"steps", "both_ways"}),
        (SWEEP, {"u_speed": 0.5}, {"uncertainty"}),
        (SWEEP, {"average": 0.2}, {"average"}),
        (sorted(SWEEP), {}, {"both_ways"}),
        ([*sorted(SWEEP), 10], {}, {"both_ways"}),
        ([v for v in SWEEP if v != 11], {}, {"steps"}),
        ([v + 0.14 * (-1) ** v for v in SWEEP], {"u_speed": 0.1, "average": 30}, set()),
    ],
)
def test_points_that_fall_short_fail_and_a_table_names_no_standard(tmp_path, speeds, columns, failed):
    results = fit(points(tmp_path, speeds, **columns))
    assert (with_outcome(results, False), results.verdict.passed) == (failed, not failed)
    certify(results, tmp_path)
    for text in (summary(results), *((tmp_path / name).read_text() for name in ("cup.json", "cup.html"))):
        assert "61400" not in text and "not checked: steadiness, zero drift" in text


def test_the_specimen_passes_with_what_it_does_not_tell(specimen, tmp_path):
    save_json(path := tmp_path / "lab.json", specimen)
    results = fit(path)
    assert results.verdict.passed
    assert with_outcome(results, None) == {"steadiness", "zero_drift", "average", "blockage", "traceability"}
    assert results.points[0].u_frequency == 0.1


def test_only_strict_changes_the_exit_code_of_a_fit(tmp_path):
    path = points(tmp_path, [4, 4.1, 15.9, 16])
    assert daqd("calibrate", "fit", path, "--number", "N-1").stdout.startswith("N-1: FAILED")
    assert "did not pass" in daqd("calibrate", "fit", path, "--strict", code=1).stderr


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return Rig(make_bench(tmp_path_factory.mktemp("bench"), **COMPLETE), noise=0.002).perform()


def test_a_complete_run_names_its_procedure_and_all_that_stands_behind_it(run, tmp_path):
    results = evaluate(run.measured("a"), "a")
    assert results.measured.facility.pitot.blockage.value == pytest.approx(1.00625)  # the paper's
    validate(path := certify(results, tmp_path))
    document, page = json.loads(path.read_text()), (tmp_path / "cup.html").read_text()
    assert document["setup"]["procedure"].endswith("after IEC 61400-12-1 Annex F")
    assert document["calibration_lab"] == {
        "company_name": "Lab",
        "address": "1 Quay",
        "accreditation_id": "K-7",
    }
    assert document["customer"] == {"company_name": "Farm", "address": "2 Hill", "reference": "PO-9"}
    for text in (page, document["setup"]["notes"]):
        assert all(part in text for part in ("C-44", "2999-01-31", "30 s", "0.025"))
        assert "no accreditation" not in text
    assert "&lt;Fitter&gt;" in page and "<M>" not in page
    # Thirty readings that scatter by 0.2 %.
    outputs = [row["test_item"] for row in document["result"]["table"]]
    shares = [each["uncertainty"]["value"] / each["value"] for each in outputs]
    assert np.mean(shares) == pytest.approx(2 * 0.002 / 30**0.5, rel=0.2)


@pytest.mark.parametrize(
    ("changes", "failed", "unchecked"),
    [
        ({"area": 0.06}, {"blockage"}, set()),
        ({"area": 0.06, "section": "open", "limits": "{uncertainty: 0.2}"}, set(), set()),
        ({"area": None}, set(), {"blockage"}),
        ({"references": "[{name: Pitot, certificate: C, due: 2001-01-01}]"}, {"traceability"}, set()),
        ({"manometer_accuracy": 0}, set(), {"uncertainty"}),
        ({"density_uncertainty": None, "temperature_uncertainty": 0.2}, set(), {"uncertainty"}),
        ({"manometer_accuracy": 0, "manometer_percent": 4}, {"uncertainty"}, set()),
        ({"limits": "{average: 1m}"}, {"average"}, set()),
        ({"limits": "{r: 0.9}"}, set(), set()),
    ],
)
def test_anything_less_names_none(run, tmp_path, changes, failed, unchecked):
    save_json(tmp_path / "run.json", run)
    results = fit(tmp_path, make_bench(tmp_path, **COMPLETE | changes))
    assert (with_outcome(results, False), with_outcome(results, None)) == (failed, unchecked)
    assert results.verdict.procedure is None


def test_a_hasty_run_fails_but_keeps_its_exit_code(tmp_path, capsys):
    station = make_bench(tmp_path, average="10s")
    run = Rig(station, noise=0.0005).perform()
    run.numbers = for_each_cup(run.cups, ["2026-17"], "--number")
    issue_certificates(station, run)
    assert "2026-17: FAILED" in capsys.readouterr().out
    with pytest.raises(RunError, match="did not pass"):
        issue_certificates(station, run, strict=True)


def test_nothing_unknown_is_written_as_zero(tmp_path):
    unknown = dict.fromkeys(("blockage", "tunnel_factor", "pitot_factor", "density_uncertainty"))
    bench = make_bench(tmp_path, cups="{a: {pulses: rev}}", manometer_accuracy=0, **unknown)
    document = json.loads(certify(fit(points(tmp_path, SWEEP), bench), tmp_path).read_text())
    assert "mounting_diameter" not in document["setup"]
    assert "uncertainty" not in json.dumps(document["result"]["table"])
    assert document["daqd"]["u_density"] is document["daqd"]["points"][0]["speed_budget"]["blockage"] is None
    assert not re.search(r"± 0(?![.\d])|\b0 Pa", (tmp_path / "cup.html").read_text())


def test_the_budget_is_gtcs(tmp_path):
    stated = {"temperature_uncertainty": 0.2, "pressure_uncertainty": 0.5, "humidity_uncertainty": 2.5}
    stated |= {"density_uncertainty": None, "manometer_accuracy": 0.1, "manometer_percent": 0.2}
    lines = [f"{reading},20,1000,50,{reading**0.5}" for reading in (9.6, 60, 150, 100)]
    path = table(tmp_path, "\n".join(["pitot,temperature,pressure,humidity,frequency", *lines]))
    results = fit(path, make_bench(tmp_path, time_base_ppm=1000, **stated))
    # GTC 1.5.2, through the whole formula for the speed.
    assert results.u_density == pytest.approx(0.0010853, rel=1e-4)
    assert [row.u_reference for row in results.points[:3]] == pytest.approx(
        [0.014939, 0.013493, 0.017852], rel=1e-4
    )
    assert [row.u_speed for row in results.points[:3]] == pytest.approx(
        [0.015122, 0.014715, 0.020122], rel=1e-4
    )


def test_power_density_by_source(tmp_path):
    text = "pitot,density,frequency\n9.1639,1.168,4\n36.6558,1.168,8\n146.6231,1.168,16\n36.6558,1.168,8"
    budget = fit(table(tmp_path, text), make_bench(tmp_path, manometer_accuracy=1)).points[2].power_budget
    # The paper's Table 2, with u(V) and u(Δp) by GTC.
    by_speed = {"density": 0.03 * 16**3 / 2, "speed": 1.5 * 1.168 * 16**2 * 0.03466}
    assert budget["from_speed"] == pytest.approx(by_speed, rel=3e-4)
    assert budget["from_pressure"]["dynamic_pressure"] == pytest.approx(16 * 0.62048, rel=3e-4)


@pytest.mark.parametrize(("count", "order"), [(29, 2), (14, 1), (7, 3)])
def test_the_analysis_of_variance_is_scipys(count, order):
    x = np.linspace(1, 5, count)
    y = x**order + np.random.default_rng(1).normal(0, 0.02, count)
    terms = polynomial_terms(x, y)
    left = [np.sum((y - np.polyval(np.polyfit(x, y, degree), x)) ** 2) for degree in range(5)]
    for degree, term in enumerate(terms, 1):
        f = (left[degree - 1] / left[degree] - 1) * (count - degree - 1)
        assert (term.f, term.p) == pytest.approx(
            (f, stats.f.sf(f, 1, count - degree - 1)), abs=1e-9, rel=1e-6
        )
    assert (len(terms), chosen_order(terms)) == (4, order)


@pytest.mark.parametrize(
    ("column", "scale", "unit"),
    [("voltage [mV]", 1000, "(m/s)/V"), ("current", 1, "(m/s)/mA"), ("indicated [km/h]", 3.6, "(m/s)/(m/s)")],
)
def test_other_outputs_go_from_a_table_to_a_certificate_and_back(tmp_path, column, scale, unit):
    lines = [f"{v},{(4 + v / 2.5) * scale},{0.01 * scale}" for v in SWEEP]
    results = fit(table(tmp_path, "\n".join([f"speed,{column},u_output", *lines])), make_bench(tmp_path))
    assert results.points[0].u_frequency == pytest.approx(0.01)
    validate(path := certify(results, tmp_path))
    document = json.loads(path.read_text())
    assert document["result"]["linear_regression"]["slope"]["unit"] == unit
    assert "Hz" not in summary(results) + (tmp_path / "cup.html").read_text()
    del document["daqd"]
    save_json(path, document)
    line = fit(path).linear
    assert (line.slope, line.offset) == pytest.approx((2.5, -10))


def test_a_run_of_an_anemometer_with_a_current(tmp_path):
    rig = Rig(make_bench(tmp_path, cups="{a: {current: {typed: mA}}}", meter_percent=0.3), noise=0.001)

    def two_readings(rig, prompt):
        assert prompt == "Current of a in mA:"
        current = 4 + rig.tunnel.speed(1e9) / 2.5
        return f"{current - 0.03} {current + 0.03}"

    rig.answer = two_readings
    results = evaluate(rig.perform().measured("a"), "a")
    assert (results.linear.slope, results.linear.offset) == pytest.approx((2.5, -10), rel=0.01)
    meter = results.points[0].frequency * 0.003 / 3**0.5
    assert results.points[0].u_frequency == pytest.approx(np.hypot(0.03, meter))
    assert results.points[0].speed_budget["meter"] == pytest.approx(2.5 * meter, rel=0.01)


def test_a_reference_cup_shows_the_tunnels_drift(tmp_path):
    station = make_bench(
        tmp_path, cups=f"{{a: {{{CUP}}}, ref: {{{CUP}, reference: true, serial_number: R}}}}"
    )
    outcomes = []
    for day, gain in enumerate((1, 1.004, 1.03)):
        rig = Rig(station, noise=0.0005)
        rig.meddle = lambda rig, samples, gain=gain: samples.update(dp=samples["dp"] * gain)
        run = rig.perform()
        run.id = f"2026010{day}"
        save_json(run_folder(station, run) / "run.json", run)
        results = fit(run_folder(station, run), cup="a")
        outcomes.append({check.name: check.passed for check in results.verdict.practice}.get("drift"))
    assert outcomes == [None, True, False]
    drifts = [each.drift for each in results.measured.reference_runs]
    assert drifts == pytest.approx([0, 10 * (1.004**0.5 - 1), 10 * (1.03**0.5 - 1)], abs=0.003)
    first = results.measured.reference_runs[0]
    assert (first.slope, first.offset) == pytest.approx((SLOPE, OFFSET), abs=0.05)
    assert "+0.149" in summary(results)
    assert for_each_cup(run.cups, ["7"], "--serial") == {"a": "7"}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"cups": "{a: {pulses: rev, voltage: rev}}"}, "expected one of 'pulses'"),
        ({"cups": "{a: {voltage: rev}}"}, "expected a voltage channel"),
        ({"cups": "{a: {current: {typed: A}}}"}, "expected mA"),
        ({"cups": "{a: {pulses: rev, reference: true}}"}, "needs its 'serial_number'"),
        ({"cups": "{a: {pulses: rev, area: 40}}", "area": 0.16}, "all areas in m²"),
        ({"references": "[{name: Pitot, certificate: C, due: soon}]"}, "expected a date"),
    ],
)
def test_mistakes_in_the_bench_file(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        make_bench(tmp_path, **changes)


MAST = """
station: {id: m}
instruments: {l: {driver: file, every: 10m, stamp: start}}
channels:
  ws: {from: l.hz, quantity: wind_speed, calibration: {certificate: typo.json}}
"""


@pytest.mark.parametrize(
    ("place", "value", "miss"),
    [
        (("linear_regression", "slope"), 0.04787, "+0.687"),
        (("linear_regression", "offset"), -0.24453, "-0.490"),
        (("table", 3, "reference"), 10.994, "-0.0"),
        (("linear_regression", "slope"), 0.04587, None),
    ],
)
def test_a_line_that_misses_its_own_table_is_caught(specimen, tmp_path, caplog, place, value, miss):
    entry = specimen["result"]
    for key in place:
        entry = entry[key]
    entry["value"] = value
    save_json(path := tmp_path / "typo.json", specimen)
    with caplog.at_level(logging.WARNING):
        make_station(tmp_path, MAST)
    results = fit(path)
    for text in (caplog.text, summary(results), " ".join(compare(path, path, 0.1).warnings)):
        assert f"own table by {miss}" in text if miss else "own table" not in text
    assert results.verdict.passed == (not miss)


def test_so_is_an_edited_certificate_of_ours(run, tmp_path):
    document = json.loads((path := certify(evaluate(run.measured("a"), "a"), tmp_path)).read_text())
    document["result"]["linear_regression"]["offset"]["value"] += 0.1
    save_json(path, document)
    assert with_outcome(fit(path), False) == {"stated_line"}
