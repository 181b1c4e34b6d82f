"""Where a table's header and rows are, and which rows are meant. The data are made up."""

import pytest

from daqd.errors import InputError
from daqd.times import format_time

ROWS = "2026-03-13 00:00,4,1\n2026-03-13 00:10,6,2\n"
FORMS = {
    "a comment as wide as the header": f"# Trial, Northtown, XY\n\nTime,Speed,Temp\n{ROWS}",
    "a line break in a cell": "Time,Note,Speed,Temp\n"
    '2026-03-13 00:00,"new\n\n2 cups",4,1\n2026-03-13 00:10,,6,2\n',
    "a line break in a name": f'Time,"Speed\n(m/s)",Temp\n{ROWS}',
    "a legend below": f"Time,Speed,Temp\n{ROWS}\nSpeed: at the top, as a mean (m/s)\n"
    "\nMade by the Hill office, 2026\n",
    "sections below": f"Time,Speed,Temp\n{ROWS}[Cup;1]\nslope=0,045\n",
    "names of two lines": f",Wind,Air\nTime,Speed,Temp\n{ROWS}",
    "padded to the title": f"a,b,c,d,e,f,g,h\nx,1,2,3,4,5,6,7\nTime,Speed,Temp\n{ROWS}".replace(
        "\n", ",,,,,\n"
    ),
}


def speeds(records):
    return [record.values["ws"].get("mean") for record in records]


@pytest.mark.parametrize("form", FORMS)
def test_each_layout_is_read_without_a_warning(replay, caplog, form):
    assert speeds(replay(FORMS[form])) == [4, 6]
    assert caplog.text == ""


@pytest.mark.parametrize("form", FORMS)
def test_each_layout_is_drafted_with_its_names(draft, form):
    assert [channel.quantity for channel in draft(FORMS[form]).channels.values()] == [
        "wind_speed",
        "temperature",
    ]


def test_statistics_under_a_merged_cell(draft):
    made = draft("Time,WS 80m,,,Temp\n,Avg,Max,SD,Avg\n2026-03-13 00:00,5,7,0.5,1\n")
    fields = made.hour()[1]["WS_80m"]
    assert (fields["mean"], fields["max"], fields["std"]) == (5, 7, 0.5)


@pytest.mark.parametrize("chunk", range(60, 100, 7))
def test_a_line_break_in_a_cell_at_the_end_of_a_batch(replay, monkeypatch, chunk):
    monkeypatch.setattr("daqd.readers.text.file._CHUNK", chunk)
    rows = "".join(f'2026-03-13 00:{n}0,"a\nb",{n},1\n' for n in range(6))
    assert speeds(replay(f"Time,Note,Speed,Temp\n{rows}")) == list(range(6))


def test_a_stray_quote_swallows_no_row(replay, caplog):
    text = 'Time,Note,Speed,Temp\n2026-03-13 00:00,"a,2,1\n2026-03-13 00:10,,4,1\n2026-03-13 00:20,b",6,1\n'
    assert speeds(replay(text)) == [4, 6]
    assert "skipped 1 row(s)" in caplog.text


def test_rows_after_a_gap_are_no_trailer(replay, caplog):
    assert speeds(replay(f"Time,Speed,Temp\n{ROWS}\nsoon,7,1\n")) == [4, 6]
    assert "skipped 1 row(s) whose time" in caplog.text


@pytest.mark.parametrize(
    ("names", "cells"),
    [
        ("Date,Time", "3/13/2026,1:00p"),
        ("Datum,Uhrzeit", "13. Mär 2026,13:00"),
        ("Fecha,Hora", "20260313,13"),
        ("Jahr,Monat,Tag,Stunde", "2026,3,13,13"),
        ("YYYYMMDD,HH", "20260313,13"),
        ("MESS_DATUM", "2026031313"),
        ("Year,DOY,EST", "2026,72,800"),
        ("All times are in UTC+2\nTime", "2026-03-13 15:00"),
        ("Exported 2026-04-01 12:00 CET\nTime", "2026-03-13 13:00"),
    ],
)
def test_more_forms_of_time(replay, names, cells):
    (record,) = replay(f"{names},Speed,Temp\n{cells},4,1\n")
    assert format_time(record.start) == "2026-03-13T13:00:00Z"


def turbines(order):
    rows = [
        f"{name},2026-03-13 00:{n}0,{speed},1\n" for name, speed in (("T01", 4), ("T02", 6)) for n in range(3)
    ]
    return "Turbine,Time,Speed,Temp\n" + "".join(sorted(rows, key=order))


@pytest.mark.parametrize("order", [str, lambda row: row[4:]], ids=["by turbine", "by time"])
def test_a_file_of_several_turbines(replay, draft, order):
    with pytest.raises(InputError, match="2 series, which 'Turbine' tells apart: T01, T02"):
        replay(turbines(order))
    assert speeds(replay(turbines(order), driver="rows: {Turbine: T02}")) == [6, 6, 6]
    with pytest.raises(InputError, match="no row has 'T2' in 'Turbine'; did you mean 'T02'"):
        replay(turbines(order), driver="rows: {Turbine: T2}")
    made = draft(turbines(order))
    assert made.hour()[1]["Speed"]["mean"] == 4
    assert "T01, T02" in made.asked("logger")


def test_rows_that_complete_each_other_are_one_series(replay):
    rows = "".join(f"cup,2026-03-13 00:{n}0,4,\nair,2026-03-13 00:{n}0,,1\n" for n in range(2))
    assert speeds(replay(f"Sensor,Time,Speed,Temp\n{rows}")) == [4, 4]


@pytest.mark.parametrize(
    ("header", "warning"),
    [
        ("Time,Speed (mph) at 10m,Temp", "set unit: mph"),
        ("Time,Speed_kts,Temp", "set unit: kn"),
        ("Speed Units: km/h\nTime,Speed,Temp", "set unit: km/h"),
        ("Time,Speed,Temp\n,0.1 m/s,", "slope: 0.1"),
        ("Time,Speed [°C],Temp", "is it the right column?"),
    ],
)
def test_a_channel_that_contradicts_the_files_unit(replay, caplog, header, warning):
    column = next(line for line in header.splitlines() if line.startswith("Time")).split(",")[1]
    station = f"""
    station: {{id: x}}
    instruments: {{logger: {{driver: file}}}}
    channels: {{ws: {{from: "logger.{column}", quantity: wind_speed}}}}
    """
    replay(f"{header}\n{ROWS}", station=station)
    assert warning in caplog.text


def test_rows_that_a_logger_ends_early_are_read(replay, caplog):
    rows = [f"2026-03-13 {n:02}:00,{n}" + ",1" * (n % 4 == 0) for n in range(20)]
    assert speeds(replay("\n".join(["Time,Speed,Temp", *rows, ""]), instrument="every: 1h")) == [*range(20)]
    assert "skipped" not in caplog.text


def test_rows_that_turn_short_for_good_may_have_lost_any_column(replay, caplog):
    rows = [f"2026-03-13 {n:02}:00,{n}" + ",1" * (n < 4) for n in range(20)]
    assert speeds(replay("\n".join(["Time,Speed,Temp", *rows, ""]), instrument="every: 1h")) == [0, 1, 2, 3]
    assert "skipped 16 row(s)" in caplog.text


def test_a_time_columns_own_zone_counts_before_the_titles(replay):
    text = "Time zone: UTC+2\nLocal time,Time (UTC),Speed,Temp\n2026-03-13 02:00,2026-03-13 00:00,4,1\n"
    assert [format_time(record.start) for record in replay(text)] == ["2026-03-13T00:00:00Z"]


def test_the_time_of_a_gust_is_not_the_rows(draft):
    rows = "".join(f",2026-03-{day},9,13:2{day % 10},5\n" for day in (13, 14))
    made = draft(f",Date,Max gust (m/s),Time of max gust,9am Temperature (°C)\n{rows}")
    assert [format_time(record.start)[:13] for record in made.records("day")] == [
        "2026-03-13T00",
        "2026-03-14T00",
    ]
    assert made.station.instruments["logger"].stamp == "start"


def test_rows_that_share_a_cut_time_are_spread_over_it(replay):
    station = """
station: {id: hill}
instruments: {logger: {driver: file, every: 10s}}
channels: {ws: {from: logger.Speed, quantity: wind_speed}}
tables: {s30: {every: 30s}}
"""
    text = "Time,Speed\n" + "".join(f"2026-03-13 00:0{n // 6},{n}\n" for n in range(12))
    assert speeds(replay(text, station=station, table="s30")) == [1, 4, 7, 10]


@pytest.mark.parametrize(
    ("title", "hour"),
    [
        ("Zeitzone: MEZ", 11),
        ("Time zone: GMT+1 (no DST)", 11),
        ("Timezone: Etc/GMT+5", 17),
        ("Times are local (UTC+10)", 2),
        ("UTC offset: -300 min", None),
        ("Times in UTC minus 5 hours", None),
        ("Times are in CET/CEST", None),
        ("Times: UTC +5 hours 30 min", None),
    ],
)
def test_a_titles_zone_is_understood_whole_or_asked(draft, title, hour):
    made = draft(f"{title}\nTime,Speed\n2026-03-13 12:00,5\n")
    assert ("zone" in made.asked("logger")) == (hour is None)
    assert hour is None or made.hour()[0] == f"2026-03-13T{hour:02}:00:00Z"


def test_a_title_tells_a_height_and_the_mark_for_no_reading(draft):
    title = "Anemometer height: 10 m\nMissing value: -1\nTime,Wind speed (m/s),Temp (°C)\n"
    made = draft(f"{title}2026-03-13T00:00Z,4,-1\n2026-03-13T00:10Z,6,15\n")
    assert [one.height.values for one in made.channels.values()] == [[10], []]
    assert made.hour()[1]["Temp"]["mean"] == 15


@pytest.mark.parametrize(
    ("names", "row", "question"),
    [
        ("Date,Interval", "2026-03-13,{n:02}:00-{later:02}:00", "No date and time"),
        ("received,measured", "2026-03-14T{n:02}:05Z,2026-03-13T{n:02}:00Z", "'measured' holds times too"),
        ("Time,z", "2026-03-13T{third:02}:00Z,{turn}", "3 series, which 'z'"),
        ("Time,Station", "2026-03-13T{n:02}:00Z,{turn}", "3 series, which 'Station'"),
        ("Time", "2026-03-13T{third:02}:00Z", "share their time"),
    ],
)
def test_rows_whose_time_or_owner_is_in_doubt(draft, names, row, question):
    rows = (f"{row.format(n=n, later=n + 1, third=n // 3, turn=n % 3 + 1)},{n}\n" for n in range(9))
    assert question in draft(f"{names},Speed\n{''.join(rows)}").asked("logger")
