import numpy as np
import pytest
from playwright.sync_api import expect
from scipy import stats

from daqd.analysis.weibull import fit_weibull
from daqd.errors import InputError
from daqd.measurements.records import Event
from daqd.report import render_report
from daqd.times import DAY, HOUR, parse_time
from tests.support.browser import chromium, expect_charts, opened, overflows
from tests.support.commands import command
from tests.support.files import make_station, public_data, write_station
from tests.support.masts import alive, excerpt, logged, logger_mast, swinging
from tests.support.pages import cards, facts, rows, traces
from tests.support.processes import daqd
from tests.support.web import NOW, records_of, small_station, store

MARKUP = "</script><img src=//x.invalid>"
MAST = f"""
station: {{id: mast, name: "{MARKUP}"}}
instruments:
  logger: {{driver: file, every: 10m, stamp: start}}
channels:
  ws80: {{from: logger.Spd80mN, std: logger.Spd80mNStd, quantity: wind_speed, height: 80}}
  ws60: {{from: logger.Spd60mN, quantity: wind_speed, height: 60}}
  ws40: {{from: logger.Spd40mN, quantity: wind_speed, height: 40}}
  wd78: {{from: logger.Dir78mS, quantity: wind_direction, height: 78}}
  battery: {{from: logger.BattMin, unit: "{MARKUP}"}}
"""


def test_the_public_masts_report_stands_alone_and_has_brightwinds_figures(tmp_path):
    path, source = tmp_path / "report.html", public_data("mast/demo_mast_2016-03_toa5.dat")
    daqd("report", write_station(tmp_path, MAST), f"logger={source}", "-o", path)
    made = cards(path.read_text())
    assert [rows(made["Coverage"])[name][3] for name in ("ws80", "ws60", "ws40")] == ["6.40", "5.94", "5.70"]
    assert "13.6 %" in made["Turbulence intensity"]
    assert rows(made["Wind profile"])["all"][-2:] == ["0.161", "0.118"]
    measured, law, _ = traces(made["Wind profile"])
    fit = np.polyfit(np.log(measured["y"]), np.log(measured["x"]), 1)
    assert law["x"] == pytest.approx(np.exp(np.polyval(fit, np.log(law["y"]))), rel=1e-3)
    with (
        chromium() as browser,
        opened(browser, path.as_uri(), viewport={"width": 390, "height": 800}) as page,
    ):
        expect(page.get_by_role("heading", level=1)).to_have_text(MARKUP)
        expect(page.get_by_role("cell", name=MARKUP)).to_have_count(1)
        expect_charts(page, path.read_text().count('<div class="chart"'))
        assert not overflows(page)


@pytest.fixture
def station(tmp_path):
    """Half a day of records up to NOW: six hours at 4 m/s, three missing, and three suspect at 10 m/s."""
    station = small_station(tmp_path)
    stuck = {"ws10": {"mean": 10.0, "flags": ["stuck"]}}
    event = Event(NOW - HOUR, "warning", "port_lost", "box", MARKUP)
    store(station, [*records_of(station, "min10", [{"ws10": 4.0}] * 36 + [None] * 18 + [stuck] * 18), event])
    return station


def test_coverage_counts_missing_records_and_the_whole_period_asked_for(station):
    made = cards(render_report(station, None, "min10"))
    assert rows(made["Coverage"])["ws10"][:4] == ["10 m", "75.0 %", "25.0 %", "6.00"]
    assert rows(made["Coverage"])["wd"][1] == "0.0 %"
    assert rows(made["Flags"])["stuck"] == ["ws10\N{NO-BREAK SPACE}(18)"]
    assert list(rows(made["Events"]).values()) == [["warning", "1"], ["warning", "box", MARKUP]]
    assert "No result" in made["Wind profile"]
    made = cards(render_report(station, None, "min10", NOW - DAY, NOW, skip_suspect=True))
    assert rows(made["Coverage"])["ws10"][1:4] == ["37.5 %", "12.5 %", "4.00"]
    assert traces(made["Coverage"])[0]["z"][0] == [0, 75]


def test_the_findings_come_first_and_name_the_dead_cup_alone():
    made = cards(command("report", *excerpt("dead-twin-condemns-good-cup"), "--skip-suspect"))
    assert next(iter(made)) == "Findings"
    found = facts(made["Findings"])
    assert (found["Recovery"], found["Mean wind at 80 m"]) == ("100.0 %", "6.27 m/s")
    assert rows(made["Findings"]) == {"ws80S": ["2017-10-29 00:00 or earlier", "Its value does not change"]}
    assert facts(made["Speed distribution"])["Mean"] == "6.27 m/s"


def test_the_findings_tell_how_much_suspect_records_matter(station):
    findings = cards(render_report(station, None, "min10"))["Findings"]
    assert facts(findings)["Mean wind at 10 m"] == "6.00 m/s"
    assert "Without them: 4.00 m/s" in findings


def test_a_lasting_or_returning_fault_needs_a_visit_and_one_that_is_over_does_not(tmp_path):
    wind = alive(*[8] * 400)
    columns = {"ws80n": wind.copy(), "ws80s": wind, "ws60n": wind.copy(), "ws60s": wind}
    columns["wd78"] = swinging(90, 400)
    columns["ws80n"][20:25] = 0
    columns["ws60n"][::10] = 0
    columns["wd78"][144:] = np.nan
    station = logger_mast(tmp_path, columns)
    store(station, logged(station, columns))
    assert rows(cards(render_report(station, None, "min10"))["Findings"]) == {
        "ws60n": ["2026-03-01 00:00", "It disagrees with the other sensors, in 10 % of its recent records"],
        "wd78": ["2026-03-02 00:00", "No values (missing)"],
    }


def test_a_dead_level_costs_neither_the_mean_wind_nor_the_shear(tmp_path):
    wind = alive(*[8] * 20)
    columns = {"ws100": 0, "ws80n": wind, "ws20": wind / 2**0.4, "wd78": [180, 90] * 10}
    station = logger_mast(tmp_path, columns, booms=True)
    store(station, logged(station, columns))
    findings = cards(render_report(station, None, "min10"))["Findings"]
    found = facts(findings)
    assert (found["Mean wind at 80 m"], found["Shear α, 20 to 80 m"]) == ("8.00 m/s", "0.200")
    assert "ws100 is absent or suspect in most records" in findings
    assert "In 50.0 % of the records the only sound cup of ws80n stood in the mast" in findings
    assert list(rows(findings)) == ["ws100"]


@pytest.mark.parametrize(("temperature", "warned"), [(-3, True), (12, False)])
def test_a_long_calm_in_a_frost_may_be_ice(tmp_path, temperature, warned):
    columns = {"ws80": [*alive(*[8] * 40), *[0] * 40], "t2": alive(*[temperature] * 80)}
    station = logger_mast(tmp_path, columns)
    store(station, logged(station, columns))
    findings = cards(render_report(station, None, "min10"))["Findings"]
    assert ("In 50.0 % of the records ws80 stood still for hours" in findings) == warned


def test_records_without_any_wind_are_not_recovered(tmp_path):
    station = logger_mast(tmp_path, ["ws80", "t2"])
    store(station, logged(station, {"ws80": np.nan, "t2": [3, 4]}))
    assert facts(cards(render_report(station, None, "min10"))["Findings"]) == {"Recovery": "0.0 %"}


def test_neither_far_bounds_nor_a_record_from_1970_blow_the_report_up(station):
    plain = render_report(station, None, "min10")
    assert render_report(station, None, "min10", parse_time("0001-01-02"), parse_time("9999-12-30")) == plain
    store(station, records_of(station, "min10", [{"ws10": 4.0}], HOUR))
    assert len(render_report(station, None, "min10")) < len(plain) + 200_000


def test_daily_cycles_follow_the_stations_zone(station, tmp_path):
    text = (tmp_path / "station.yaml").read_text().replace("longitude: 0", "longitude: 0, timezone: UTC+2")
    made = cards(render_report(make_station(tmp_path, text), None, "min10"))
    assert (
        traces(made["Daily cycle of wind speed"])[0]["y"]
        == [None] * 2 + [4] * 6 + [None] * 3 + [10] * 3 + [None] * 10
    )


@pytest.mark.parametrize(
    ("table", "since", "message"),
    [
        ("run30", None, "overlap"),
        ("min10", NOW, "no records in that period"),
        ("day", None, "has no records"),
    ],
)
def test_what_cannot_be_reported_is_said(station, table, since, message):
    with pytest.raises(InputError, match=message):
        render_report(station, None, table, since)


def test_the_solar_and_power_studies_are_drawn(tmp_path):
    station = make_station(
        tmp_path,
        """
        station: {id: x, latitude: 45, longitude: 0}
        instruments: {logger: {driver: file, every: 10m}}
        channels:
          ws: {from: logger.a, quantity: wind_speed, height: 80}
          kw: {from: logger.b, quantity: power}
          sun: {from: logger.c, quantity: irradiance}
        """,
    )
    sun = {"mean": 100.0, "positive_mean": 100.0}
    winds = [
        {"ws": {"mean": speed, "std": 1.0}, "kw": speed**3, "sun": sun} for speed in (4.0, 6.0, 8.0) * 96
    ]
    store(station, records_of(station, "min10", winds, NOW - DAY // 2))
    made = cards(render_report(station, None, "min10"))
    assert traces(made["Power curve"])[-1]["y"] == [64, 216, 512]
    assert traces(made["Sunshine and irradiation"])[0]["y"] == [8.64, 8.64]


@pytest.mark.parametrize("shape", [0.8, 2.0, 6.0])
def test_the_weibull_fit_is_scipys(shape):
    speeds = 7 * np.random.default_rng(1).weibull(shape, 500)
    expected_shape, _, expected_scale = stats.weibull_min.fit(speeds, floc=0)
    assert fit_weibull(speeds) == pytest.approx((expected_shape, expected_scale), rel=1e-3)
