"""Replies are framed and checksummed by pymodbus."""

import pytest
from pymodbus.client.mixin import ModbusClientMixin
from pymodbus.framer import FramerAscii, FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU

from daqd.protocols.registry import scans
from tests.support.drivers import converse, poll_error, polled, rows, shipped_driver, written
from tests.support.lines import rtu

ONE = "{protocol: modbus, fields: {a: 0}}"
FRAMERS = {"rtu": FramerRTU, "ascii": FramerAscii, "tcp": FramerSocket}


def device(registers, framer=FramerRTU):
    framer = framer(DecodePDU(True))

    def answer(request):
        _, unit, serial, message = framer.decode(request)
        first, count = int.from_bytes(message[1:3]), int.from_bytes(message[3:5])
        try:
            data = b"".join(registers[first + index].to_bytes(2) for index in range(count))
        except LookupError:
            return framer.encode(bytes([message[0] | 0x80, 2]), unit, serial)
        return framer.encode(bytes([message[0], len(data)]) + data, unit, serial)

    return answer


@pytest.mark.parametrize("order", ["ABCD", "CDAB", "BADC", "DCBA"])
@pytest.mark.parametrize(
    ("kind", "value"),
    [
        ("int16", -300),
        ("uint32", 0x81020304),
        ("int32", -70000),
        ("float32", 1.5),
        ("int64", -5),
        ("float64", 0.1),
    ],
)
def test_types_in_every_order(tmp_path, kind, value, order):
    words = "big" if order in ("ABCD", "BADC") else "little"
    registers = ModbusClientMixin.convert_to_registers(value, ModbusClientMixin.DATATYPE[kind.upper()], words)
    if order in ("BADC", "DCBA"):
        registers = [int.from_bytes(word.to_bytes(2), "little") for word in registers]
    driver = written(
        tmp_path, f"{{protocol: modbus, order: {order}, fields: {{a: {{register: 0, type: {kind}}}}}}}"
    )
    assert polled(driver.codec(None), device(registers)) == {"a": value}


@pytest.mark.parametrize(
    ("limits", "reads"),
    [
        ("", [(3, 0, 5), (3, 7, 1), (4, 1, 1)]),
        ("max_gap: 2,", [(3, 0, 8), (4, 1, 1)]),
        ("max_gap: 2, max_registers: 4,", [(3, 0, 3), (3, 3, 2), (3, 7, 1), (4, 1, 1)]),
    ],
)
def test_reads_are_grouped_within_the_limits_and_split_no_number(tmp_path, limits, reads):
    fields = "d: 7, a: 0, b: {register: 1, type: int32}, c: {register: 3, type: int32}"
    fields += ", e: {register: 1, function: 4}"
    codec = written(tmp_path, f"{{protocol: modbus, {limits} fields: {{{fields}}}}}").codec(None)
    reading, _ = converse(codec, device(range(8)))
    assert [(request[1], request[3], request[5]) for request, _ in reading] == reads
    assert codec.traffic() == [(len(request), len(reply)) for request, reply in reading]
    assert rows(codec, [reading]) == [{"a": 0, "b": 0x10002, "c": 0x30004, "d": 7, "e": 1}]


@pytest.mark.parametrize("framing", FRAMERS)
@pytest.mark.parametrize("absent", [{0}, {2}, {3}, {4}, {1, 20}, {20}])
def test_an_exception_for_one_register_leaves_the_others(tmp_path, framing, absent):
    fields = "a: 0, b: 1, c: {register: 2, type: uint32}, d: 4, e: 20"
    codec = written(tmp_path, f"{{protocol: modbus, framing: {framing}, fields: {{{fields}}}}}").codec(None)
    reading, _ = converse(codec, device({n: n for n in range(21) if n not in absent}, FRAMERS[framing]))
    lost = {"abccd"[n] if n < 5 else "e" for n in absent}
    expected = {"a": 0, "b": 1, "c": 0x20003, "d": 4, "e": 20} | dict.fromkeys(lost, "fault")
    assert rows(codec, [reading]) == [expected]
    framer = codec.framer()
    recorded = framer.feed(b"".join(request + reply for request, reply in reading) * 2) + framer.flush()
    assert rows(codec, recorded) == [expected] * 2


def test_no_value_counts_whose_status_was_refused_or_never_asked_for():
    codec = shipped_driver("vaisala-hmp110").codec(None)
    reading, _ = converse(codec, device({0: 0, 1: 0x41F4, 2: 0, 3: 0, 0x200: 1}))
    assert rows(codec, [reading, reading[:2]]) == [
        {"humidity": 30.5, "temperature": 0, "dew_point": "fault", "healthy": 1},
        "bad",
    ]
    assert (
        poll_error(codec, device([0] * 4)) == "exception 2 on reading register 8: there is no such register"
    )


def test_a_gateway_s_exception_ends_the_poll():
    codec = shipped_driver("vaisala-hmp110").codec(None)
    assert len(converse(codec, lambda _: rtu(240, 0x83, 11))[0]) == 1
    assert poll_error(codec, lambda _: rtu(240, 0x83, 11)).endswith("did not answer the gateway")


def test_ascii_frames(tmp_path):
    codec = written(tmp_path, "{protocol: modbus, framing: ascii, fields: {a: 0}}").codec(None)
    ((request, reply),), _ = converse(codec, device([0xAB], FramerAscii))
    assert request == b":010300000001FB\r\n"
    assert polled(codec, {request: request + b":01" + reply.lower()}) == {"a": 0xAB}
    assert poll_error(codec, {request: reply.replace(b"AB", b"AC")}).startswith("wrong LRC")
    assert rows(codec, [((request, reply[:cut]),) for cut in range(len(reply))]) == ["bad"] * len(reply)
    assert rows(codec, [codec.captured(request.strip() + b" " + reply.strip())]) == [{"a": 0xAB}]


def test_echo_noise_and_other_units_are_passed_over(tmp_path):
    codec = written(tmp_path, ONE).codec(None)
    before = b"\x00\x01\x03\x02" + rtu(2, 3, 2, 0, 9) + rtu(1, 3, 4, 0, 9, 0, 9)
    assert polled(codec, lambda request: request + before + rtu(1, 3, 2, 0, 5)) == {"a": 5}
    assert poll_error(codec, lambda _: rtu(2, 3, 2, 0, 9)).startswith("a reply from unit 2")
    assert poll_error(codec, lambda _: rtu(1, 3, 2, 0, 9)[:-1] + b"\0").startswith("wrong CRC")
    assert "echo: true" in poll_error(codec, lambda request: request)


def test_registers_that_spell_an_exception_are_data(tmp_path):
    driver = written(tmp_path, "{protocol: modbus, fields: {a: {register: 0, type: uint64}}}")
    reply = rtu(1, 3, 8, *rtu(1, 0x83, 2), 0, 0, 0)
    find = next(driver.codec(None).poll()).find
    assert [find(reply[:cut]) for cut in range(len(reply) + 1)] == [None] * len(reply) + [
        slice(0, len(reply))
    ]


def test_tcp_takes_only_the_reply_to_this_transaction(tmp_path):
    codec = written(tmp_path, "{protocol: modbus, framing: tcp, fields: {a: 0}}").codec("0")
    ((_, late),), _ = converse(codec, device([4], FramerSocket))
    assert polled(codec, lambda request: late + device([5], FramerSocket)(request)) == {"a": 5}
    assert polled(codec, lambda _: late) == "bad"
    assert poll_error(codec, device([], FramerSocket)).startswith("exception 2")


def test_archived_polls_keep_their_meaning_under_a_changed_driver(tmp_path):
    old = written(tmp_path, "{protocol: modbus, fields: {a: 0, b: 1}}").codec(None)
    new = written(tmp_path, "{protocol: modbus, fields: {b: 1, c: 2}}").codec(None)
    assert rows(new, [converse(old, device([10, 11]))[0]]) == [{"b": 11}]


def test_a_latched_flag_is_cleared_after_the_sample_that_it_voids():
    codec = shipped_driver("kipp-zonen-smp").codec(None)
    registers = [0, 0, 1, 0b10, 0, 997, 997, 0, 248, 234]

    def answer(request):
        if request[1] == 2:
            assert request == rtu(1, 2, 0, 2, 0, 3)
            registers[3] = 0
            return rtu(1, 2, 1, 0b010)
        return device(registers)(request)

    assert polled(codec, answer)["irradiance"] == "fault"
    assert polled(codec, answer)["irradiance"] == 997
    assert len(converse(codec, answer)[0]) == 1


def test_a_lone_reply_is_not_matched_to_a_read_by_its_length():
    codec = shipped_driver("vaisala-hmp110").codec(None)
    assert rows(codec, [codec.captured(b"F0 03 04 7A E1 41 F4 62 05")]) == ["bad"]


def test_a_scan_finds_a_unit_that_only_gives_an_exception():
    request = scans()["modbus"].request("17")
    assert request.data == rtu(17, 3, 0, 0, 0, 1)
    reply = device([])(request.data)
    assert "exception 2" in scans()["modbus"].describe(reply[request.find(reply)])


@pytest.mark.parametrize("address", ["0", "256", "A", "1.5"])
def test_wrong_addresses(tmp_path, address):
    with pytest.raises(ValueError, match="expected a Modbus address"):
        written(tmp_path, ONE).codec(address)
