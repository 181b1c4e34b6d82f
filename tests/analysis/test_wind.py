"""The studies `wind` and `shadow`. `make test-brightwind` holds them to brightwind on two years."""

import json

import numpy as np
import pytest
from scipy import stats

from daqd.analysis.shadow import ShadowStudy
from daqd.analysis.turbulence import turbulence_by_speed
from daqd.analysis.wasp import tab_file
from daqd.analysis.wind import WindStudy
from daqd.errors import InputError
from daqd.times import parse_time
from tests.support.commands import command
from tests.support.masts import alive, excerpt, logged, logger_mast


def test_months_follow_the_zone_and_a_scrap_of_one_gets_no_row(tmp_path):
    station = logger_mast(tmp_path, ["ws80"], site="timezone: UTC+2")
    days = [("2025-01-30T22:00", 144, 4), ("2025-02-10T00:00", 432, 8), ("2025-04-01T00:00", 1, 20)]
    days.append(("2026-01-10T00:00", 432, 6))
    records = [
        record
        for start, count, speed in days
        for record in logged(station, {"ws80": alive(*[speed] * count)}, start=parse_time(start))
    ]
    wind = WindStudy(station).run(records)
    first = [(one.month, one.n, one.recovery) for one in wind.by_month[:3]]
    assert first == [("2025-01", 144, 1 / 31), ("2025-02", 432, 3 / 28), ("2025-03", 0, 0)]
    assert (wind.calendar_months, wind.mean_of_monthly_means) == (2, pytest.approx((5.5 + 8) / 2, abs=1e-3))
    assert wind.month_by_hour[3][1:4] == [None, 20, None]
    sheet = wind.month_sheet()
    assert [row[0] for row in sheet.rows[:4]] == ["2025-01*", "2025-02*", "2025-03*", "2025-05*"]
    assert "2025-04" in sheet.note


def test_sectors_their_weibull_fits_and_the_tab_file(tmp_path):
    station = logger_mast(tmp_path, ["ws80", "wd78"], site="latitude: 53.3, longitude: -6.2")
    north = (7 * np.random.default_rng(1).weibull(2, 297)).round(2)
    columns = {"ws80": [*north, 0.49, 0.5, 44], "wd78": [*alive(*[315, 44.99] * 149)[:297], 45, 134, 90]}
    wind = WindStudy(station, sectors=4).run(logged(station, columns))
    shape, _, scale = stats.weibull_min.fit(north, floc=0)
    assert (wind.by_sector[0].weibull_k, wind.by_sector[0].weibull_a) == pytest.approx(
        (shape, scale), rel=1e-3
    )
    lines = tab_file(wind).splitlines()
    assert lines[1:4] == ["53.30 -6.20 80.00", "4 1.00 0.00", "99.00 1.00 0.00 0.00"]
    rows = np.loadtxt(lines[4:])
    assert rows[rows[:, 2] > 0][:, [0, 2]].tolist() == [[0.5, 333.33], [1.5, 333.33], [44.5, 333.33]]
    assert rows[:, 1] == pytest.approx(np.histogram(north, np.arange(-0.5, 45))[0] / 0.297, abs=0.006)


# At 15 m/s the categories C, B, A and A+ allow 13.48, 15.73, 17.97 and 20.22 %.
@pytest.mark.parametrize(("high", "category"), [(0.134, "C"), (0.135, "B"), (0.179, "A"), (0.21, "above A+")])
def test_the_turbulence_category_goes_by_the_90th_percentile(high, category):
    speeds, intensities = np.full(40, 15.2), np.array([0.05] * 30 + [high] * 10)
    assert turbulence_by_speed(speeds, intensities, ten_minutes=True).category == category
    assert turbulence_by_speed(speeds, intensities, ten_minutes=False).category is None


def test_the_command_writes_a_tab_file_or_says_what_it_lacks(tmp_path):
    command("analyse", "wind", *excerpt("frozen-vane-fills-one-sector"), "--tab", tmp_path / "out.tab")
    assert np.loadtxt(tmp_path / "out.tab", skiprows=3, max_rows=1).sum() == pytest.approx(100, abs=0.05)
    with pytest.raises(InputError, match="needs records that have a direction"):
        command("analyse", "wind", *excerpt("dead-twin-condemns-good-cup"), "--tab", tmp_path / "none.tab")
    assert not (tmp_path / "none.tab").exists()


def shadows(folder, north_wake, south_wake, booms=False, loss=0.15, factor=1.03):
    """Of a simulated pair, of which the north cup reads 3 % high, and 2 % more or less by the mast's side."""
    directions = np.arange(0, 360, 1.25)

    def wind(wake):
        return alive(*8 * (1 - loss * np.exp(-((((directions - wake + 180) % 360 - 180) / 12) ** 2))))

    distortion = factor + 0.02 * np.sin(np.radians(directions))
    columns = {"ws80n": wind(north_wake) * distortion, "ws80s": wind(south_wake), "wd78": directions}
    station = logger_mast(folder, columns, booms=booms)
    return ShadowStudy(station).run(logged(station, columns))


def test_wakes_are_found_also_across_north_and_give_the_settings(tmp_path):
    result = shadows(tmp_path, 225, 358)
    assert [cup.wake.loss for cup in result.pairs[0].cups] == pytest.approx([0.15, 0.15], abs=0.015)
    assert result.settings == {
        "ws80n": {"boom": pytest.approx(45, abs=2)},
        "ws80s": {"boom": pytest.approx(178, abs=2)},
        "ws80": {"best_of": ["ws80n", "ws80s"]},
    }


@pytest.mark.parametrize(
    ("wakes", "loss", "verdicts"),
    [
        ((185, 355), 0.15, ["agrees", "agrees"]),
        ((0, 180), 0.15, ["looks_wrong", "looks_wrong"]),
        ((180, 60), 0.05, ["agrees", "looks_wrong"]),
        ((180, 0), 0, ["no_wake", "no_wake"]),
    ],
)
def test_the_given_booms_are_judged(tmp_path, wakes, loss, verdicts):
    result = shadows(tmp_path, *wakes, booms=True, loss=loss)
    assert [cup.verdict for cup in result.pairs[0].cups] == verdicts
    assert len(result.complaints()) == verdicts.count("looks_wrong")


def test_a_pair_that_differs_from_all_sides_is_named_and_still_shows_its_wakes(tmp_path):
    result = shadows(tmp_path, 180, 0, booms=True, factor=0.92)
    assert [cup.verdict for cup in result.pairs[0].cups] == ["agrees", "agrees"]
    assert [text[:40] for text in result.complaints()] == ["ws80n ÷ ws80s is 0.92 also in free wind:"]


def test_two_days_of_south_wind_show_the_north_booms_only(tmp_path):
    output = command("analyse", "shadow", *excerpt("tower-shadow-shear"), "--json", "-o", tmp_path / "p.html")
    cups = {cup["channel"]: cup for pair in json.loads(output)["pairs"] for cup in pair["cups"]}
    assert [cups[name]["wake"]["direction"] for name in ("ws60N", "ws40N")] == pytest.approx(
        [183, 183], abs=5
    )
    assert cups["ws60N"]["verdict"] == "partly_seen"  # the wind never backs beyond 185°
    assert {cups[name]["verdict"] for name in ("ws80S", "ws60S", "ws40S")} == {"no_data"}
    assert "ws60N ÷ ws60S" in (tmp_path / "p.html").read_text()
