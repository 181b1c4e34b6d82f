"""What the three-axis sonics' frames need beyond their drivers' examples."""

import pytest

from tests.support.drivers import row, rows, shipped_driver

CSAT3 = bytes.fromhex("A1 D4 86 C6 09 FE AF 23 D5 0F 55 AA")  # from NIDAS's capture


def codec(name, address=None):
    return shipped_driver(name).codec(address)


def streamed(name, stream):
    framer = codec(name).framer()
    return rows(codec(name), framer.feed(stream) + framer.flush())


@pytest.mark.parametrize(
    ("frame", "signed"),
    [(b"-2.17605,-4.00771,0.14649,30.70251,0,11,3c57", 6), (b"0.08945,0.06552,0.05726,19.69336,0,5,c3a6", 5)],
)
def test_a_csat3b_frame_with_any_signed_digit_changed_is_refused(frame, signed):
    assert row(codec("campbell-csat3b"), frame) != "bad"
    for at in range(len(b",".join(frame.split(b",")[:signed]))):
        for digit in set(b"0123456789") - {frame[at]}:
            assert row(codec("campbell-csat3b"), frame[:at] + bytes([digit]) + frame[at + 1 :]) == "bad"


@pytest.mark.parametrize("at", range(12))
@pytest.mark.parametrize("damage", ["lost", "added"])
def test_a_csat3_record_with_a_byte_lost_or_added_changes_no_value(at, damage):
    torn = CSAT3[:at] + (CSAT3[at + 1 :] if damage == "lost" else b"\xff" + CSAT3[at:])
    good = [each for each in streamed("campbell-csat3", CSAT3 + torn + CSAT3 * 3) if each != "bad"]
    assert good == streamed("campbell-csat3", CSAT3) * len(good)
    assert len(good) >= 3


@pytest.mark.parametrize("start", range(12))
def test_a_csat3_is_joined_anywhere_though_its_data_spell_the_end_mark(start):
    stream = CSAT3[start:] + CSAT3 * 2 + b"\x55\xaa" + CSAT3[2:] + CSAT3
    speeds = [each["u"] for each in streamed("campbell-csat3", stream) if each != "bad"]
    assert speeds[-3:] == [-2.77575, -21931 / 4000, -2.77575]


def test_an_ec100_is_joined_anywhere():
    frame = bytes.fromhex(shipped_driver("campbell-ec100").about.examples[0].frame.decode())
    found = streamed("campbell-ec100", frame[7:] + frame + b"\0" + frame)
    assert [each == "bad" or each["counter"] for each in found] == [True, 43987144] * 2


@pytest.mark.parametrize(
    ("name", "address", "request_"), [("ft-wind", None, b"$01,WV?*13\r\n"), ("thies-2d", None, b"01TR2\r")]
)
def test_requests_are_those_of_the_manuals(name, address, request_):
    assert next(codec(name, address).poll()).data == request_
