"""Frames that hold good values in an unusual form, and their neighbours that do not."""

import functools
import operator

import pytest

from tests.support.drivers import row, shipped_driver, written


def read(name, frame):
    return row(shipped_driver(name).codec(None), frame)


def checked(start, data, end):
    return start + data + end + b"%02X" % functools.reduce(operator.xor, data)


def gill(name, data):
    return read(name, checked(b"\x02", data, b"\x03"))


@pytest.mark.parametrize("status", [b"62", b"63", b"65"])
def test_a_gill_s_heater_fault_leaves_the_wind(status):
    assert gill("gill-polar", b"A,325,009.31,M,%b," % status)["speed"] == 9.31
    assert gill("gill-uv", b"A,+003.00,-004.00,M,%b," % status)["speed"] == 5


@pytest.mark.parametrize("status", [b"00", b"62"])
@pytest.mark.parametrize("unit", [b"M", b"K", b"F"])
def test_all_nines_are_never_a_speed(status, unit):
    assert gill("gill-polar", b"A,999,999.99,%b,%b," % (unit, status))["speed"] == "sentinel"
    found = gill("gill-uv", b"A,+999.99,-999.99,%b,%b," % (unit, status))
    assert [found[name] for name in ("u", "v", "speed", "direction")] == ["sentinel"] * 4


@pytest.mark.parametrize(
    ("sentence", "expected"),
    [
        (b"IIMWV,229,R,002.74,M,00", {"direction": 229, "speed": 2.74}),
        (b"IIMWV,229,R,002.74,M,04", {"direction": "fault", "speed": "fault"}),
        (b"WIMWV,229,R,10.0,S,A", {"direction": 229, "speed": 4.4704}),
        (b"IIMWV,229,R,10.0,P,A", {"direction": 229, "speed": 4.4704}),
        (b"IIMWV,,R,000.03,M,A", {"direction": "calm", "speed": 0.03}),
        (b"IIMWV,,R,009.00,M,A", {"direction": "missing", "speed": 9}),
        (b"IIMWV,,R,,M,A", {"direction": "missing", "speed": "missing"}),
        (b"IIMWV,999,R,999.99,K,A", {"direction": "sentinel", "speed": "sentinel"}),
        (b"WIXDR,C,23.5,C,0", {"temperature": 23.5}),
        (b"WIXDR,C,23.5,C,8", {"temperature": 23.5}),
        (b"WIXDR,C,23.5,C,", {"temperature": 23.5}),
        (b"WIXDR,C,23.5,C", {"temperature": 23.5}),
        (b"WIXDR,C,23.5,C,0,C,24.3,C,1", {"temperature": 23.5}),
        (b"WIXDR,C,25.8,C,2", {}),
        (b"WIXDR,C,25.8,C,10,U,10.7,N,8", {}),
        (b"YXXDR,C,9.0,C,WCHR", {}),
    ],
)
def test_nmea(sentence, expected):
    assert read("nmea", checked(b"$", sentence, b"*")) == pytest.approx(expected)


def test_mda_with_only_inches_and_knots():
    found = read("nmea", checked(b"$", b"WIMDA,29.92,I,,B,17.7,C,,,,,,,131.5,T,,M,10.0,N,,M", b"*"))
    assert (found["pressure"], found["true_speed"]) == pytest.approx((1013.21, 5.14444), rel=1e-5)
    assert found["magnetic_direction"] == "missing"


def test_nmea_can_still_be_extended_without_a_speed(tmp_path):
    codec = written(tmp_path, "{extends: nmea, fields: {speed: null}}").codec(None)
    assert row(codec, b"$WIMWV,282,R,0.1,M,A*37") == {"direction": 282}


@pytest.mark.parametrize(
    ("line", "point"),
    [(b"Tdf= -3.2 'C", -3.2), (b"Tdf= -3.2 'C Td= -3.6 'C", -3.6), (b"Td= -3.6 'C Tdf= -3.2 'C", -3.6)],
)
def test_vaisala_s_dew_or_frost_point(line, point):
    assert read("vaisala-ascii", line) == {"dew_point": point}


@pytest.mark.parametrize(
    ("line", "expected"),
    [(b"1,5;-2,25", {"a": 1.5, "b": -2.25}), (b"1;", {"a": 1, "b": "missing"}), (b"1.013;2", "bad")],
)
def test_a_decimal_comma(tmp_path, line, expected):
    driver = written(tmp_path, "{protocol: text, separator: ;, decimal: ',', fields: [a, b]}")
    assert row(driver.codec(None), line) == expected
