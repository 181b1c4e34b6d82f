import pytest

from daqd import physics
from tests.support.derived import derive, mast, near


def air(folder, settings, site="", **means):
    station = mast(folder, " ".join(means), f"air: {{type: air, table: min1, {settings}}}", site=site)
    return derive(station, **means)["air"]


@pytest.mark.parametrize(
    ("dry", "wet", "humidity", "dew_point"),
    # Ferrel's formula with the vapour pressure and dew point of MetPy 1.7.1, at 1013 hPa.
    [(20, 13.7, 48.7, 8.9), (35, 25.9, 48.3, 22.4), (35, 15.3, 7.1, -5.8), (45, 34.2, 48.4, 31.5)],
)
def test_humidity_from_a_wet_bulb_is_metpys(tmp_path, dry, wet, humidity, dew_point):
    got = air(tmp_path, "temperature: t, wet_bulb: t2, pressure: p", t=dry, t2=wet, p=1013)
    assert (got["humidity"], got["dew_point"]) == pytest.approx((humidity, dew_point), abs=0.2)


def test_the_papers_humidity_and_density_from_a_wet_bulb(tmp_path):
    got = air(tmp_path, "temperature: t, wet_bulb: t2, pressure: p, formulae: paper", t=25, t2=18, p=960)
    assert (got["humidity"], got["density"]) == pytest.approx((49.7148, 1.114870), rel=1e-6)
    assert got["flags"] == []


@pytest.mark.parametrize(
    ("temperature", "vapour_at_it", "dew_point", "vapour"),
    # Saturation pressures over water in hPa, from the Smithsonian Meteorological Tables.
    [(20, 23.373, 10, 12.272), (30, 42.430, 0, 6.1078), (-10, 2.8627, -20, 1.2540)],
)
def test_dew_point(temperature, vapour_at_it, dew_point, vapour):
    assert physics.dew_point(temperature, 100 * vapour / vapour_at_it) == pytest.approx(dew_point, abs=0.1)


def test_the_standard_atmosphere_at_1000_m(tmp_path):
    got = air(tmp_path, "temperature: t", "elevation: 1000", t=8.5)
    assert got == near({"density": 1.1116, "potential_temperature": 17.22}, ["pressure_assumed"], rel=5e-4)


def test_density_is_carried_to_a_hub(tmp_path):
    # The standard atmosphere has 1.2133 kg/m³ at 100 m.
    got = air(tmp_path, "temperature: t2, pressure: p0, height: 100", t2=14.987, p0=1013.25)
    assert got["density"] == pytest.approx(1.2133, abs=1e-4)


@pytest.mark.parametrize(
    ("means", "fields", "flags"),
    [
        ({"rh": {}}, {"density", "potential_temperature"}, ["missing_input", "assumed_dry"]),
        ({"p": {}}, {"dew_point"}, ["missing_input"]),
        ({"t": {}}, set(), ["missing_input"]),
        ({"rh": 0}, {"density", "potential_temperature"}, ["undefined"]),
    ],
)
def test_one_failed_sensor_costs_only_what_needs_it(tmp_path, means, fields, flags):
    got = air(tmp_path, "temperature: t, humidity: rh, pressure: p", **{"t": 20, "rh": 50, "p": 990} | means)
    assert (got.pop("flags"), set(got)) == (flags, fields)


@pytest.mark.parametrize("wet_bulb", [30, 1])
def test_an_impossible_wet_bulb_gives_no_humidity(tmp_path, wet_bulb):
    got = air(tmp_path, "temperature: t, wet_bulb: t2, pressure: p", t=25, t2=wet_bulb, p=960)
    assert got["flags"] == ["bad_wet_bulb", "assumed_dry"]
    assert "humidity" not in got


@pytest.mark.parametrize(("reading", "speed"), [(9.1639, 4), (36.6558, 8), (146.6231, 16)])
def test_pitot_speed_with_the_tunnel_factors(tmp_path, reading, speed):
    factors = f"blockage: {physics.blockage_factor(0.025)}, tunnel_factor: 1.004, pitot_factor: 0.997"
    station = mast(
        tmp_path, "dp", f"v: {{type: pitot, table: min1, pressure: dp, density: 1.168, {factors}}}"
    )
    expected = {"speed": speed, "dynamic_pressure": 0.584 * speed**2}
    assert derive(station, dp=reading)["v"] == near(expected, rel=1e-5)


def test_a_pitot_speed_needs_a_density_and_a_pressure_above_zero(tmp_path):
    station = mast(
        tmp_path,
        "dp t p",
        "v: {type: pitot, table: min1, pressure: dp, density: air}",
        "air: {type: air, table: min1, temperature: t, pressure: p}",
    )
    assert derive(station, dp=61.25, t=15, p=1013.25)["v"]["speed"] == pytest.approx(10, rel=1e-5)
    assert derive(station, dp=9, t=15, p={})["v"] == near({"dynamic_pressure": 9}, ["no_density"])
    assert derive(station, dp=-1, t=15, p=990)["v"] == near({"dynamic_pressure": -1}, ["negative_pressure"])
