"""A draft is right, or asks. The data are made up."""

import random
import re
import statistics

import pytest
from pytest import approx

from daqd.errors import InputError
from daqd.times import HOUR, MINUTE, format_time, parse_time, to_datetime
from tests.support.commands import command

START = parse_time("2026-03-14")


def table(**columns):
    rows = enumerate(zip(*columns.values(), strict=True))
    lines = [",".join([format_time(START + n * MINUTE), *map(str, row)]) for n, row in rows]
    return "\n".join([",".join(["start", *columns]), *lines]) + "\n"


@pytest.mark.parametrize(
    ("name", "values", "total", "is_asked"),
    [
        ("Rain_amount (mm)", [20, 20, 20, 20, 20, 20.2], 0.2, False),
        ("Daily Rain (mm)", [4, 4, 4, 4, 4, 4.2], 0.2, False),
        ("Daily Rain (mm)", [4] * 9 + [4.2, 0, 0, 0.4], 0.6, False),
        ("Rain_sum_mm", [26.8] * 30, 0, True),
        ("precip_accum_one_minute (mm)", [0.2, 0.4, 0.4], 1, False),
        ("Rain_mm_Tot", [0.2, 0.4], 0.6, False),
        ("Rain (mm)", [0, 0.2, 0, 0.6, 0.2, 0], 1, False),
        ("rain_accumulation (mm)", [0, 0.2, 0, 0.6, 0.2, 0], 1, True),
        ("rain_in", [0.1, 0.1], 5.08, True),
        ("Rain (mm)", [0, 0, 0], 0, True),
    ],
)
def test_rain_is_an_amount_or_a_running_total(draft, name, values, total, is_asked):
    made = draft(table(**{name: values}))
    ((channel, fields),) = made.hour()[1].items()
    assert (fields["sum"], bool(made.asked(channel))) == (approx(total, abs=1e-9), is_asked)


@pytest.mark.parametrize(
    ("name", "values", "question"),
    [
        ("Speed", [5, 6], "no unit"),
        ("Speed (Bft)", [5, 6], "'Bft' is unknown"),
        ("Wind speed (Hz)", [5, 6], "Which holds"),
        ("Wind speed (V)", [5, 6], "Which holds"),
        ("Speed (m/s)", [120, 140], "do not fit"),
        ("Temp (°C)", [280, 281], "do not fit"),
        ("RH (%)", [0.8, 0.9], "fraction"),
        ("Direction (deg)", [-170, 170], "Is 0 north"),
        ("ws80 (m/s)", [5, 6], "height"),
        ("x7", [350, 10, 5], "wrap at 360"),
        ("x7", [1, 2], "What does it measure"),
        ("Energy (kWh)", [1.5 * n for n in range(30)], "only rise"),
        ("Speed (km/h)", [20, 99, 21], "99 stands apart"),
        ("wind_to_direction (deg)", [170, 190], "blows to"),
        ("Magnetic wind direction (deg)", [170, 190], "declination"),
        ("Temp (°C*10)", [51, 52], "scaled"),
        ("Ext Temp (°C)", [0] * 20, "always 0"),
        ("Temp (°C)", [12, 13, -40, 14, 15] * 4, "-40 stands apart"),
        ("Rain (mm)", [250.02, 250, 250.04, 251] * 5, "running total"),
        ("Hourly Rain (mm)", [0.2, 0.2, 0.4], "may overlap"),
        ("F1_WS_100_315 (m/s)", [5, 6], "height"),
        ("Direction", ["N", "NO", "O", "SW", "S"], "'NO', are no numbers"),
    ],
)
def test_what_is_not_settled_is_asked(draft, name, values, question):
    made = draft(table(**{name: values}))
    assert re.search(question, made.asked(next(iter(made.channels))))


def test_an_extreme_that_its_numbers_belie_is_not_paired(draft):
    made = draft(table(**{"WS (m/s)": [5, 6], "WS max (m/s)": [3, 4]}))
    assert not made.channels["WS"].max
    assert "the max of 'WS (m/s)'" in made.asked("WS_max")


def test_hi_at_a_names_end_is_an_extreme_beside_its_mean(draft):
    values = draft(table(**{"WS (m/s)": [5, 6], "WS Hi (m/s)": [8, 9]})).hour()[1]
    assert [(fields["mean"], fields["max"]) for fields in values.values()] == [(5.5, 9)]


def test_a_suffix_that_other_quantities_share_is_no_unit(draft):
    assert draft(table(Tair_f=[41, 41], RH=[80, 81])).hour()[1]["Tair_f"]["mean"] == approx(5)
    assert "no unit" in draft(table(Tair_f=[5, 6], VPD_f=[1, 2])).asked("Tair_f")


def test_the_direction_of_a_calm_is_not_north(draft):
    made = draft(table(**{"WS (m/s)": [4, "Calm", 0, 4], "WD (deg)": [180, 0, 0, 180]}))
    speed, direction = made.hour()[1].values()
    assert (speed["mean"], direction["mean"], direction["n"]) == approx((2, 180, 2))


def test_the_draft_tells_of_rows_that_it_cannot_read(draft):
    made = draft(table(Speed=[4, 5, "6,1", "6,2", 7, 8, 9, 8, 7]))
    assert "From line 4 on, it has row(s) that do not have 2 cells" in made.asked("logger")


def test_the_size_of_a_pressure_tells_its_unit(draft):
    made = draft(table(pressure_a=[101300, 99999], pressure_b=[29.92, 29.92], pressure_c=[760, 760]))
    assert [fields["mean"] for fields in made.hour()[1].values()][:2] == approx(
        [1006.495, 1013.207], abs=1e-3
    )
    assert "no unit" in made.asked("pressure_c")


def test_units_in_cells(draft, caplog):
    made = draft(table(Speed=["10 mph", "20mph", "5 km/h"], Temp=["41 °F"] * 3, Wind=["NNW", "NNE", "Calm"]))
    speed, temperature, wind = made.hour()[1].values()
    assert (speed["mean"], temperature["mean"], wind["n"]) == approx((15 * 0.44704, 5, 2))
    assert "skipped 1 cell(s) of 'Speed'" in caplog.text


def test_columns_of_one_name_are_all_kept(draft):
    made = draft("time,Speed (m/s),Speed (m/s)\n2026-03-13T00:00Z,4,6\n")
    assert [fields["mean"] for fields in made.hour()[1].values()] == [4, 6]


def test_a_sonics_components_keep_their_signs(draft):
    made = draft(table(u=[-2, -3], v=[0.5, 1], w=[0.1, -0.1], ts=[20, 21]))
    assert [one.quantity for one in made.channels.values()] == ["wind_component"] * 3 + ["temperature"]
    assert (made.hour()[1]["u"]["mean"], made.channels["ts"].qc.compare) == (-2.5, False)


def test_pairs_are_drafted_with_their_booms(draft):
    names = [
        "Spd80mN",
        "Spd80mS",
        "WS_60m_315deg",
        "WS_60m_135deg",
        "WS 40m A",
        "WS 40m B",
        "WS_20m",
        "Lidar WS_20m",
    ]
    channels = draft(table(**dict.fromkeys(names, (5, 6)))).channels
    assert [one.boom.values for one in channels.values()][:5] == [[0], [180], [315], [135], []]
    assert {name: one.best_of for name, one in channels.items() if one.best_of} == {
        "ws80": ("Spd80mN", "Spd80mS"),
        "ws60": ("WS_60m_315deg", "WS_60m_135deg"),
        "ws40": ("WS_40m_A", "WS_40m_B"),
    }


def test_the_terminal_lists_the_questions_by_their_lines(tmp_path, caplog):
    (tmp_path / "a.csv").write_text(table(Speed=[5, 6]))
    command("init", tmp_path / "a.yaml", "--from", tmp_path / "a.csv")
    line = int(re.search(r"TO DO, line (\d+) \(Speed\): The file gives no unit", caplog.text)[1])
    assert "TO DO: The file gives no unit" in (tmp_path / "a.yaml").read_text().splitlines()[line - 1]


@pytest.mark.parametrize("name", ["a.csv", "daqd.schema.json"])
def test_init_overwrites_no_input(tmp_path, name):
    (tmp_path / name).write_text(text := table(Speed=[5, 6]))
    with pytest.raises(InputError, match=r"exists already|would overwrite"):
        command("init", tmp_path / "a.csv", "--from", tmp_path / name)
    assert (tmp_path / name).read_text() == text


@pytest.mark.parametrize(
    "stamp", ["2026-03-13T00:00:0{}.1Z ", "[2026-03-13 00:00:0{}.120] ", "[Fri Mar 13 00:00:0{}.120 2026] "]
)
def test_a_capture_is_drafted_with_its_driver(draft, stamp):
    made = draft(f"{stamp.format(0)}$WIMWV,344,R,12.9,N,A*04\n{stamp.format(1)}$WIMWV,346,R,12.4,N,A*0B\n")
    start, values = made.hour()
    assert (start, values["speed"]["mean"]) == ("2026-03-13T00:00:00Z", approx(12.65 * 1852 / 3600))
    assert ("count as UTC" in made.asked("logger")) == ("Z" not in stamp)


# For each quantity: its names, its values in daqd's unit, and the file's units with the way back to them.
KINDS = {
    "speed": (
        ["Wind Speed", "WS", "Spd", "windspeed", "Windgeschwindigkeit", "Anemometer", "Xq"],
        (3, 12),
        {
            ("m/s", "ms", "m s-1", "mps"): lambda x: x,
            ("km/h", "kmh", "kph"): lambda x: x * 3.6,
            ("mph", "MPH"): lambda x: x / 0.44704,
            ("kn", "knots", "kts"): lambda x: x * 3600 / 1852,
            ("fur/ftn",): lambda x: x * 6,
        },
    ),
    "direction": (
        ["Wind Direction", "WD", "Dir", "Vane"],
        (-20, 20),
        {("deg", "°", "degT"): lambda x: x % 360},
    ),
    "temperature": (
        ["Temp", "Air Temperature", "Tair"],
        (2, 20),
        {
            ("°C", "degC", "C"): lambda x: x,
            ("°F", "deg F", "F"): lambda x: x * 1.8 + 32,
            ("K",): lambda x: x + 273.15,
        },
    ),
    "pressure": (
        ["Pressure", "BP", "Baro", "Luftdruck"],
        (950, 990),
        {("hPa", "mbar"): lambda x: x, ("kPa",): lambda x: x / 10, ("inHg",): lambda x: x / 33.86389},
    ),
}


def made_up_file(dice):
    """Six means of ten minutes from START on. Gives the text, and by column the mean, height and std."""
    offset, stamp = dice.choice([0, 1, -7, 5.5]), dice.choice(["start", "end"])
    zone = f"UTC{offset:+g}"
    tells_zone, tells_stamp = (dice.choice(["title", "name", "trailer", None]) for _ in range(2))
    clock = dice.choice(["%Y-%m-%d %H:%M:%S", "%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M %p", "%Y%m%d%H%M"])
    shift = int(offset * HOUR) + 10 * MINUTE * (stamp == "end")
    time_name = "Time" + f" {stamp}" * (tells_stamp == "name") + f" ({zone})" * (tells_zone == "name")
    columns = [
        [time_name, "", *(to_datetime(START + shift + n * 10 * MINUTE).strftime(clock) for n in range(6))]
    ]
    separator, has_unit_row, truths = dice.choice(",;\t"), dice.random() < 0.3, {}
    deviations = {}
    for kind in dice.sample(list(KINDS), dice.randint(1, 4)):
        names, limits, units = KINDS[kind]
        spellings, to_unit = dice.choice(list(units.items()))
        unit, height = dice.choice([*spellings, ""]), dice.choice([None, 2, 10, 58.5])
        values = [dice.uniform(*limits) for _ in range(6)]
        parts = [dice.choice(names), *[f"{height}m"] * bool(height), dice.choice(["Avg", "mean", ""])]
        dice.shuffle(parts)
        if unit and not has_unit_row:
            form = dice.choice(["({})", "[{}]", "{}"])
            parts.insert(len(parts) if form == "{}" else dice.randint(1, len(parts)), form.format(unit))
        name = dice.choice(" _").join(filter(None, parts))
        cells = [f"{to_unit(value):.4f}" for value in values]
        if dice.random() < 0.3:
            cells[gap := dice.randrange(6)] = dice.choice(["-999", "9999", "NaN", "-99.99", ""])
            del values[gap]
        if separator != "," and dice.random() < 0.5:
            cells = [cell.replace(".", ",") for cell in cells]
        columns.append([name, unit, *cells])
        if kind == "speed" and dice.random() < 0.5:
            word = dice.choice(["SD", "Std", "Std. Dev.", "StdDev", "Dispersion"])
            rest = [part for part in parts if part not in ("Avg", "mean", "")]
            rest.insert(dice.randint(0, len(rest) - bool(unit)), word)
            columns.append([" ".join(rest), unit, *[f"{to_unit(0.5):.4f}"] * 6])
            deviations[name] = (statistics.pvariance(values) + 0.5**2) ** 0.5
        truths[name] = kind, sum(values) / len(values), height, deviations.get(name)
    rows = [
        separator.join(row) for at, row in enumerate(zip(*columns, strict=True)) if at != 1 or has_unit_row
    ]
    padding = separator * dice.choice([0, 0, 1, 7])
    words = {
        place: [f"Time zone: {zone}"] * (tells_zone == place)
        + [f"Timestamps mark the {stamp} of the interval"] * (tells_stamp == place)
        for place in ("title", "trailer")
    }
    title = [*dice.choice([[], ["# Hill mast, Northtown, XY, 2026"], ["Export", ""]]), *words["title"]]
    lines = [*title, *(row + padding for row in rows), "", *words["trailer"]]
    return dice.choice(["\n", "\r\n"]).join(lines), truths, bool(tells_zone and tells_stamp)


@pytest.mark.parametrize("seed", range(60))
def test_a_generated_file_is_read_right_or_the_draft_asks(draft, seed):
    text, truths, tells_times = made_up_file(random.Random(seed))
    made = draft(text)
    assert bool(made.asked("logger")) != tells_times
    records = made.records("day" if not tells_times else "hour")
    if tells_times:
        assert [record.start for record in records] == [START]
    channels = {one.source.values[0].removeprefix("logger."): name for name, one in made.channels.items()}
    for column, (kind, mean, height, deviation) in truths.items():
        channel = channels[column]
        if len(records) == 1 and not made.asked(channel):
            found = records[0].values[channel]["mean"]
            if kind == "direction":  # over so few degrees, the mean of the angles is near that of the vectors
                assert abs((found - mean + 180) % 360 - 180) < 1
            else:
                assert found == approx(mean, rel=1e-4)
            assert made.channels[channel].height.values == [height] * bool(height)
            assert not deviation or records[0].values[channel]["std"] == approx(deviation, rel=1e-3)


def test_what_is_no_mean_of_the_air_is_not_compared(draft):
    names = {
        "Dir (deg)": 350,
        "Gust Dir (deg)": 90,
        "Temp in °C": 5,
        "Dew point (°C)": -9,
        "In Temp (°C)": 20,
        "Ambient Temp (°C)": 5,
        "Stator Temp (°C)": 60,
    }
    made = draft(table(**{name: [value] * 20 for name, value in names.items()}))
    assert [name for name, one in made.channels.items() if one.qc.compare is None] == [
        "Dir",
        "Temp_in_C",
        "Ambient_Temp",
    ]
    assert not any("disagrees" in fields["flags"] for fields in made.hour()[1].values())
