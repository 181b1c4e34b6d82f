import pytest

from daqd.errors import InputError
from daqd.times import format_time
from tests.support.files import make_station, public_data
from tests.support.masts import logged

STATION = """
station: {{id: m}}
instruments: {{l: {{driver: {driver}, every: 10m, stamp: start}}}}
tables: {{min10: {{every: 10m}}}}
cleaning: {cleaning}
channels:
  ws1: {{from: l.Spd80mN, quantity: wind_speed}}
  ws10: {{from: [{{value: l.Spd80mS}}, {{since: 2017-10-01, value: l.Spare}}], quantity: wind_speed}}
  best: {{best_of: [ws1, ws10]}}
  wd: {{from: l.Dir58mS, quantity: wind_direction}}
"""
HEAD = "Sensor,Start,Stop,Reason\n"


def cleaned(folder, text, cleaning="log.csv", driver="file"):
    (folder / "log.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    return make_station(folder, STATION.format(cleaning=cleaning, driver=driver))


def periods(station):
    return {
        name: [
            (format_time(one.start)[:16], one.end and format_time(one.end)[:16], one.reason)
            for one in channel.exclude
        ]
        for name, channel in station.channels.items()
        if channel.exclude
    }


def test_brightwinds_log_finds_the_channels_by_their_fields(tmp_path):
    found = periods(cleaned(tmp_path, public_data("mast/demo_mast_cleaning.csv").read_bytes()))
    assert [len(found[name]) for name in ("ws1", "ws10", "wd")] == [9, 9, 10]
    assert found["wd"][-1] == ("2016-12-26T07:00", "2018-02-09T21:30", "Invalid")
    assert found["ws10"][-1] == (
        "2017-09-04T00:30",
        "2017-10-01T00:00",
        "Invalid",
    )  # then the spare took over


def test_it_applies_as_exclude_does(tmp_path):
    station = cleaned(tmp_path, HEAD + "ws1,2026-03-01 00:10,2026-03-01 00:20,a climber")
    records = logged(station, {"Spd80mN": [4, 4.1, 4.2], "Spare": 5, "Dir58mS": 0})
    assert [record.values["ws1"]["flags"] for record in records] == [[], ["excluded", "no_data"], []]
    assert records[1].values["best"]["mean"] == 5 and b"a climber" in station.recipe()


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (HEAD + "wd,2026-03-13 06:00,,Eis", {}),
        ("Notes\r\n\r\nREASON;stop;start;sensor\r\nEis;;13.03.2026 06:00;WD\r\n;;;\r\n".encode("utf-16"), {}),
        ("Data Column\tFlag Name\tStart Time\tEnd Time\nDir58mS\tEis\t3/13/2026 6:00 AM\t", {}),
        (HEAD + "l.Dir,2026-03-13 08:00+02:00,,Eis", {"driver": "{protocol: file, timezone: UTC+1}"}),
        (HEAD + "wd,2026-03-13 07:00,,Eis", {"driver": "{protocol: file, timezone: UTC+1}"}),
        (HEAD + "wd,2026-03-13 01:00,,Eis", {"cleaning": "{file: log.csv, timezone: UTC-5}"}),
    ],
)
def test_the_forms_that_a_log_is_saved_in(tmp_path, text, options):
    assert periods(cleaned(tmp_path, text, **options)) == {"wd": [("2026-03-13T06:00", None, "Eis")]}


def test_a_choice_stands_for_its_sensors_and_an_unknown_name_is_warned_of(tmp_path, caplog):
    station = cleaned(tmp_path, HEAD + "best,2026-03-01,2026-03-02,\nTemp,2026-03-01,,")
    assert list(periods(station)) == ["ws1", "ws10"]
    assert "'Temp' (line 3)" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,when\n", "no row with the headings"),
        (HEAD + "wd,2026-03-01", "log.csv:2: expected a sensor, a start and a stop"),
        (HEAD + "\nwd,2026-02-30,,", "log.csv:3: '2026-02-30' is no time"),
        (HEAD + "wd,2026-03-02,2026-03-01,", "log.csv:2: the stop is before the start"),
        (HEAD + "wd,01/03/2026,02/03/2026,", "date_order: dmy"),
        (HEAD + 'wd,2026-03-01,,"ice\nws1,2026-03-01 10:00,,', "quote above this line is not closed"),
    ],
)
def test_mistakes(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        cleaned(tmp_path, text)
