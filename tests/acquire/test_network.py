"""UDP, devices that dial in, and seven-bit characters through a serial server."""

import asyncio

import pytest

from daqd.config.ports import network_address
from tests.support.acquire import in_virtual_time
from tests.support.far_ends import DatagramEnd, Gateway

TALKER = "driver: {protocol: text, fields: [x]}"


@pytest.mark.parametrize("port", ["listen://:4001", "listen://4001", "udp://:4001"])
def test_with_no_host_it_is_loopback(port):
    assert (network_address(port).host, network_address(port).port) == ("127.0.0.1", 4001)


@in_virtual_time
async def test_a_talker_s_datagrams_with_and_without_line_ends(rig):
    async with DatagramEnd(talks=True) as far:
        await rig.run(it=f"port: '{far.port}', {TALKER.replace('fields', 'ends_after: 100ms, fields')}")
        await rig.listening()
        for datagram, wait in ((b"1\r\n2\r\n3", 0.01), (b"4\r\n", 1), (b"", 1), (b"5", 1), (b"6", 1)):
            far.write(datagram)
            await asyncio.sleep(wait)
        assert rig.values("it") == [1, 2, 34, 5, 6]


@pytest.mark.parametrize("end", [b"", b"\r\n"])
@in_virtual_time
async def test_a_datagram_ends_a_frame_whose_checksum_is_right(rig, end):
    sentence = b"$WIMWV,282,R,0.1,M,A*37"
    async with DatagramEnd(talks=True) as far:
        await rig.run(it=f"port: '{far.port}', driver: nmea")
        await rig.listening()
        for datagram in (sentence + end, sentence[:-1], sentence[-1:], end, sentence + end):
            far.write(datagram)
            await asyncio.sleep(0.05)
        assert (rig.values("it"), len(rig.readings("it"))) == ([0.1] * 3, 3)


@in_virtual_time
async def test_a_datagram_does_not_end_a_frame_that_may_go_without_its_checksum(rig):
    driver = (
        "{protocol: text, checksum: {type: xor, start: '#', end: '*'}, require_checksum: false, fields: [x]}"
    )
    async with DatagramEnd(talks=True) as far:
        await rig.run(it=f"port: '{far.port}', driver: {driver}")
        await rig.listening()
        for datagram in (b"#1", b"2\r\n"):
            far.write(datagram)
            await asyncio.sleep(0.05)
        assert rig.values("it") == [12]


@in_virtual_time
async def test_a_polled_instrument_that_is_not_at_its_udp_port_is_silent(rig):
    await rig.run(it=f"port: '{DatagramEnd().port}', driver: kipp-zonen-smp")
    await asyncio.sleep(15)
    assert rig.kinds() == ["instrument_silent"]


@in_virtual_time
async def test_a_device_that_does_not_dial_in_is_named_and_its_newest_call_counts(rig):
    gateway = Gateway("listen")
    await rig.run(it=f"port: '{gateway.port}', {TALKER}")
    assert "nothing has dialled in" in (await rig.reaches("it", "no_port"))["problem"]
    async with gateway:
        for number in (1, 2):
            await asyncio.sleep(1)
            gateway.write(b"%d\r\n%d" % (number, number))
            await asyncio.sleep(1)
            gateway.dial, dial = lambda: None, gateway.dial
            dial()
        await asyncio.sleep(1)
        assert (rig.values("it"), rig.kinds()) == ([1, 2], ["port_lost", "port_back"])


@in_virtual_time
async def test_a_device_that_dials_in_for_each_reading(rig):
    gateway = Gateway("listen")
    await rig.run(it=f"port: '{gateway.port}', every: 1m, {TALKER}")
    for number in range(6):
        await asyncio.sleep(60)
        _, writer = await asyncio.open_connection("127.0.0.1", network_address(gateway.port).port)
        writer.write(b"%d\r\n" % number)
        writer.close()
    await asyncio.sleep(1)
    assert (rig.values("it"), rig.events) == ([2, 3, 4, 5], [])


def with_parity(data, odd):
    return bytes(byte | (bin(byte).count("1") + odd) % 2 << 7 for byte in data)


@pytest.mark.parametrize("form", ["7E1", "7O1"])
@pytest.mark.parametrize("server_bits", [7, 8])
@in_virtual_time
async def test_seven_bits_through_a_server_of_either_setting(rig, form, server_bits):
    def on_line(data):
        return with_parity(data, form == "7O1") if server_bits == 8 else data

    def answer(request):
        reply = bytearray(on_line(b"1013.25\r\n"))
        if server_bits == 8 and len(gateway.requests) == 6:
            reply[2] ^= 2  # 1033.25, but for its parity
        return request == on_line(b".P\r") and bytes(reply)

    async with Gateway("socket") as gateway:
        gateway.answer = answer
        await rig.run(it=f"port: '{gateway.port}', format: {form}, driver: vaisala-ptb210")
        await asyncio.sleep(51)
        assert rig.values("it") == [1013.25] * (10 if server_bits == 7 else 8)
