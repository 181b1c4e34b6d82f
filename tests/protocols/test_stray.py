"""Stray bytes before a frame are passed over, and change no value."""

import pytest

from daqd.config.catalogue import catalogue
from tests.support.drivers import converse, poll_error, polled, row, rows, shipped_driver, written
from tests.support.far_ends import INSTRUMENTS

STRAYS = [b"\0", b"\xff", b"\xfe\0\x80", b"\xff\r\n", b"\x02"]


@pytest.mark.parametrize("stray", STRAYS)
@pytest.mark.parametrize("protocol", INSTRUMENTS)
def test_every_protocol_reads_a_reply_behind_them(tmp_path, protocol, stray):
    driver, answer = INSTRUMENTS[protocol]
    found = polled(written(tmp_path, driver).codec(None), lambda request: stray + answer(request))
    unmarked = protocol == "binary" and stray not in STRAYS[:3]
    assert found == ("bad" if unmarked else {"x": 7, "y": 27})


@pytest.mark.parametrize("name", catalogue())
def test_no_driver_takes_a_damaged_first_byte_for_a_stray_one(name):
    driver = shipped_driver(name)
    for example in driver.about.examples:
        codec = driver.codec(example.address)
        if example.values and not codec.binary:
            right = row(codec, example.frame)
            for stray in (b"\0", b"\xff"):
                assert row(codec, stray + example.frame) in ("bad", right)
                found = row(codec, stray + example.frame[1:])
                assert found == "bad" or found.items() <= right.items(), example.frame


@pytest.mark.parametrize(
    ("name", "frame"),
    [
        ("vaisala-ascii", b"RH= 41.0 %RH T= 12.5 'C"),
        ("mensor-cpt6100", b"1 +5.0"),
        ("vaisala-ptb210", b"1013.25"),
        ("campbell-csat3b", b"0.08945,0.06552,0.05726,19.69336,0,5,c3a6"),
        ("metek-usa1", b"M:x =    14 y =    -1 z =    12 t =  2357"),
    ],
)
def test_a_label_an_address_a_width_or_a_checksum_shows_that_nothing_is_lost(name, frame):
    codec = shipped_driver(name).codec(None)
    assert row(codec, b"\0" + frame) == row(codec, b"\xff" + frame) == row(codec, frame) != "bad"


@pytest.mark.parametrize(
    ("fields", "reply"), [("[x]", b"2.5"), ("[x]", b".5"), ("{x: {codes: {E: 90, NE: 45}}}", b"E")]
)
def test_before_a_bare_value_it_may_be_its_first_character(tmp_path, fields, reply):
    driver = rf'{{protocol: text, request: "R\r", fields: {fields}}}'
    answer = {b"R\r": b"\0" + reply + b"\r"}
    assert "'drop'" in poll_error(written(tmp_path, driver).codec(None), answer)
    dropping = written(tmp_path, driver.replace("fields", r'drop: "\0", fields')).codec(None)
    assert polled(dropping, answer) == polled(dropping, {b"R\r": reply + b"\r"}) != "bad"


@pytest.mark.parametrize(
    ("received", "expected"),
    [
        ("00 07", {"x": 7}),
        ("FF 00 07", {"x": 7}),
        ("01 07 FF", {"x": 263}),
        ("00 07 0D 0A", {"x": 7}),
        ("00 07 FF", "bad"),
        ("41 01 07", "bad"),
        ("07", "bad"),
    ],
)
def test_a_binary_reply_with_no_mark_is_never_read_out_of_step(tmp_path, received, expected):
    driver = written(
        tmp_path, "{protocol: binary, request: A, length: 2, fields: {x: {byte: 0, type: uint16}}}"
    )
    codec = driver.codec(None)
    assert rows(codec, [converse(codec, {b"A": bytes.fromhex(received)})[0]]) == [expected]
