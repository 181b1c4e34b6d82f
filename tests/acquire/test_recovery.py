"""Ports that fall mute, and gateways that hang up."""

import asyncio
import itertools

import pytest

from daqd.acquire.link import Link
from tests.support.acquire import in_virtual_time
from tests.support.far_ends import INSTRUMENTS, Gateway, far_end, right_readings
from tests.support.lines import MODBUS, TEXT, Units

each_protocol = pytest.mark.parametrize("protocol", INSTRUMENTS)
each_connection = pytest.mark.parametrize("scheme", ["socket", "rfc2217", "listen"])
TALKER = "driver: {protocol: text, fields: [x]}"


@pytest.fixture
def openings(monkeypatch):
    """When the port was opened."""
    times, open_port = [], Link._open

    def noting(link):
        times.append(asyncio.get_running_loop().time())
        return open_port(link)

    monkeypatch.setattr(Link, "_open", noting)
    return times


@each_protocol
@each_connection
@in_virtual_time
async def test_a_mute_connection_is_made_again(rig, scheme, protocol):
    async with Gateway(scheme) as gateway:
        driver, gateway.answer = INSTRUMENTS[protocol]
        await rig.run(it=f"port: '{gateway.port}', driver: {driver}")
        await asyncio.sleep(3.5)
        gateway.calls[-1].mute = True
        before = right_readings(rig)
        await asyncio.sleep(35)
        assert right_readings(rig) >= before + 5
        assert (len(gateway.calls), rig.kinds()) == (2, ["instrument_silent", "instrument_back"])


@each_protocol
@pytest.mark.parametrize("sort", ["tty", "udp"])
@in_virtual_time
async def test_a_port_that_is_mute_until_it_is_opened_again(rig, openings, sort, protocol):
    driver, answer = INSTRUMENTS[protocol]
    async with far_end(rig, sort) as far:
        far.answer = answer
        await rig.run(it=f"port: '{far.port}', driver: {driver}")
        await asyncio.sleep(3.5)
        far.answer = lambda request: len(openings) > 1 and answer(request)
        before = right_readings(rig)
        await asyncio.sleep(35)
        assert right_readings(rig) >= before + 5
        assert (len(openings), rig.kinds()) == (2, ["instrument_silent", "instrument_back"])


@each_connection
@in_virtual_time
async def test_a_talker_s_mute_connection_is_made_again(rig, scheme):
    async with Gateway(scheme) as gateway:
        await rig.run(it=f"port: '{gateway.port}', {TALKER}")
        for second in range(40):
            await asyncio.sleep(1)
            gateway.calls[0].mute = second >= 3
            gateway.write(b"%d\r\n" % second)
        assert (rig.values("it")[:3], rig.values("it")[-1]) == ([0, 1, 2], 38)


@pytest.mark.parametrize("noise", [b"\0", b"heartbeat"])
@pytest.mark.parametrize("protocol", ["rtu", "tcp", "text", "sdi12"])
@in_virtual_time
async def test_a_port_that_gives_only_noise_is_as_good_as_mute(rig, openings, protocol, noise):
    driver, answer = INSTRUMENTS[protocol]
    rig.far.answer = lambda request: answer(request) if len(openings) > 2 else noise
    await rig.run(it=f"port: tty, driver: {driver}")
    await asyncio.sleep(75)
    assert [at - openings[0] for at in openings] == pytest.approx([0, 20, 60], abs=4.2)
    assert right_readings(rig) >= 5


@pytest.mark.parametrize("instrument", [MODBUS, f"port: tty, {TALKER}"])
@in_virtual_time
async def test_a_mute_serial_port_is_opened_again_ever_more_seldom(rig, openings, instrument):
    await rig.run(it=instrument)
    await asyncio.sleep(1000)
    waits = [after - before for before, after in itertools.pairwise(openings)]
    assert waits == pytest.approx([20, 40, 80, 160, 300, 300], abs=2.1)
    assert rig.kinds() == ["instrument_silent"]


@pytest.mark.parametrize("every", ["1s", "2m"])
@in_virtual_time
async def test_a_dead_instrument_does_not_close_a_healthy_neighbour_s_port(rig, openings, every):
    units = Units(rig.far, {1: 0.01, 2: 0.01})
    await rig.run(dead=MODBUS, live=f"{MODBUS}, address: 2, every: {every}")
    await asyncio.sleep(110)
    del units.delays[1]
    await asyncio.sleep(500)
    assert (len(openings), rig.health("live")["missed"]) == (1, 0)


@in_virtual_time
async def test_a_mute_port_is_mended_between_the_polls_of_a_slow_neighbour(rig):
    async with Gateway("socket") as gateway:
        driver, gateway.answer = INSTRUMENTS["rtu"]
        settings = f"port: '{gateway.port}', driver: {driver}"
        await rig.run(fast=settings, it=f"{settings}, address: 2, every: 2m")
        await asyncio.sleep(130)
        gateway.calls[-1].mute = True
        await asyncio.sleep(115)
        assert (right_readings(rig), rig.health("fast")["state"]) == (2, "ok")


@each_protocol
@each_connection
@pytest.mark.parametrize(
    ("habit", "seconds"), [("linger", 0), ("linger", 0.06), ("idle", 0.4), ("idle", 1.995)]
)
@in_virtual_time
async def test_a_gateway_that_hangs_up_loses_no_poll(rig, scheme, protocol, habit, seconds):
    async with Gateway(scheme) as gateway:
        driver, gateway.answer = INSTRUMENTS[protocol]
        setattr(gateway, habit, seconds)
        await rig.run(it=f"port: '{gateway.port}', every: 2s, driver: {driver}")
        await asyncio.sleep(12.9)
        assert (right_readings(rig), rig.health("it")["missed"], rig.events) == (6, 0, [])


@each_connection
@in_virtual_time
async def test_a_gateway_that_hangs_up_after_each_frame_of_a_talker_loses_none(rig, scheme):
    async with Gateway(scheme) as gateway:
        gateway.linger = 0
        await rig.run(it=f"port: '{gateway.port}', {TALKER}")
        for second in range(20):
            await asyncio.sleep(1)
            gateway.write(b"%d\r\n" % second)
        await asyncio.sleep(0.5)
        assert (rig.values("it"), rig.events) == (list(range(20)), [])


@pytest.mark.parametrize("tail", [b"+7\r\n", b"\r\n"], ids=["whole", "torn"])
@in_virtual_time
async def test_a_reply_that_comes_on_the_next_connection_is_no_other_request_s(rig, tail):
    async with Gateway("socket") as gateway:
        driver, answer = INSTRUMENTS["text"]

        def answering(request):
            if len(gateway.requests) == 5:
                gateway.calls[-1].transport.close()
                gateway.write_later(0.05, tail.replace(b"\r", b"1\r", tail == b"\r\n"))
            else:
                gateway.write_later(0.1, answer(request))

        gateway.answer = answering
        await rig.run(it=f"port: '{gateway.port}', driver: {driver}")
        await asyncio.sleep(10)
        assert right_readings(rig) >= 8


@in_virtual_time
async def test_a_server_that_hangs_up_on_every_call_is_a_lost_port_and_is_not_hammered(rig):
    async with Gateway("socket") as gateway:
        gateway.idle = 1e-9
        await rig.run(it=TEXT.replace("tty", f"'{gateway.port}'"))
        await asyncio.sleep(60)
        assert "closed the connection" in rig.events[0].message
        assert len(gateway.calls) < 100
