"""One small table, made up for these tests, as people and programs save it."""

import gzip

import pytest

from daqd.errors import InputError
from daqd.station.load import load_station
from daqd.times import format_time
from tests.support.files import make_station, write_station

ROWS = [
    ("2026-03-13 23:40:00", "5.5", "-1.25"),
    ("2026-03-13 23:50:00", "6.25", ""),
    ("2026-03-14 00:00:00", "7", "0.5"),
]
EXPECTED = [
    ("2026-03-13T23:40:00Z", 5.5, -1.25),
    ("2026-03-13T23:50:00Z", 6.25, None),
    ("2026-03-14T00:00:00Z", 7, 0.5),
]


def table(header="Time,Speed,Temp", separator=",", end="\n", missing="", cell=str, times=None):
    rows = [(time, *row[1:]) for time, row in zip(times or [row[0] for row in ROWS], ROWS, strict=True)]
    lines = [separator.join(cell(text or missing) for text in row) for row in rows]
    return "".join(line + end for line in [*header.splitlines(), *lines])


def means(records):
    return [(format_time(r.start), r.values["ws"].get("mean"), r.values["t"].get("mean")) for r in records]


CLEAN = table()
WITH_UNITS = table("Time,Speed [m/s],Temp (°C)")
TOA5 = '"TOA5","hill","CR1000","1","OS","CPU:a.CR1","1","T"\n'
TOA5 += '"TIMESTAMP","Speed","Temp"\n"TS","m/s","Deg C"\n"","Avg","Avg"'
FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": WITH_UNITS.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "windows code page": WITH_UNITS.encode("cp1252"),
    "gzipped": gzip.compress(CLEAN.encode("utf-16")),
    "crlf": table(end="\r\n"),
    "cr": table(end="\r"),
    "no last line end": CLEAN.rstrip(),
    "tabs": table("Time\tSpeed\tTemp", "\t"),
    "semicolons and decimal commas": table("Time;Speed;Temp", ";", cell=lambda text: text.replace(".", ",")),
    "quoted decimal commas": table(cell=lambda text: '"' + text.replace(".", ",") + '"'),
    "spaces": table("Time Speed Temp", "   ", missing="NaN", cell=lambda text: text.replace(" ", "T")),
    "excel's sep line": "sep=;\n" + table("Time;Speed;Temp", ";"),
    "title rows": "Hill mast, March 2026,,\nExported 2026-04-01 12:00\n\n" + CLEAN,
    "blank rows": table(end="\n\n,,\n"),
    "comments": "# made up\n" + CLEAN + "# the end\n",
    "stray spaces": table(" Time , Speed ,Temp ", cell=lambda text: f" {text}\u00a0"),
    "letter case": table("TIME,speed,TEMP"),
    "units row": table("Time,Speed,Temp\n,m/s,°C"),
    "trailing separators": table(end=",\n"),
    "newest first": "\n".join([CLEAN.splitlines()[0], *CLEAN.splitlines()[:0:-1]]),
    "joined with its header": CLEAN + "\ufeff" + CLEAN,
    "zeros from a power cut": CLEAN.replace("\n2026-03-14", "\n\0\0\0\0" + "2026-03-14"),
    "unicode minus": CLEAN.replace("-1.25", "−1.25"),
    "toa5": table(TOA5, end="\r\n", missing='"NAN"', times=[f'"{row[0]}"' for row in ROWS]),
    "toa5 without quotes": table(TOA5.replace('"', ""), missing="NAN"),
    "toa5 with a title": table(TOA5.replace("\n", "\nHill mast,,\n", 1), missing="NAN"),
    "toa5 joined": 2 * table(TOA5, missing="NAN"),
    "windographer": "Created by Windographer 4\n\nTime stamps indicate the beginning of the time step.\n\n"
    + table("Date/Time\tSpeed\tTemp", "\t"),
    **{
        f"missing as {mark}": table(missing=mark)
        for mark in ("NA", "#N/A", "null", "-9999", "-7999.0", "INF")
    },
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_result_without_a_warning(replay, caplog, form):
    records = replay(FORMS[form])
    assert means(records) == EXPECTED
    assert records == replay(CLEAN)
    assert caplog.text == ""


TIMES = {
    "iso": ("", "Time", ["2026-03-13T23:40Z", "2026-03-13T23:50:00.000Z", "2026-03-14T00:00:00Z"]),
    "offsets": ("", "Time", ["2026-03-14T00:40+01:00", "2026-03-13 16:50:00 -0700", "2026-03-14"]),
    "abbreviations": ("", "Time", ["2026-03-14 00:40 CET", "2026-03-13 23:50 UTC", "2026-03-13 17:00 MST"]),
    "named zones": ("", "Time", [f"2026-03-14 {t} Asia/Tokyo" for t in ("08:40", "08:50", "09:00")]),
    "zone in the header": ("", "Time (UTC+1)", ["2026-03-14 00:40", "2026-03-14 00:50", "2026-03-14 01:00"]),
    "zone with a fraction": ("", "Time (UTC+5.5)", [f"2026-03-14 5:{m}0" for m in "123"]),
    "zone with a minus sign": (
        "",
        "Local time (UTC−2)",
        [f"2026-03-13 {t}" for t in ("21:40", "21:50", "22:00")],
    ),
    "zone in the title": (
        "",
        "Time zone:,UTC+01:00,\nTime",
        [f"2026-03-14 {t}" for t in ("0:40", "0:50", "1:00")],
    ),
    "zone in a column": (
        "",
        "Date,Time,tz_cd",
        ["2026-03-13,18:40,EST", "2026-03-13,19:50,EDT", "2026-03-13,20:00,America/New_York"],
    ),
    "am or pm in a column": (
        "",
        "Date,Time,Half",
        ["3/13/26,11:40,PM", "3/13/26,11:50,pm", "3/14/26,12:00,AM"],
    ),
    "beside the time of a gust": ("", "TMx,Time", [f"2026-03-13 20:00,{row[0]}" for row in ROWS]),
    "beside local time": ("", "Local time,UTC time", [f"2026-03-13 20:00,{row[0]}" for row in ROWS]),
    "hhmmss": ("", "Date,Time", ["20260313,234000", "20260313,235000", "20260314,000000"]),
    "dots, month first": ("", "Time", ["03.13.2026 23:40", "03.13.2026 23:50", "03.14.2026 00:00"]),
    "unix, whatever the zone": ("timezone: UTC+3", "time", ["1773445200", "1773445800", "1773446400"]),
    "zone set": ("timezone: Australia/Darwin", "Time", [f"2026-03-14 9:{m}0" for m in "123"]),
    "24:00": ("", "Time", ["2026-03-13 23:40", "2026-03-13 23:50", "2026-03-13 24:00"]),
    "day first": ("", "Time", ["13/03/2026 23:40", "13/03/2026 23:50", "14/03/2026"]),
    "month first": ("", "Time", ["3/13/26 11:40 PM", "3/13/26 11:50:00 pm", "3/14/26 12:00 AM"]),
    "dots": ("", "Time", ["13.03.2026 23:40", "13. 3. 2026 23.50", "14.03.26 00:00"]),
    "month names": ("", "Time", ["13-Mar-2026 23:40", '"March 13, 2026 23:50"', "14MAR2026:00:00:00"]),
    "compact": ("", "TIMESTAMP_START", ["202603132340", "202603132350", "202603140000"]),
    "date and time": ("", "Date,Time", ["2026/03/13,23:40", "2026/03/13,23:50", "2026/03/13,24:00:00"]),
    "time before date": ("", "Zeit,Datum", ["23:40,13.03.2026", "23:50,13.03.2026", "0:00,14.03.2026"]),
    "a date with its midnight": (
        "",
        "Date,Time",
        ["2026-03-13 00:00,23:40", "2026-03-13 00:00,23:50", "2026-03-14 00:00,00:00"],
    ),
    "parts": ("", "Year,Month,Day,Hour,Min", ["2026,3,13,23,40", "2026,3,13,23,50", "2026,3,14,0,0"]),
    "day of year": ("", "Year,DOY,HHMM", ["2026,72,2340", "2026,72,2350", "2026,72,2400"]),
    "decimal hours": ("", "Year,DOY,Hour", ["2026,72,23.667", "2026,72,23.833", "2026,73,0"]),
    "fractional day of year": ("", "Year,DOY", ["2026,72.9861", "2026,72.9931", "2026,73"]),
    "spreadsheet days": (
        "time: {column: T, epoch: 1899-12-30, unit: 1d}",
        "T",
        ["46094.98611", "46094.99306", "46095"],
    ),
    "unix": ("", "time", ["1773445200", "1773445800", "1773446400"]),
    "format": ("time: {column: T, format: '%y%j %Hh%M'}", "T", ["26072 23h40", "26072 23h50", "26073 00h00"]),
}


@pytest.mark.parametrize("form", TIMES)
def test_each_form_of_time(replay, form):
    driver, header, times = TIMES[form]
    # Without `stamp` nothing snaps a time that is a little off.
    assert (
        means(replay(table(f"{header},Speed,Temp", times=times), driver=driver, instrument="every: 10m"))
        == EXPECTED
    )


def test_a_file_without_a_header(replay):
    assert means(replay(table(""), driver="columns: [when, Speed, Temp]")) == EXPECTED


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        ("5,125;9.5", "5,5;9.125", [(5.125, 9.5), (5.5, 9.125)]),
        ("1.013;9,5", "998;9,125", [(1013, 9.5), (998, 9.125)]),
        ("1.013;9", "1.013,5;9", [(1013, 9), (1013.5, 9)]),
        ("5,125;9", "5,250;9", [(5.125, 9), (5.25, 9)]),
    ],
)
def test_each_column_shows_its_own_decimal_mark(replay, first, second, expected):
    station = (
        "station: {id: x}\ninstruments: {l: {driver: file}}\nchannels: {ws: {from: l.a}, t: {from: l.b}}"
    )
    records = replay(f"Time;a;b\n2026-03-13 23:40;{first}\n2026-03-13 23:50;{second}\n", station=station)
    assert [row[1:] for row in means(records)] == expected


def test_a_row_with_a_hole_from_a_power_cut_is_not_spliced(replay, caplog):
    records = replay(CLEAN.replace("6.25,", "6" + 64 * "\0" + "1.5,3"))
    assert means(records) == [EXPECTED[0], EXPECTED[2]]
    assert "skipped 1 row(s) that do not have 3 cells, first on line 3" in caplog.text


@pytest.mark.parametrize(("end", "last"), [("1", None), ("1\n", 1), ("12.5", 12.5)])
def test_a_last_cell_that_was_cut_short(replay, caplog, end, last):
    rows = "".join(f"2026-03-13 {n // 6:02}:{n % 6}0,5,12.5\n" for n in range(12))
    records = replay(f"Time,Speed,Temp\n{rows}2026-03-13 02:00,6,{end}")
    assert means(records)[-1][1:] == (6, last)
    assert ("cut short, first on line 14" in caplog.text) == (last is None)


def test_a_format_needs_the_year(replay):
    with pytest.raises(InputError, match="a form with the year"):
        replay(CLEAN, driver="time: {column: Time, format: '%H:%M'}")


def test_a_sign_in_a_name_counts(replay):
    with pytest.raises(InputError, match="no column 'Speed'"):
        replay(table("Time,Speed*,Temp"))


def test_a_declared_sentinel(replay):
    records = replay(table(missing="-99.99"), instrument="every: 10m, stamp: start, sentinels: [-99.99]")
    assert means(records) == EXPECTED
    assert "sentinel" in records[1].values["t"]["flags"]


def test_day_or_month_first_is_never_guessed(replay):
    text = table(times=["01/02/2026 00:00", "01/02/2026 00:10", "01/02/2026 00:20"])
    with pytest.raises(InputError, match=r"file0.txt:2: .*'01/02/2026'.*'date_order'.* dmy or mdy"):
        replay(text)
    assert means(replay(text, driver="date_order: mdy"))[0][0] == "2026-01-02T00:00:00Z"
    assert means(replay(text.replace("Time", "Time (dd/mm/yyyy)")))[0][0] == "2026-02-01T00:00:00Z"
    assert means(replay(text + "13/02/2026 00:00,1,1\n"))[0][0] == "2026-02-01T00:00:00Z"


def autumn(*clocks):
    return "Time,Speed,Temp\n" + "".join(f"2026-10-25 {clock},{n},1\n" for n, clock in enumerate(clocks))


def starts(records):
    return [format_time(record.start)[11:16] for record in records]


BERLIN = "timezone: Europe/Berlin"


@pytest.mark.parametrize("chunk", [50, 1 << 18])
@pytest.mark.parametrize("order", [1, -1])
def test_the_order_of_the_rows_settles_the_repeated_hour(replay, monkeypatch, chunk, order):
    monkeypatch.setattr("daqd.readers.text.file._CHUNK", chunk)
    header, *lines = autumn("01:30", "02:00", "02:30", "02:00", "02:30", "03:00").splitlines()
    records = replay("\n".join([header, *lines[::order]]), driver=BERLIN)
    assert starts(records) == ["23:30", "00:00", "00:30", "01:00", "01:30", "02:00"]
    assert [record.values["ws"]["mean"] for record in records] == [0, 1, 2, 3, 4, 5]


def test_hourly_rows_through_the_repeated_hour(replay):
    assert starts(replay(autumn("01:00", "02:00", "02:00", "03:00"), driver=BERLIN)) == [
        "23:00",
        "00:00",
        "01:00",
        "02:00",
    ]


def test_one_pass_through_the_repeated_hour_needs_a_setting(replay):
    text = autumn("01:50", "02:10", "03:00")
    with pytest.raises(InputError, match=r"file0.txt:3: 2026-10-25 02:10:00 came twice .* 'repeated_hour'"):
        replay(text, driver=BERLIN)
    for choice, middle in {"first": ["00:10"], "second": ["01:10"], "skip": []}.items():
        assert starts(replay(text, driver=f"{BERLIN}, repeated_hour: {choice}")) == [
            "23:50",
            *middle,
            "02:00",
        ]


def test_a_time_that_spring_leaps_over_is_skipped(replay, caplog):
    text = table(times=["2026-03-29 01:50", "2026-03-29 02:10", "2026-03-29 03:00"])
    assert starts(replay(text, driver=BERLIN)) == ["00:50", "01:00"]
    assert "skipped 1 row(s) in the hour that Europe/Berlin leaps over" in caplog.text


def test_rows_and_cells_left_out_are_counted_with_their_first_line(replay, caplog):
    faults = "2026-03-14 00:10:00,1\n2026-02-30 00:00:00,1,1\nsoon,1,1\n2026-03-14 00:20:00,fast,1\n"
    assert means(replay(CLEAN + faults)) == [*EXPECTED, ("2026-03-14T00:20:00Z", None, 1)]
    assert [message.partition("file0.txt: ")[2] for message in caplog.messages] == [
        "skipped 1 row(s) that do not have 3 cells, first on line 5",
        "skipped 2 row(s) whose time cannot be read, first on line 6",
        "skipped 1 cell(s) of 'Speed' that are not numbers, first on line 8",
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (table("Time,Sped,Temp"), "no column 'Speed' for channel ws; did you mean 'Sped'"),
        (table("Time,Speed,Speed"), "'Speed' could be either of the columns 2"),
        (table(times=["1", "2", "3"]), "file0.txt:2: found no date and time"),
        (table(times=[f"{row[0]} IST" for row in ROWS]), "'IST' does not tell the time zone"),
        (CLEAN + table("Time,Hum,Pres"), "file0.txt:5: a second header"),
        (CLEAN + table("Time,No,Speed,Temp", times=[f"{row[0]},1" for row in ROWS]), ":5: a second header"),
        (table("Time,Speed,Temp\n,m/s,C") + table("Time,Speed,Temp\n,km/h,C"), ":7: a second header"),
        (CLEAN + table("Time,Temp,Speed"), "file0.txt:5: a second header, with other columns"),
        ('Time,Speed,Temp\n2026-03-13 23:40,"1,234",5\n', "could mark decimals or thousands"),
        ("Time;Speed;Temp\n2026-03-13 23:40;1.013;5\n2026-03-13 23:50;998;5\n", ":2: the point in '1.013'"),
        ("Time;Speed;Temp\n2026-03-13 23:40;5,5;5\n2026-03-13 23:50;5.125;5\n", ":3: the point in '5.125'"),
        ("Time;Speed;Temp\n2026-03-13 23:40;5,125;5.5\n", ":2: the comma in '5,125'"),
        (table("Time (local),Speed,Temp"), "'local' in the header does not tell the time zone"),
        (table("Time (CET/CEST),Speed,Temp"), "'CET/CEST' in the header"),
        ("Time zone: Alpine\n" + CLEAN, "'Alpine' in the header"),
        (table(times=["26.03.13 23:40", "26.03.13 23:50", "26.03.14 00:00"]), "dmy or ymd"),
        (table("Date,Uhr,Speed,Temp", times=[f"2026-03-13,00{m}0" for m in "123"]), "found no date and time"),
        (
            table("Date,Time,Speed,Temp", times=[f"2026-03-13,10.{m}0" for m in "123"]),
            "found no date and time",
        ),
        ("Time,Speed,Temp\n", "holds no readings"),
        (b"PK\x03\x04abc", "spreadsheet"),
        pytest.param("x" * 2_000_000, "a line is longer than the limit", id="endless line"),
        ('{"measurement_location": []}', "daqd init --from"),
    ],
)
def test_a_file_that_cannot_be_read_gets_one_message(replay, content, message):
    with pytest.raises(InputError, match=message):
        replay(content)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_the_station_file_gets_the_same_care(tmp_path, encoding):
    text = "station:\n  id: hill\n  name: Hügel\n"
    clean = make_station(tmp_path, text)
    path = write_station(tmp_path, "")
    path.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert load_station(path) == clean
