"""`stability` with the surface as a level, and with Beljaars and Holtslag's functions."""

import csv
import math

import numpy as np
import pytest
from scipy import integrate, stats

from daqd.errors import InputError
from daqd.history import open_records
from tests.support.derived import derive, mast
from tests.support.files import ROOT, make_station, public_data


def gradients(zeta):
    """φM and φH: Dyer's, and those of Beljaars and Holtslag (1991) as gradients."""
    if zeta < 0:
        return (1 - 16 * zeta) ** -0.25, (1 - 16 * zeta) ** -0.5
    shared = 2 / 3 * math.exp(-0.35 * zeta) * (1 + 5 - 0.35 * zeta)
    return 1 + zeta * (1 + shared), 1 + zeta * ((1 + 2 * zeta / 3) ** 0.5 + shared)


def profiles(ustar, inv_l, z0=0.02, z0h=0.002, d=0.3):
    """By quadrature, over a surface at 15 °C."""

    def omega(which, low, height):
        ends = math.log(low), math.log(height - d)
        return integrate.quad(lambda x: gradients(math.exp(x) * inv_l)[which], *ends)[0]

    theta_star = inv_l * 288.15 * ustar**2 / (0.4 * 9.81)
    means = {f"ws{z}": ustar / 0.4 * omega(0, z0, z) for z in (2, 10)}
    means |= {f"t{z}": 15 + theta_star / 0.4 * omega(1, z0h, z) - 0.0098 * (z - d - z0h) for z in (2, 10)}
    return means | {"t": 15}


def stability(folder, settings):
    return mast(folder, "ws2 ws10 t t2 t10", f"s: {{type: stability, table: min10, {settings}}}")


SURFACE = "roughness: 0.02, surface_temperature: t, thermal_roughness: 0.002"


@pytest.mark.parametrize(("ustar", "inv_l"), [(0.3, -0.03), (0.5, 0), (0.2, 0.02), (0.04, 0.5)])
@pytest.mark.parametrize(
    "levels",
    [
        "speeds: [ws2, ws10], temperatures: [t2, t10]",
        "speeds: [ws10], temperatures: [t2, t10], roughness: 0.02",
        "speeds: [ws2, ws10], temperatures: [t2, t10], roughness: 0.02",
        f"speeds: [ws10], temperatures: [t2], {SURFACE}",
        f"speeds: [ws2, ws10], temperatures: [t2, t10], {SURFACE}",
    ],
)
def test_known_fluxes_are_recovered(tmp_path, levels, ustar, inv_l):
    station = stability(tmp_path, f"{levels}, displacement: 0.3, constants: beljaars-holtslag")
    got = derive(station, **profiles(ustar, inv_l))["s"]
    # The solver takes the mean of its thermometers for T, which is up to 1 % from the surface's.
    assert (got["ustar"], got["inv_l"]) == pytest.approx((ustar, inv_l), rel=0.02, abs=1e-9)
    assert got["flags"] == []


@pytest.mark.parametrize(
    ("changes", "flag"), [({"ws10": 0}, "calm"), ({"t": {}}, "missing_input"), ({"ws10": 0.3}, "too_stable")]
)
def test_no_number_without_wind_or_surface(tmp_path, changes, flag):
    station = stability(tmp_path, f"speeds: [ws10], temperatures: [t10], {SURFACE}")
    got = derive(station, **profiles(0.2, 0.02) | changes)["s"]
    assert (got["flags"], "ustar" in got) == ([flag], False)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("speeds: [ws10], temperatures: [t2, t10]", "two or more different heights"),
        ("speeds: [], temperatures: [t2, t10], roughness: 0.1", "expected a channel"),
        ("speeds: [ws2], temperatures: [t2, t10], roughness: 3", "not above the profile's foot at 3 m"),
        ("speeds: [ws2, ws10], temperatures: [t2], surface_temperature: t", "needs 'roughness'"),
        ("speeds: [ws2], temperatures: [t2], roughness: 0.1, surface_temperature: t2", "only the air's"),
    ],
)
def test_mistakes(tmp_path, settings, message):
    with pytest.raises(InputError, match=message):
        stability(tmp_path, settings)


SHEBA = """
station: {id: sheba}
instruments:
  tower: {driver: {protocol: file, time: {column: JD, epoch: 1996-12-31, unit: 1d}}, sentinels: [9999]}
channels:
  ws2: {from: tower.ws2.5, quantity: wind_speed, height: 2.5}
  ws10: {from: tower.ws10, quantity: wind_speed, height: 10}
  t2: {from: tower.T2.5, quantity: temperature, height: 2.5}
  t10: {from: tower.T10, quantity: temperature, height: 10}
  ice: {from: tower.T_sfc, quantity: temperature, qc: {compare: false, stuck: false}}
  p: {from: tower.Press, quantity: pressure}
tables:
  hour: {every: 1h}
derived:
  air: {type: air, table: hour, temperature: t2, pressure: p}
"""
OPTIONS = {
    "two levels": "speeds: [ws2, ws10], temperatures: [t2, t10]",
    "`roughness`, both anemometers": "speeds: [ws2, ws10], temperatures: [t2, t10], roughness: 0.00045",
    "`roughness`, the upper one": "speeds: [ws10], temperatures: [t2, t10], roughness: 0.00045",
    "the surface, and 10 m": "speeds: [ws10], temperatures: [t10], roughness: 0.00045, "
    "surface_temperature: ice",
}


def test_the_sheba_table_in_the_docs(tmp_path):
    """A solver on SciPy's `brentq` gave 0.98 and 0.76 with z₀, and 0.98 and 0.93 with the surface."""
    options = {
        f"{label} | {constants}": f"{settings}, constants: {constants}"
        for label, settings in OPTIONS.items()
        for constants in ("durre-beer", "beljaars-holtslag")
    }
    values = (
        f"  s{at}: {{type: stability, table: hour, density: air, {settings}}}\n"
        for at, settings in enumerate(options.values())
    )
    station = make_station(tmp_path, SHEBA + "".join(values))
    with open_records(station, [str(public_data("stability/sheba_tower_hourly.txt"))]) as source:
        records = list(source.records("hour"))
    with public_data("stability/sheba_tower_expected.csv").open() as file:
        sonic = list(csv.DictReader(file))
    theirs = np.array([[float(row[name]) for row in sonic] for name in ("u*", "hs", "inv_L")])
    table = []
    for at, label in enumerate(options):
        hours = [records[round((float(row["JD"]) - 397) * 24)].values[f"s{at}"] for row in sonic]
        ours = np.array(
            [[hour.get(name, np.nan) for hour in hours] for name in ("ustar", "heat_flux", "inv_l")]
        )
        unflagged = np.array([not hour["flags"] for hour in hours])
        clear = unflagged & (theirs[0] > 0.1) & (abs(theirs[1]) > 5)
        cells = [label, np.isfinite(ours[0]).sum(), clear.sum()]
        for mine, truth in zip(ours[:, clear], theirs[:, clear], strict=True):
            median, low, high = np.percentile(mine / truth, [50, 25, 75])
            cells.append(f"{median:.2f} ({low:.2f} to {high:.2f}), {stats.spearmanr(mine, truth)[0]:.2f}")
        table.append(f"| {' | '.join(map(str, cells))} |")
    print(*table, sep="\n")
    assert "\n".join(table) in (ROOT / "docs" / "stability.md").read_text()
