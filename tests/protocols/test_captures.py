"""Real recordings, against counts and means from pynmea2 and from plain pattern matching."""

import re
from statistics import fmean

import pytest
from msgspec.structs import replace

from daqd.history import open_records
from tests.support.drivers import rows, shipped_driver
from tests.support.files import make_station, public_data

KNOT = 1852 / 3600


def read(file, name, stamp, address=None, **changes):
    """The recording goes through the framer as the instrument sent it, without the recorder's stamps."""
    data = re.sub(b"(?m)^" + stamp, b"", public_data(f"serial/{file}").read_bytes())
    codec = replace(shipped_driver(name), **changes).codec(address)
    framer = codec.framer()
    return rows(codec, framer.feed(data) + framer.flush())


def column(found, field):
    return [row[field] for row in found if row != "bad" and isinstance(row.get(field), float)]


def check(found, field, count, mean):
    assert len(column(found, field)) == count
    assert fmean(column(found, field)) == pytest.approx(mean, abs=6e-6)


def test_windobserver():
    found = read("gill_windobserver_1hz.log", "gill-polar", rb"\S+ ")
    assert len(found) == len(column(found, "speed")) == len(column(found, "direction")) == 5000
    check(found[:600], "speed", 600, 6.37717)


@pytest.mark.parametrize(("side", "count", "mean"), [("PUS", 1000, 6.85644), ("SUS", 999, 6.89886)])
def test_one_of_two_merged_sonics(side, count, mean):
    found = read("gill_polar_multiplexed.log", "gill-polar", rb"\S+ ", ignore=f"^(?!{side},)")
    check(found, "speed", count, mean)
    assert len(column(found, "sound_speed")) == len(column(found, "sonic_temperature")) == count
    assert found.count("bad") == 1000 - count


def test_torn_windsonic_with_its_checksums_cut_off():
    stamp = rb"\d{4}-\S+ \S+ "
    found = read("gill_windsonic_uv_torn.log", "gill-uv", stamp, require_checksum=False)
    check(found, "u", 4413, 2.14564)
    check(found, "v", 4413, 0.61405)
    check(found, "speed", 4413, 2.40061)
    assert 0 <= 4661 - 4413 - found.count("bad") < 10  # the others are blank
    assert set(map(str, read("gill_windsonic_uv_torn.log", "gill-uv", stamp))) == {"bad"}


def test_wxt530():
    found = read("vaisala_wxt530.log", "vaisala-wxt", rb"\d{4}-[^,]+,")
    assert [number for number, row in enumerate(found, 1) if row == "bad"] == [3102]
    check(found, "speed", 3499, 0.159474)
    assert max(column(found, "speed")) == 0.9
    assert (found[264]["direction"], found[264]["speed"]) == ("fault", 0.1)


def test_ptu307():
    found = read("vaisala_ptu307.log", "vaisala-ascii", rb"\S+ ")
    check(found, "pressure", 5000, 1019.88076)
    check(found, "temperature", 5000, 3.93684)
    check(found, "humidity", 5000, 77.45176)


def test_nmea_in_knots():
    check(read("nmea_mwv_4hz.log", "nmea", rb"\S+ "), "speed", 5000, 12.88218 * KNOT)


def test_nmea_without_status_among_other_sentences():
    found = read("nmea_mwv_no_status.log", "nmea", b"")
    assert (len(found), found.count("bad")) == (541, 0)
    check(found, "speed", 147, 1.766735 * KNOT)
    assert len(column(read("nmea_mwv_no_status.log", "nmea", b"", address="24"), "speed")) == 25


def test_airmar_with_banners():
    found = read("airmar_110wx_nmea.log", "nmea", rb"\S+ <- ")
    check(found, "speed", 207, 0.281643 * KNOT)
    counts = [len(column(found, field)) for field in ("temperature", "pressure", "station_pressure")]
    assert counts == [68, 68, 33]
    assert (found.count({}), found.count("bad")) == (23, 10 + 1)


@pytest.mark.parametrize(
    ("file", "driver", "every", "field", "count", "mean"),
    [
        (
            "gill_polar_multiplexed.log",
            "{extends: gill-polar, ignore: '^(?!PUS,)'}",
            "1s",
            "speed",
            1000,
            6.85644,
        ),
        ("nmea_mwv_4hz.log", "nmea", "250ms", "speed", 5000, 12.88218 * KNOT),
        ("vaisala_ptu307.log", "vaisala-ascii", "5s", "pressure", 5000, 1019.88076),
    ],
)
def test_the_sample_clock_keeps_every_sample_and_doubts_none(
    tmp_path, file, driver, every, field, count, mean
):
    text = f"""
        station: {{id: ship}}
        instruments: {{box: {{driver: {driver}, every: {every}}}}}
        channels: {{x: {{from: box.{field}}}}}
    """
    with open_records(make_station(tmp_path, text), [str(public_data(f"serial/{file}"))]) as source:
        found = [record.values["x"] for record in source.records("min10")]
    assert not any("timing" in fields["flags"] for fields in found)
    assert sum(fields["n"] for fields in found) == count
    assert sum(fields["n"] * fields["mean"] for fields in found) / count == pytest.approx(mean, rel=2e-6)
