"""Twenty real half-hours against EddyPro 6.2.1, within the tolerances that come with them."""

import pytest

from daqd.history import open_records
from daqd.physics.eddy_covariance import footprint
from tests.support.flux import SITES, eddypro, end_of, half_hour, site_station

RAW = "despike: false, kappa: 0.41"
GASES = f"{RAW}, h2o: h2o, co2: co2"
FAULTY = "finse_20180722_1130.csv.gz"


def compute(folder, name):
    runs = {
        "basic": RAW,
        "detrend": f"{RAW}, detrend: true",
        "planar": f"{RAW}, rotation: [0.0028884, -0.0417861, 0.0151402]",
        "gas": GASES,
        "massman": f"{GASES}, paths: {{{SITES[name].paths}}}",
        "defaults": "",
    }
    station = site_station(folder, name, **runs)
    for file in sorted({row["file"] for row in eddypro() if row["file"].startswith(name)}):
        with open_records(station, [str(half_hour(file))]) as source:
            yield (
                file,
                next(record for record in source.records("min30") if record.end == end_of(file)).values,
            )


@pytest.mark.parametrize("site", SITES)
def test_each_run_agrees_with_eddypro(tmp_path, site):
    rows = {(row.pop("file"), row.pop("run")): row for row in eddypro()}
    compared = 0
    for file, values in compute(tmp_path, site):
        for run, check in CHECKS.items():
            if row := rows.get((file, run)):
                theirs = {key: float(cell) for key, cell in row.items() if cell}
                check(values[run if run in values else "defaults"], theirs, file)
                compared += 1
    assert compared == {"finse": 18 * 7 - 1, "orchard": 6, "hoh": 6}[site]


def near(ours, theirs, file, rel, **fields):
    for field, column in fields.items():
        assert ours[field] == pytest.approx(theirs[column], rel=rel), (file, field)


def sonic(ours, theirs, file):
    near(ours, theirs, file, 1e-6, ustar="ustar", tke="tke", speed="speed")
    near(ours, theirs, file, 2e-4, wt="wt")
    near(ours, theirs, file, 2e-3, sonic_heat_flux="H")
    near(ours, theirs, file, 0, qc_momentum="qc_tau", qc_heat="qc_H")
    assert ours["sigma_w"] ** 2 == pytest.approx(theirs["ww"], rel=2e-6)
    inv_l = -0.41 * 9.81 * theirs["wt"] / (theirs["ts_mean_k"] * theirs["ustar"] ** 3)
    assert ours["inv_l"] == pytest.approx(inv_l, rel=2e-4)
    assert ours["direction"] == pytest.approx(theirs["direction"], abs=0.01 if file == FAULTY else 1e-4)
    # EddyPro's L is of the potential temperature, which moves its footprint a little.
    near(ours, theirs, file, 0.025, footprint_90="x_90")
    if abs(theirs["H"]) > 10:  # by another method, which counts slow changes too
        assert 0.5 < ours["wt_error"] * theirs["rho"] * theirs["cp"] / theirs["err_H"] < 3


def planar(ours, theirs, file):
    near(ours, theirs, file, 2e-3, ustar="ustar", sonic_heat_flux="H")


def gases(ours, theirs, file):
    near(ours, theirs, file, 0.01, latent_heat_flux="LE", co2_flux="Fc")
    near(ours, theirs, file, 0, lag_h2o="lag_h2o", lag_co2="lag_co2", qc_h2o="qc_LE", qc_co2="qc_Fc")
    assert ours["heat_flux"] == pytest.approx(theirs["H"], abs=0.3, rel=2e-3), file  # with cp = 1005
    assert ("nominal_lag" in ours["flags"]) == bool(theirs["lag_h2o_default"] or theirs["lag_co2_default"])


def massman(ours, theirs, file):
    assert ours["wt"] / theirs["wt"] == pytest.approx(theirs["scf_H"], rel=5e-3), file
    near(ours, theirs, file, 0.01, ustar="ustar", latent_heat_flux="LE", co2_flux="Fc")


def despiked(ours, theirs, file):
    """daqd's defaults, against either of EddyPro's despikers."""
    near(ours, theirs, file, 0.01, ustar="ustar", tke="tke")
    if abs(theirs["H"]) > 10:
        near(ours, theirs, file, 0.01, wt="wt")


CHECKS = {"basic": sonic, "detrend": sonic, "planar": planar, "gas": gases, "massman": massman}
CHECKS |= {"mad": despiked, "vm": despiked}


def test_the_footprint_with_eddypros_own_stability():
    for row in (row for row in eddypro() if row["run"] == "basic"):
        speed, ustar, zeta, length = (float(row[key]) for key in ("speed", "ustar", "zeta", "L"))
        peak, most = footprint(speed, ustar, zeta * length, zeta, 0.41)
        assert peak == pytest.approx(float(row["x_peak"]), rel=1e-3)
        assert most == pytest.approx(float(row["x_90"]), rel=0.02)
