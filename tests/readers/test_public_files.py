"""Real loggers' files, against figures from brightwind, pandas and pvlib."""

import csv

import pytest

from daqd.history import open_records
from daqd.times import HOUR, parse_time
from tests.support.files import make_station, public_data

MAST = """
station: {id: mast}
instruments:
  logger: {driver: file, every: 10m, stamp: start}
channels:
  ws80: {from: logger.Spd80mN, std: logger.Spd80mNStd, max: logger.Spd80mNMax,
    quantity: wind_speed, height: 80}
  ws60: {from: logger.Spd60mN, quantity: wind_speed, height: 60}
  ws40: {from: logger.Spd40mN, quantity: wind_speed, height: 40}
tables:
  min10: {every: 10m}
  day: {every: 1d}
derived:
  shear: {type: profile, table: min10, speeds: [ws40, ws60, ws80], min_speed: 3}
"""


def records_of(folder, station, path, table, until=None):
    with open_records(make_station(folder, station), [str(path)]) as source:
        return list(source.records(table, until=until))


def expected(name):
    with public_data(name).open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def days_of(folder, name, instrument, zone="UTC", **channels):
    lines = "".join(f"  {channel}: {{from: 'logger.{column}'}}\n" for channel, column in channels.items())
    station = (
        f"station: {{id: x, timezone: {zone}}}\ninstruments:\n  logger: {{{instrument}}}\n"
        f"channels:\n{lines}tables:\n  day: {{every: 1d}}\n"
    )
    return records_of(folder, station, public_data(name) if isinstance(name, str) else name, "day")


def test_the_mast_gives_brightwinds_shear_roughness_and_turbulence(tmp_path):
    records = records_of(tmp_path, MAST, public_data("mast/demo_mast_2016-03_toa5.dat"), "min10")
    checked = {"alpha": 0, "z0_m": 0, "ti_80mN": 0}
    for record, row in zip(records, expected("mast/demo_mast_2016-03_expected.csv"), strict=True):
        assert record.start == parse_time(row["Timestamp"])
        shear = record.values["shear"]
        assert ("alpha" in shear) == bool(row["alpha"]), row
        ours = {
            "alpha": shear.get("alpha"),
            "z0_m": shear.get("z0"),
            "ti_80mN": record.values["ws80"].get("ti"),
        }
        for name, value in ours.items():
            if row[name] and (name != "z0_m" or (float(row["alpha"]) > 0 and float(row[name]) > 0)):
                assert value == pytest.approx(float(row[name]), rel=1e-5, abs=1e-12), (name, row)
                checked[name] += 1
    assert checked == {"alpha": 3398, "z0_m": 3398 - 424 - 8, "ti_80mN": 3607}


def test_the_windographer_twin_gives_the_same_records_and_needs_no_settings(tmp_path):
    bare = MAST.replace(", every: 10m, stamp: start", "")
    twin = records_of(tmp_path, bare, public_data("mast/demo_mast_windographer.txt"), "min10")
    toa5 = records_of(tmp_path, MAST, public_data("mast/demo_mast_2016-03_toa5.dat"), "min10", twin[-1].end)
    assert len(twin) == 432
    assert twin == toa5


def test_quoted_toa5(tmp_path):
    (day,) = days_of(tmp_path, "mast/cr1000_quoted_toa5.dat", "driver: file", t="AirTemp_HC2S3_S01")
    assert (day.values["t"]["n"], day.values["t"]["coverage"]) == (2880, 1)
    assert day.values["t"]["mean"] == pytest.approx(-1.172366, abs=1e-6)


def test_symphoniepro_brings_its_zone(tmp_path):
    station = """
    station: {id: x}
    instruments:
      logger: {driver: file, every: 1m, stamp: start, sentinels: [-1000]}
    channels:
      t: {from: logger.Ch13_Analog_40.00m_N_Avg_C}
      sun: {from: logger.Ch32_ModbusRTU_2.00m_S_Avg_W/m^2}
    """
    path = public_data("mast/nrg_symphoniepro_bench.txt")
    assert records_of(tmp_path, station, path, "min1")[0].start == parse_time("2022-03-17T06:10-05:00")
    (day,) = records_of(tmp_path, station, path, "day")
    assert (day.values["t"]["n"], day.values["sun"]["n"]) == (240, 0)
    assert day.values["t"]["mean"] == pytest.approx(23.984791, abs=1e-6)


def test_caldern(tmp_path):
    name = "stability/caldern_2m_10m.csv"
    (day,) = days_of(tmp_path, name, "driver: file", low="Windspeed_2m", high="Windspeed_10m")
    means = [day.values[name]["mean"] for name in ("low", "high")]
    assert (day.values["low"]["n"], means) == (288, pytest.approx([0.794219, 0.976344], abs=1e-6))


def test_shebas_fractional_days_fall_on_their_hours(tmp_path):
    station = """
    station: {id: x}
    instruments:
      logger: {driver: {protocol: file, time: {column: JD, epoch: 1996-12-31, unit: 1d}}}
    channels:
      ustar: {from: "logger.u*", sentinels: [9999]}
      ws: {from: logger.ws2.5, sentinels: [9999]}
    tables:
      hour: {every: 1h}
    """
    records = records_of(tmp_path, station, public_data("stability/sheba_tower_hourly.txt"), "hour")
    assert [record.start for record in records] == [parse_time("1998-02-01") + n * HOUR for n in range(3600)]
    for row in expected("stability/sheba_tower_expected.csv"):
        assert records[round((float(row["JD"]) - 397) * 24)].values["ustar"]["mean"] == float(row["u*"])


@pytest.mark.parametrize(
    ("name", "driver", "zone", "column"),
    [
        ("dtu_lyngby_2017-06-01_07.csv", "file", "UTC", "GHI"),
        ("midc_m2_20181014.txt", "file", "UTC-7", "Global PSP [W/m^2]"),
        (
            "surfrad_slv16001.dat",
            "{protocol: file, time: {year: column1, day_of_year: column2, hour: column5, minute: column6}}",
            "UTC",
            "column9",
        ),
    ],
)
def test_daily_irradiation(tmp_path, name, driver, zone, column):
    days = days_of(tmp_path, f"solar/{name}", f"driver: {driver}", zone, ghi=column)
    wanted = [row for row in expected("solar/daily_expected.csv") if row["file"] == name]
    for day, row in zip(days, wanted, strict=True):
        assert (day.start, day.values["ghi"]["n"]) == (parse_time(row["day_start"]), 1440)
        assert 24 * day.values["ghi"]["mean"] == pytest.approx(float(row["ghi_raw_Wh_m2"]), abs=1e-3)


def test_the_turbines_file_shows_by_itself_that_its_days_come_first(tmp_path):
    joined = tmp_path / "joined.dat"
    joined.write_bytes(
        b"".join(public_data(f"turbine/pcwg_dataset1_part{n}.dat").read_bytes() for n in (1, 2))
    )
    instrument = "driver: file, every: 10m, stamp: start, sentinels: [-99.99]"
    days = days_of(tmp_path, joined, instrument, power="Turbine Power")
    assert days[0].start == parse_time("2011-10-07")
    assert sum(day.values["power"]["n"] for day in days) == 10652 - 3519
