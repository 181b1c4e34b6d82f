import numpy as np
import pytest

from daqd.engine.engine import Engine, warm_up_start
from daqd.errors import InputError
from daqd.times import MINUTE, SECOND
from tests.support.engine import START
from tests.support.files import make_station

EVERY = SECOND // 4
STATION = """
station: {{id: test}}
instruments:
  sonic: {{driver: file, every: 250ms}}
  gas: {{driver: file, every: 250ms}}
tables: {tables}
channels:
  u: {{from: sonic.u, quantity: wind_component, height: 4}}
  v: {{from: sonic.v, quantity: wind_component}}
  w: {{from: sonic.w, quantity: wind_component}}
  ts: {{from: sonic.ts, quantity: temperature}}
  p: {{formula: 1000 + 0 * u, quantity: pressure}}
  q: {{from: gas.q, quantity: h2o_mixing_ratio}}
  c: {{from: gas.c, quantity: co2_density}}
  ws: {{formula: "sqrt(u * u + v * v)", quantity: wind_speed, height: 4}}
derived:
  eddy: {{type: flux, table: t, u: u, v: v, w: w, temperature: ts, pressure: p, {settings}}}
"""


def station_with(folder, settings="bearing: 0", tables="{t: {every: 30m}}", more=""):
    return make_station(folder, STATION.format(settings=settings, tables=tables) + more)


def turbulence(minutes=30, lag=0):
    """Simulated, with each gas `lag` samples late."""
    a, b, c, d = np.random.default_rng(1).standard_normal((4, minutes * 240))
    wind = {"u": 3 + 0.6 * a - 0.3 * c, "v": 4 + 0.5 * b, "w": 0.1 + 0.3 * c, "ts": 20 + 0.2 * c + 0.2 * d}
    return wind | {"q": np.roll(10 + 0.2 * c + 0.1 * a, lag), "c": np.roll(700 - 2 * c + b, lag)}


def records(station, columns, cuts=(), first=0, gas_delay=0, **options):
    engine, found = Engine(station, **options), []
    times = START + np.arange(len(columns["u"])) * EVERY
    for rows in np.split(np.arange(first, len(times)), cuts):
        for name, fields, delay in (("sonic", ("u", "v", "w", "ts"), 0), ("gas", "qc", gas_delay)):
            engine.add(name, times[rows] + delay, {field: columns[field][rows].copy() for field in fields})
        found += engine.advance(int(times[rows[-1]])).records
    return [record for record in found + engine.finish().records if record.table == "t"]


def flux(station, columns, **options):
    return records(station, columns, **options)[0].values["eddy"]


def test_four_samples_worked_by_hand(tmp_path):
    samples = np.tile([(4, 5, -0.2, 19), (2, 3, 0.4, 21), (4, 4, -0.1, 19.5), (2, 4, -0.1, 20.5)], (1800, 1))
    found = flux(
        station_with(tmp_path), turbulence() | dict(zip(("u", "v", "w", "ts"), samples.T, strict=True))
    )
    expected = {"speed": 5, "direction": 126.870, "wt": 0.15, "tke": 0.7775, "ustar": 0.46058}
    expected |= {"inv_l": -1 / 48.661, "sonic_heat_flux": 179.15, "coverage": 1}
    assert {field: found[field] for field in expected} == pytest.approx(expected, rel=5e-5)
    assert (found["class"], found["flags"]) == ("very_unstable", [])


def rotated(columns, rows):
    """Sample by sample, as Kaimal and Finnigan (1994) do it."""
    u, v, w = (columns[name][rows] for name in "uvw")
    yaw = np.arctan2(v.mean(), u.mean())
    u = u * np.cos(yaw) + v * np.sin(yaw)
    pitch = np.arctan2(w.mean(), u.mean())
    return w * np.cos(pitch) - u * np.sin(pitch)


@pytest.mark.parametrize(
    "tables",
    [
        "{t: {every: 1m, window: 30m}}",
        "{t: {every: 10m}, fast: {every: 5s}}",
        "{t: {every: 8s, window: 56s}}",
        "{t: {every: 1h}}",
    ],
)
def test_any_table_gets_the_covariance_of_its_own_samples(tmp_path, tables):
    station = station_with(tmp_path, tables=tables)
    columns = turbulence(60)
    columns["ts"] += np.linspace(0, 3, len(columns["ts"]))
    whole = [r for r in records(station, columns) if r.start >= START and r.end <= START + 60 * MINUTE]
    assert whole
    for record in whole:
        rows = slice((record.start - START) // EVERY, (record.end - START) // EVERY)
        expected = np.cov(rotated(columns, rows), columns["ts"][rows], bias=True)[0, 1]
        assert record.values["eddy"]["wt"] == pytest.approx(expected, rel=1e-6)


def test_batches_and_a_restart_change_nothing(tmp_path):
    station = station_with(tmp_path, "h2o: q, co2: c, detrend: true", "{t: {every: 1m, window: 10m}}")
    columns = turbulence(40, lag=3)
    whole = records(station, columns)
    cuts = np.unique(np.random.default_rng(2).integers(1, 9600, 150))
    assert records(station, columns, cuts) == whole
    resume = {"t": START + 35 * MINUTE}
    assert warm_up_start(station, resume) < START + 24 * MINUTE
    again = records(station, columns, first=24 * 240 + 17, resume=resume)
    assert [r.values["eddy"] for r in again] == [r.values["eddy"] for r in whole[35:]]


@pytest.mark.parametrize(("lag", "delay"), [(3, 0), (-1, 0), (2, 90_000), (0, -110_000)])
def test_the_lag_is_found_also_on_another_instruments_clock(tmp_path, lag, delay):
    columns = turbulence(lag=lag)
    found = records(station_with(tmp_path, "h2o: q"), columns, gas_delay=delay)[delay < 0].values["eddy"]
    assert found["lag_h2o"] == lag / 4
    wq = np.cov(rotated(columns, np.s_[:]), np.roll(columns["q"], -lag))[0, 1]
    assert found["latent_heat_flux"] == pytest.approx(wq * 1e-3 * 40.85 * 44.3e3, rel=0.01)


def test_a_failed_analyser_costs_only_its_own_fluxes(tmp_path):
    columns = turbulence()
    columns["q"][:2000] = np.nan
    found = flux(station_with(tmp_path, "h2o: q, co2: c"), columns)
    assert found["ustar"] == flux(station_with(tmp_path), columns)["ustar"]
    assert "sonic_heat_flux" in found and found["flags"] == ["low_coverage"]
    assert not found.keys() & {"heat_flux", "latent_heat_flux", "co2_flux"}


@pytest.mark.parametrize(("field", "size"), [("w", 12), ("u", -15), ("ts", 4), ("q", 30)])
def test_bursts_of_spikes_are_dropped(tmp_path, field, size):
    station, columns = station_with(tmp_path, "h2o: q"), turbulence()
    clean = flux(station, columns)
    for start in range(100, 7000, 200):
        columns[field][start : start + 4] += size
    found = flux(station, columns)
    for name in ("ustar", "wt", "tke", "latent_heat_flux"):
        assert found[name] == pytest.approx(clean[name], rel=0.01)
    assert found["flags"] == ["spikes"]


def test_too_few_samples_give_no_flux(tmp_path):
    columns = turbulence()
    columns["w"][:800] = np.nan
    assert flux(station_with(tmp_path), columns) == {
        "coverage": pytest.approx(8 / 9),
        "flags": ["low_coverage"],
    }


def test_with_no_mean_wind_there_is_only_tke(tmp_path):
    columns = {name: column - column.mean() * (name in "uv") for name, column in turbulence().items()}
    assert flux(station_with(tmp_path), columns).keys() == {"tke", "coverage", "flags"}


@pytest.mark.parametrize(("despike", "flag"), [("true", "missing_input"), ("false", "no_turbulence")])
def test_a_frozen_sonic_gives_no_flux(tmp_path, despike, flag):
    frozen = {name: np.full(7200, column[0]) for name, column in turbulence().items()}
    found = flux(station_with(tmp_path, f"despike: {despike}"), frozen)
    assert flag in found["flags"] and "ustar" not in found


def test_wind_through_the_mast_and_short_periods_are_flagged(tmp_path):
    station = station_with(tmp_path, "bearing: 0, shadow: [120, 150]", "{t: {every: 5m}}")
    found = flux(station, turbulence(5))
    assert found["flags"] == ["shadow", "short_period"] and "wt_error" not in found


def test_the_random_error_is_the_scatter_between_periods(tmp_path):
    found = [
        r.values["eddy"] for r in records(station_with(tmp_path, tables="{t: {every: 10m}}"), turbulence(600))
    ]
    for field in ("wt", "ustar"):
        scatter = np.std([each[field] for each in found], ddof=1)
        assert np.mean([each[f"{field}_error"] for each in found]) == pytest.approx(scatter, rel=0.25)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("co2: c", "a density needs 'h2o' too"),
        ("h2o: c", "expected a channel of h2o_density or h2o_mixing_ratio"),
        ("displacement: 4", "not above the displacement height"),
        ("shadow: [10, 50]", "needs 'bearing'"),
        ("lag: {min: 1s, max: 0}", "in that order"),
        ("rotation: planar", "double"),
    ],
)
def test_mistakes(tmp_path, settings, message):
    with pytest.raises(InputError, match=message):
        station_with(tmp_path, settings)


@pytest.mark.parametrize("method", ["similarity, roughness: 0.01", "drag"])
def test_it_serves_where_a_stability_does(tmp_path, method):
    more = f"  up: {{type: extrapolate, table: t, speed: ws, height: 10, stability: eddy, method: {method}}}"
    columns = turbulence() | {"ts": np.full(7200, 20.0)}
    values = records(station_with(tmp_path, more=more), columns)[0].values
    speed, eddy = values["ws"]["mean"], values["eddy"]
    z0 = 4 / np.exp(0.4 * eddy["speed"] / eddy["ustar"]) if method == "drag" else 0.01
    assert values["up"]["speed"] == pytest.approx(speed * np.log(10 / z0) / np.log(4 / z0), rel=1e-4)


@pytest.mark.parametrize("seed", range(6))
def test_odd_samples_give_numbers_or_a_reason(tmp_path, seed):
    settings = "h2o: q, co2: c, min_coverage: 0, detrend: true, paths: {horizontal: 0.1, vertical: 0.1}"
    station, random = station_with(tmp_path, settings, "{t: {every: 10s}}"), np.random.default_rng(seed)
    columns = turbulence(10)
    for name, column in columns.items():
        odd = np.repeat(random.choice([0, 1e-300, 89, -89, np.nan, 1, 1], 60), 40)
        kept = np.repeat(random.random(2400 // (8, 40, 120)[seed % 3]) < 0.5, (8, 40, 120)[seed % 3])
        columns[name] = np.where(kept, column, odd)
    found = [record.values["eddy"] for record in records(station, columns)]
    assert any("ustar" in each for each in found)
    for each in found:
        assert "error" not in each["flags"] and ("ustar" in each or each["flags"])
        assert each.keys() <= set(station.derived["eddy"].fields)


@pytest.mark.parametrize("channels", [["u", "v", "w", "ts"], ["w"]])
def test_a_held_value_is_left_out(tmp_path, channels):
    columns, held = turbulence(), np.arange(1250, 1650)
    for channel in channels:
        columns[channel][held] = columns[channel][held[0]]
    rest = np.delete(np.arange(7200), held)
    found = flux(station_with(tmp_path), columns)
    assert found["coverage"] == pytest.approx(6800 / 7200)
    expected = np.cov(rotated(columns, rest), columns["ts"][rest], bias=True)[0, 1]
    assert found["wt"] == pytest.approx(expected, rel=1e-6)


def test_a_hung_analyser_gives_no_flux(tmp_path):
    found = flux(station_with(tmp_path, "h2o: q, co2: c"), turbulence() | {"c": np.full(7200, 700.0)})
    assert "co2_flux" not in found and "latent_heat_flux" in found and "missing_input" in found["flags"]


def test_a_few_wild_minutes_spoil_the_grades_of_their_fluxes(tmp_path):
    columns, station = turbulence(), station_with(tmp_path, "h2o: q, co2: c")
    assert "disturbed" not in (clean := flux(station, columns))["flags"] and clean["qc_co2"] < 2
    columns["c"][1200:1680] += 80
    found = flux(station, columns)
    assert "disturbed" in found["flags"] and (found["qc_co2"], found["qc_h2o"]) == (2, clean["qc_h2o"])


def test_swapped_axes_are_flagged_unless_the_plane_is_that_steep(tmp_path):
    columns = turbulence()
    columns["v"], columns["w"] = columns["w"], columns["v"]
    assert "tilted" in flux(station_with(tmp_path), columns)["flags"]
    assert "tilted" not in flux(station_with(tmp_path, "rotation: [0, 1, 0]"), columns)["flags"]
