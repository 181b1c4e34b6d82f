"""A reply is credited to its own request, or to none."""

import asyncio

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.acquire import in_virtual_time, simulate
from tests.support.far_ends import INSTRUMENTS, PORTS, far_end, right_readings
from tests.support.lines import LATE_VALUE, MODBUS, TEXT, Units, register_reply


@pytest.mark.parametrize("in_order", [False, True])
@pytest.mark.parametrize("driver", [MODBUS, TEXT], ids=["modbus", "text"])
@given(delay=st.floats(0.25, 3.1), usual=st.floats(0.001, 0.15), every=st.sampled_from([500, 1000]))
def test_a_late_reply_is_credited_to_no_one(driver, in_order, delay, usual, every):
    async def scenario(rig):
        units = Units(rig.far, {1: usual, 2: usual}, in_order=in_order)
        units.once[1, 2] = delay
        settings = f"{driver}, every: {every}ms, timeout: 200ms"
        await rig.run(a=settings, b=f"{settings}, address: 2")
        await asyncio.sleep(14)
        assert (set(rig.values("a")), set(rig.values("b"))) == ({1}, {2})
        assert [rig.health(name)["state"] for name in "ab"] == ["ok", "ok"]

    simulate(scenario)


@pytest.mark.parametrize("delay", [0.6, 0.95, 1.2, 2.3])
@pytest.mark.parametrize("driver", [MODBUS, TEXT], ids=["modbus", "text"])
@in_virtual_time
async def test_an_instrument_that_is_always_late_gives_no_values_and_is_named(rig, driver, delay):
    Units(rig.far, {1: delay, 2: 0.02})
    await rig.run(a=driver, b=f"{driver}, address: 2")
    await asyncio.sleep(30)
    assert (rig.values("a"), set(rig.values("b"))) == ([], {2})
    assert f"too late, after {delay * 1000:.0f} ms; raise 'timeout'" in rig.health("a")["problem"]
    assert rig.health("a")["late"] >= 3


@in_virtual_time
async def test_a_late_reply_is_not_taken_for_other_registers_of_the_same_unit(rig):
    def answer(request):
        late = len(rig.far.requests) == 4
        rig.far.write_later(1.0 if late else 0.02, register_reply(request, LATE_VALUE if request[3] else 1))

    rig.far.answer = answer
    await rig.run(a="port: tty, driver: {protocol: modbus, fields: {x: 0, y: 50}}")
    await asyncio.sleep(10)
    assert set(rig.values("a")) == {1}


@in_virtual_time
async def test_the_tail_of_a_reply_that_the_time_out_cut_is_no_value(rig):
    def answer(request):
        if len(rig.far.requests) == 5:
            rig.far.write_later(0.905, b"45\r")
            return b"123"
        rig.far.write_later(0.02, b"7\r")
        return None

    rig.far.answer = answer
    await rig.run(a=TEXT, b=f"{TEXT}, address: 2")
    await asyncio.sleep(10)
    assert set(rig.values("a")) == set(rig.values("b")) == {7}


@pytest.mark.parametrize("driver", [MODBUS, TEXT], ids=["modbus", "text"])
@in_virtual_time
async def test_local_echo_is_removed_when_set(rig, driver):
    Units(rig.far, {1: 0.01, 2: 0.01}, echo=True)
    await rig.run(a=f"{driver}, echo: true", b=f"{driver}, address: 2", dead=f"{driver}, address: 3")
    await asyncio.sleep(10)
    assert (rig.values("a"), rig.values("b")) == ([1] * 10, [2] * 10)
    assert (rig.health("dead")["state"], rig.readings("dead")) == ("silent", [])


@pytest.mark.parametrize("delay", [0, 0.1])
@in_virtual_time
async def test_an_echo_that_looks_like_a_value_is_refused_and_named(rig, delay):
    rig.far.answer = lambda request: rig.far.write_later(delay, b"7\r") or request
    driver = r'port: tty, driver: {protocol: text, request: "{address}\r", fields: [x]}'
    await rig.run(a=f"{driver}, address: 1", b=f"{driver}, address: 2")
    await asyncio.sleep(20)
    assert rig.values("a") == rig.values("b") == []
    assert "local echo is the likely cause: set 'echo: true'" in rig.health("a")["problem"]
    assert rig.kinds() == ["echo_mismatch"] * 2


@in_virtual_time
async def test_echo_is_named_when_nothing_else_comes_back(rig):
    rig.far.answer = lambda request: request
    await rig.run(a=MODBUS)
    assert "local echo" in (await rig.reaches("a", "echo"))["problem"]


@in_virtual_time
async def test_echo_set_in_error_is_named(rig):
    Units(rig.far, {1: 0.01})
    await rig.run(a=f"{TEXT}, echo: true")
    assert "do not come back" in (await rig.reaches("a", "echo"))["problem"]
    assert rig.values("a") == []


@pytest.mark.parametrize("delay", [0.55, 0.7, 0.915, 0.925, 1.03])
@in_virtual_time
async def test_a_late_count_is_not_credited_to_another_dcon_module(rig, delay):
    def answer(request):
        if request.startswith(b"$"):
            rig.far.write_later(0.01, b"!" + request[1:3] + b"500600\r")
        elif len(rig.far.requests) == 14:
            rig.far.write_later(delay, b">%08X\r" % LATE_VALUE)
        else:
            rig.far.write_later(0.01, b">000000" + request[1:3] + b"\r")

    rig.far.answer = answer
    settings = "port: tty, driver: advantech-adam-4080, every: 1s, timeout: 500ms"
    await rig.run(a=settings, b=f"{settings}, address: 2")
    await asyncio.sleep(10)
    assert (set(rig.values("a")), set(rig.values("b"))) == ({1}, {2})
    assert rig.health("a")["late"] == 1


@in_virtual_time
async def test_an_echo_inside_the_reply_s_line_gives_no_value(rig):
    rig.far.answer = lambda request: request + b"23\r\n"
    driver = r"""{protocol: text, request: "#1\r", terminator: "\r\n", pattern: '(?P<x>\d+)'}"""
    await rig.run(a=f"port: tty, driver: {driver}")
    await rig.reaches("a", "echo")
    assert rig.values("a") == []


@in_virtual_time
async def test_an_ignored_line_after_a_reply_is_no_second_reply(rig):
    rig.far.answer = lambda request: request == b"#2\r" and b"7\r\nOK\r\n>"
    driver = TEXT.replace("fields", "ignore: OK, fields")
    await rig.run(dead=driver, b=f"{driver}, address: 2")
    await asyncio.sleep(5)
    before = len(rig.values("b"))
    await asyncio.sleep(20)
    assert rig.values("b")[before:] == [7] * 20


@pytest.mark.parametrize("protocol", INSTRUMENTS)
@pytest.mark.parametrize("sort", PORTS)
@in_virtual_time
async def test_a_stray_byte_with_or_ahead_of_each_reply_costs_no_reading(rig, sort, protocol):
    driver, answer = INSTRUMENTS[protocol]
    async with far_end(rig, sort) as far:

        def answering(request):
            far.write(b"\xff" if len(far.requests) % 3 else b"\0")
            asyncio.get_running_loop().call_later(len(far.requests) % 4 * 0.03, far.write, answer(request))

        far.answer = answering
        await rig.run(it=f"port: '{far.port}', every: 2s, driver: {driver}")
        await asyncio.sleep(12)
        assert right_readings(rig) == 6
