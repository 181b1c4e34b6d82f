import json

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad

from daqd.errors import InputError
from daqd.physics import Turbine, mean_power, power_std
from tests.support.derived import derive, mast, near
from tests.support.files import make_station

HOWARD = Turbine(cut_in=3, rated_speed=11.2, cut_out=24, rated_power=2050)
RATINGS = "cut_in: 3, rated_speed: 11.2, cut_out: 24, rated_power: 2050"
K = 2050 / 11.2**3
CURVE = [[0, 0], [3, 0], [5, 200], [8, 900], [12, 2000], [25, 2000], [26, 0]]


def by_quadrature(power, speed, std):
    def moment(n):
        corners = [3, 5, 8, 11.2, 12]
        return quad(lambda v: power(v) ** n * stats.norm.pdf(v, speed, std), 0, 50, points=corners)[0]

    return moment(1), np.sqrt(moment(2) - moment(1) ** 2)


def turbine(folder, settings, wind, *others):
    station = mast(
        folder, "ws10", f"t: {{type: power, table: min10, speed: ws10, density: 1.225, {settings}}}", *others
    )
    return derive(station, ws10=wind)["t"]


def test_the_turbulence_formula(tmp_path):
    expected = {"power": K * 7**3 * (1 + 3 / 49), "power_std": 3 * K * 49}
    assert turbine(tmp_path, RATINGS, {"mean": 7.0, "std": 1.0}) == near(expected)


def test_near_rated_the_formula_would_be_17_percent_high():
    expected = by_quadrature(lambda v: min(K * v**3, 2050), 11, 1.43)
    assert (mean_power(HOWARD, 11, 1.43), power_std(HOWARD, 11, 1.43)) == pytest.approx(expected, rel=1e-4)
    assert K * 11**3 * (1 + 3 * 0.13**2) / mean_power(HOWARD, 11, 1.43) == pytest.approx(1.17, abs=0.005)


def test_cut_in_rated_and_cut_out(tmp_path):
    speeds = np.array([0, 2.9, 20, 24, 24.1])
    assert mean_power(HOWARD, speeds, 0.08 * speeds) == pytest.approx([0, 0, 2050, 2050, 0])
    assert power_std(HOWARD, speeds, 0.05 * speeds) == pytest.approx(0, abs=1e-6)
    stopped = near({"power": 0, "power_std": 0}, ["cut_out"])
    assert turbine(tmp_path, RATINGS, {"mean": 25.0, "std": 3.0}) == stopped


@pytest.mark.parametrize("speed", [3.5, 8, 11.5])
def test_a_curve_is_integrated_over_the_gusts(tmp_path, speed):
    mean, std = by_quadrature(lambda v: np.interp(v, *zip(*CURVE, strict=True)), speed, 1.2)
    got = turbine(tmp_path, f"curve: {CURVE}", {"mean": float(speed), "std": 1.2})
    assert got == near({"power": mean, "power_std": std}, rel=2e-4)


def test_a_curve_holds_at_the_turbulence_that_it_was_measured_in():
    measured = Turbine.from_curve(CURVE, ti=0.1)
    assert (measured.cut_in, measured.rated_speed, measured.cut_out) == (3, 12, 25)
    assert mean_power(measured, 12, 1.2) == pytest.approx(2000)
    assert mean_power(measured, 12, 2.0) == pytest.approx(mean_power(Turbine.from_curve(CURVE), 12, 1.6))


def test_thin_air_gives_less_power_below_rated_only():
    assert mean_power(HOWARD, [7, 20], 0, 0.98) == pytest.approx([0.8 * K * 343, 2050])


def test_a_sites_law_stands_in_for_a_missing_deviation(tmp_path):
    c, a = 0.25, 0.73
    expected = {"power": K * 7**3 * (1 + 3 * c**2 * 7 ** (2 * a - 2)), "power_std": 3 * c * K * 7 ** (2 + a)}
    assert turbine(tmp_path, f"{RATINGS}, std_law: [{c}, {a}]", 7) == near(expected, ["std_assumed"])
    assert turbine(tmp_path, RATINGS, 7) == near({"power": K * 343}, ["no_std"])


def test_the_wind_at_the_hub(tmp_path):
    hub = "hub: {type: extrapolate, table: min10, speed: ws10, height: 80, method: ratio, ratio: 1.4}"
    got = turbine(tmp_path, f"{RATINGS}, hub: hub", {"mean": 5.0, "std": 1.0}, hub)
    assert got["power_std"] == pytest.approx(3 * K * 49)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("cut_in: 3", "either 'curve' or all of"),
        (f"curve: {CURVE}, cut_in: 3", "either 'curve' or all of"),
        ("curve: []", "the power to rise"),
        ("curve: [[5, 10], [4, 20]]", "the speeds to rise"),
        (RATINGS.replace("24", "9"), "cut-out not below"),
        (f"{RATINGS}, diameter: 60", "Betz limit of 1442 kW"),
    ],
)
def test_mistakes(tmp_path, settings, message):
    with pytest.raises(InputError, match=message):
        turbine(tmp_path, settings, 7)


def test_power_density_is_the_mean_over_the_gusts(tmp_path):
    station = mast(tmp_path, "ws", "pd: {type: power_density, table: min10, speed: ws, density: 1.1}")
    gusts = np.array([6.0, 8.0, 10.0])
    got = derive(station, ws={"mean": 8.0, "std": float(gusts.std())})["pd"]
    assert got == near({"from_speed": (0.55 * gusts**3).mean()})


def calibrated_cup(folder, site, density):
    """V = 0.05 f, and Δp = ½ρV² in a tunnel at 1.2 kg/m³."""
    line = {"slope": {"value": 0.05, "unit": "(m/s)/Hz"}, "offset": {"value": 0, "unit": "m/s"}}
    ours = {
        "format": 1,
        "simulated": False,
        "verdict": {"passed": True},
        "density": 1.2,
        "u_density": 0.001,
        "quadratic": {"coefficients": [0, 0, 0.6 * 0.05**2]},
        "points": [{"speed": speed, "u_speed": 0.06, "u_dynamic_pressure": 0.6} for speed in (4, 16)],
    }
    (folder / "cup.json").write_text(json.dumps({"result": {"linear_regression": line}, "daqd": ours}))
    return make_station(
        folder,
        f"""
        station: {{id: test, {site}}}
        instruments: {{box: {{driver: file, every: 1m, stamp: start}}}}
        channels: {{ws: {{from: box.f, quantity: wind_speed, calibration: {{certificate: cup.json}}}}}}
        derived: {{pd: {{type: power_density, table: min10, speed: ws, {density}}}}}
        """,
    )


@pytest.mark.parametrize(
    ("site", "setting", "density", "flags"),
    [
        ("", "density: 1.0", 1.0, []),
        ("", "", 1.2, ["density_assumed"]),
        ("elevation: 2000", "", 1.0065, ["density_assumed"]),
    ],
)
def test_a_doubly_calibrated_cup_is_corrected_for_density(tmp_path, site, setting, density, flags):
    got = derive(calibrated_cup(tmp_path, site, setting), ws={"mean": 10.0, "std": 0.0})["pd"]
    assert (got["from_pressure"], got["from_speed"]) == pytest.approx([500 * density] * 2, rel=1e-4)
    assert (got["dynamic_pressure"], got["flags"]) == (pytest.approx(50 * density, rel=1e-4), flags)
    assert got["uncertainty"] > 500 * 0.03


def test_a_speed_that_the_tunnel_never_reached_is_flagged(tmp_path):
    station = calibrated_cup(tmp_path, "", "density: 1.2")
    assert derive(station, ws={"mean": 20.0, "std": 1.0})["pd"]["flags"] == ["beyond_calibration"]
