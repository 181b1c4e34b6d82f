"""`daqd init`, and the WRA data model in both directions."""

import json
import re

import jsonschema
import pytest
import yaml

from daqd.errors import InputError
from daqd.history import open_records
from daqd.readers.draft import draft_from
from daqd.station.load import load_station
from daqd.times import FOREVER, MINUTE, parse_time
from tests.support.commands import command
from tests.support.files import make_station, public_data, write_station


def drafted(folder, source):
    if isinstance(source, str):
        (folder / "source.txt").write_text(source)
        source = folder / "source.txt"
    return make_station(folder, draft_from(source, None))


def test_init_writes_a_valid_file_with_its_schema_and_overwrites_nothing(tmp_path):
    path = tmp_path / "new" / "station.yaml"
    command("init", path)
    assert list(load_station(path).channels) == ["ws10", "wd10"]
    schema = path.parent / re.match(r"# yaml-language-server: \$schema=(.*)", path.read_text())[1]
    jsonschema.validate(yaml.safe_load(path.read_text()), json.loads(schema.read_text()))
    with pytest.raises(InputError, match="exists already"):
        command("init", path)


def test_the_examples_in_its_comments_are_valid_too(tmp_path, monkeypatch):
    monkeypatch.setenv("INFLUX_TOKEN", "x")
    station = make_station(tmp_path, re.sub(r"(?m)^( *)# (?= *\w+:)", r"\1", command("init", "-")))
    assert (len(station.instruments), len(station.derived), len(station.outputs)) == (2, 1, 2)


def test_a_draft_from_a_toa5_header(tmp_path):
    station = drafted(tmp_path, public_data("mast/demo_mast_2016-03_toa5.dat"))
    logger, top = station.instruments["logger"], station.channels["Spd80mN"]
    assert (logger.every, logger.stamp, logger.sentinels) == (10 * MINUTE, "end", ())
    assert (top.std, top.max, top.height.values) == ("logger.Spd80mNStd", "logger.Spd80mNMax", [80])
    quantities = ["wind_speed"] * 6 + ["wind_direction"] * 3
    assert [channel.quantity for channel in station.channels.values()] == [
        *quantities,
        "temperature",
        "humidity",
        "pressure",
        "rain",
        "voltage",
        *["wind_speed"] * 3,  # the pairs
    ]


@pytest.mark.parametrize(
    "name",
    [
        "mast/nrg_symphoniepro_bench.txt",
        "mast/demo_mast_windographer.txt",
        "stability/caldern_2m_10m.csv",
        "solar/midc_m2_20181014.txt",
    ],
)
def test_a_draft_replays_its_file_unedited(tmp_path, name):
    with open_records(drafted(tmp_path, public_data(name)), [str(public_data(name))]) as source:
        assert next(iter(next(source.records("hour")).values.values()))["n"] > 1


def test_odd_column_names_stay_names(tmp_path, monkeypatch):
    monkeypatch.setenv("WHO", "secret")
    names = 'time,no,"a: {b} #c",${WHO},Größe,größe!,Wind speed 10m (kts),LWd'
    station = drafted(tmp_path, f"{names}\n2026-03-01 00:00,1,2,3,4,5,3600,7\n".replace("3600", "36"))
    with open_records(station, [str(tmp_path / "source.txt")]) as source:
        values = next(source.records("min10")).values
    assert [fields["mean"] for fields in values.values()] == pytest.approx([1, 2, 3, 4, 5, 18.52, 7])
    assert station.channels["LWd"].quantity == "other"
    assert b"secret" not in station.recipe()


def test_what_the_file_cannot_tell_is_left_as_a_question(tmp_path):
    (tmp_path / "a.csv").write_text("time,v\n01/02/2026 00:00,1\n")
    assert re.search("TO DO: .*day", draft_from(tmp_path / "a.csv", None).replace("\n  #", ""))


def test_the_public_wra_model(tmp_path):
    channels = drafted(tmp_path, public_data("mast/demo_mast_wra_data_model.json")).channels
    assert len(channels) == 17
    assert channels["ws60"].best_of == ("Spd60mN", "Spd60mS")
    assert [channels[name].boom.values for name in ("Spd60mN", "Spd60mS")] == [[0], [180]]
    assert not channels["Spd80mN"].calibration  # the logger had applied it
    assert not channels["Dir78mS"].north
    assert channels["Spd60mS"].height.values == [60]  # the logger itself was told 40
    history = channels["Spd40mS"].calibration
    slope, offset = history.at(parse_time("2016-03-01")).line
    assert slope * (0.0459 * 200 + 0.2554) + offset == pytest.approx(0.04591 * 200 + 0.25539, rel=1e-9)
    assert history.at(parse_time("2017-01-04T18:00")).line == (1, 0)


def point(name, kind, configs, **more):
    for config in configs:
        config["column_name"] = [{"column_name": "v", "statistic_type_id": "avg"}]
    return {
        "name": name,
        "measurement_type_id": kind,
        "height_m": 10,
        "logger_measurement_config": configs,
        **more,
    }


def test_a_model_with_raw_pulses_a_swapped_sensor_and_a_turned_vane(tmp_path):
    first, swap = {"date_from": "2026-01-01T00:00:00"}, "2026-02-01T00:00:00"
    sensors = [
        first | {"date_to": swap, "calibration": [{"slope": 0.5, "offset": 0.2}]},
        {"date_from": swap, "calibration": [{"slope": 0.25, "offset": 0.1}]},
    ]
    points = [
        point(
            "cup",
            "wind_speed",
            [first | {"slope": 1, "offset": 0, "measurement_units_id": "Hz"}],
            sensor=sensors,
        ),
        point(
            "vane",
            "wind_direction",
            [first | {"offset": 10, "date_to": swap}],
            mounting_arrangement=[first | {"vane_dead_band_orientation_deg": 350}],
        ),
    ]
    logger = {"offset_from_utc_hrs": -5, "averaging_period_minutes": 10, "timestamp_is_end_of_period": False}
    model = {
        "measurement_location": [{"name": "a", "logger_main_config": [logger], "measurement_point": points}]
    }
    station = drafted(tmp_path, json.dumps(model))
    (tmp_path / "rows.csv").write_text("time,v\n2026-01-31 23:50,10\n2026-02-01 00:00,10\n")
    with open_records(station, [str(tmp_path / "rows.csv")]) as source:
        before, after = source.records("min10")
    assert after.start == parse_time("2026-02-01T05:00")
    assert (before.values["cup"]["mean"], after.values["cup"]["mean"]) == pytest.approx((5.2, 2.6))
    assert (before.values["vane"]["mean"], after.values["vane"].get("mean")) == (pytest.approx(350), None)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"measurement_location": [{"name": 1}]}', r"\$.measurement_location\[0\].name"),
        ('{"measurement_location": [\n\n,]}', ":3: not a valid"),
        (
            '{"measurement_location": [{"measurement_point": [{"logger_measurement_config": '
            '[{"column_name": [{"statistic_type_id": "AVG"}]}]}]}]}',
            "'AVG'.*statistic_type_id",
        ),
        ('{"measurement_location": [', "not a valid WRA data model"),
        (
            json.dumps({"measurement_location": [{"name": n, "measurement_point": []} for n in "ab"]}),
            "--location: a, b",
        ),
    ],
)
def test_a_wrong_model(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        drafted(tmp_path, text)


MAST = """
station: {id: hill, latitude: 45.75, longitude: 14.05}
instruments:
  box: {driver: {protocol: text, separator: ",", fields: [a, b, c]}}
channels:
  ws:
    from: box.a
    quantity: wind_speed
    height: [10, {since: 2026-06-01, value: 12}]
    calibration: [{slope: 0.5, offset: 0.2}, {since: 2026-03-01, slope: 0.4, offset: 0.3}]
  wd: {from: box.b, quantity: wind_direction, height: 10, north: -12}
  x: {from: box.c, unit: ppm, calibration: {polynomial: [0, 1, 2]}}
"""


def test_our_model_is_valid_and_says_that_its_calibrations_are_applied(tmp_path):
    text = command("export", write_station(tmp_path, MAST), "--format", "wra")
    schema = json.loads(public_data("schemas/iea43_wra_data_model.schema.json").read_text())
    jsonschema.validate(model := json.loads(text), schema)
    low, high, *_ = model["measurement_location"][0]["measurement_point"]
    assert [(one["slope"], one["date_to"]) for one in low["logger_measurement_config"]] == [
        (0.5, "2026-03-01T00:00:00"),
        (0.4, "2026-06-01T00:00:00"),
    ]
    assert (low["height_m"], high["height_m"]) == (10, 12)
    again = drafted(tmp_path, text)
    assert not any(channel.calibration or channel.north for channel in again.channels.values())
    assert (again.channels["ws_12m"].source.at(FOREVER), again.instruments["logger"].stamp) == (
        "logger.ws_mean",
        "end",
    )


def test_booms_and_pairs_come_back_from_our_model(tmp_path):
    text = """
        station: {id: m, latitude: 1, longitude: 1}
        instruments: {l: {driver: file, every: 10m}}
        channels:
          a: {from: l.a, quantity: wind_speed, height: 80, boom: 45}
          b: {from: l.b, quantity: wind_speed, height: 79.5, boom: 225}
          low: {from: l.c, quantity: wind_speed, height: 60}
          best: {best_of: [a, b]}
    """
    again = drafted(tmp_path, command("export", write_station(tmp_path, text), "--format", "wra"))
    found = {name: (one.boom.values, one.best_of) for name, one in again.channels.items()}
    assert found == {"a": ([45], ()), "b": ([225], ()), "low": ([], ()), "ws80": ([], ("a", "b"))}


def test_a_model_needs_a_position(tmp_path):
    with pytest.raises(InputError, match="latitude"):
        command("export", write_station(tmp_path, "station: {id: x}"), "--format", "wra")
