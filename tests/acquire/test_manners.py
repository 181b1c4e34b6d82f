"""Instruments that need a pause, a second try or waking, or that do not end their replies."""

import asyncio
import itertools

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from daqd.times import MILLISECOND
from tests.support.acquire import in_virtual_time, simulate
from tests.support.far_ends import INSTRUMENTS, PORTS, far_end, right_readings
from tests.support.lines import MODBUS, TEXT, Units, register_reply

each_protocol = pytest.mark.parametrize("protocol", INSTRUMENTS)
each_port = pytest.mark.parametrize("sort", PORTS)


def now():
    return asyncio.get_running_loop().time()


def deaf(answer, seconds):
    """For that long after each reply."""
    until = [0.0]

    def answering(request):
        if now() < until[0]:
            return None
        until[0] = now() + seconds
        return answer(request)

    return answering


def sleepy(answer, after=2.0):
    """It misses whatever wakes it."""
    last = [-after]

    def answering(request):
        asleep, last[0] = now() - last[0] >= after, now()
        return None if asleep else answer(request)

    return answering


@each_protocol
@each_port
@in_virtual_time
async def test_a_pause_gets_every_reading_from_a_deaf_instrument(rig, sort, protocol):
    driver, answer = INSTRUMENTS[protocol]
    async with far_end(rig, sort) as far:
        far.answer = deaf(answer, 0.08)
        await rig.run(it=f"port: '{far.port}', every: 2s, retries: 0, pause: 100ms, driver: {driver}")
        await asyncio.sleep(10)
        assert right_readings(rig) == 5


@each_protocol
@in_virtual_time
async def test_the_state_suggests_a_pause(rig, protocol):
    driver, answer = INSTRUMENTS[protocol]
    rig.far.answer = deaf(answer, 0.08)
    await rig.run(it=f"port: tty, retries: 0, driver: {driver}")
    await asyncio.sleep(30)
    assert (rig.health("it")["state"], rig.kinds()[-1]) == ("hurried", "instrument_hurried")
    assert "give it a 'pause'" in rig.health("it")["problem"]


@pytest.mark.parametrize("pause", [0, 100])
@in_virtual_time
async def test_instruments_that_are_deaf_after_any_reply_on_their_bus(rig, pause):
    rig.far.answer = deaf(lambda request: register_reply(request, request[0]), 0.08)
    await rig.run(**{f"u{unit}": f"{MODBUS}, address: {unit}, pause: {pause}ms" for unit in (1, 2, 3)})
    await asyncio.sleep(30)
    if pause:
        assert [rig.values(f"u{unit}") for unit in (1, 2, 3)] == [[1] * 30, [2] * 30, [3] * 30]
    assert any("'pause'" in event.message for event in rig.events) == (not pause)


@in_virtual_time
async def test_a_pause_is_kept_beside_a_neighbour_that_leaves_none(rig):
    units = Units(rig.far, {1: 0.005, 2: 0.005})
    await rig.run(slow=f"{MODBUS}, pause: 100ms", fast=f"{MODBUS}, address: 2, every: 50ms")
    await asyncio.sleep(5)
    assert len(rig.values("slow")) == 5
    assert not [1 for slow in units.asked[1] for fast in units.asked[2] if 0 < slow - fast < 0.1]


@each_protocol
@each_port
@pytest.mark.parametrize("remedy", ["retries: 1", r'retries: 0, wake: "\r"'])
@in_virtual_time
async def test_a_sleeper_gives_every_reading(rig, sort, protocol, remedy):
    driver, answer = INSTRUMENTS[protocol]
    async with far_end(rig, sort) as far:
        far.answer = sleepy(answer)
        await rig.run(it=f"port: '{far.port}', every: 5s, {remedy}, driver: {driver}")
        await asyncio.sleep(18)
        assert (right_readings(rig), len(rig.readings("it")), rig.events) == (3, 3, [])


@in_virtual_time
async def test_sdi12_tries_three_times_and_a_value_has_the_time_of_the_try_that_was_answered(rig):
    driver, answer = INSTRUMENTS["sdi12"]
    rig.far.answer = lambda request: answer(request) if len(rig.far.requests) > 5 else None
    await rig.run(it=f"port: tty, every: 10s, driver: {driver}")
    await rig.gets("it", 1)
    assert rig.far.requests == [b"0M!"] * 6 + [b"0D0!"]
    (reading,) = rig.readings("it")
    assert (reading.time - reading.took) % 10_000_000 == pytest.approx(
        1025 * MILLISECOND, abs=20 * MILLISECOND
    )


@in_virtual_time
async def test_a_short_timeout_retries_before_an_sdi12_sensor_is_asleep_again(rig):
    driver, answer = INSTRUMENTS["sdi12"]
    rig.far.answer = sleepy(answer, after=0.1)
    await rig.run(it=f"port: tty, every: 5s, timeout: 50ms, driver: {driver}")
    await asyncio.sleep(22)
    assert (right_readings(rig), rig.events) == (4, [])


@in_virtual_time
async def test_the_answer_to_waking_is_no_value(rig):
    rig.far.answer = {b"\r": b"99\r\n", b"#1\r": b"7\r\n"}.get
    await rig.run(a=rf'{TEXT}, wake: "\r"')
    await asyncio.sleep(3)
    assert rig.values("a") == [7] * 3


@pytest.mark.parametrize(
    ("driver", "tries"),
    [
        ("protocol: sdi12, fields: [x]", 3),
        ("protocol: sdi12, fields: [x, rain]", 1),
        ("protocol: sdi12, command: R0, fields: {x: {quantity: rain}}", 1),
        ("protocol: sdi12, fields: {rain: {indirect: true}}", 3),
        ("protocol: text, request: R, fields: [x], clears: [x]", 1),
        ("protocol: binary, request: R, length: 1, fields: {x: 0}, clears: [x]", 1),
        ("protocol: dcon, fields: {x: $AA70}, clears: [x]", 1),
        ("protocol: modbus, fields: {x: 0, y: 1}, clears: [y]", 1),
        ("protocol: modbus, fields: {_tips: 0, rain: {formula: _tips / 5}}", 1),
        ("protocol: sdi12, fields: [rain], clears: []", 3),
        ("protocol: modbus, fields: {x: 0, y: 9}, clears: [y]", 3),
    ],
)
@in_virtual_time
async def test_a_request_that_clears_a_total_is_never_repeated(rig, driver, tries):
    await rig.run(it=f"port: tty, every: 10s, driver: {{retries: 2, {driver}}}")
    await asyncio.sleep(15)
    assert len(rig.far.requests) == tries


@pytest.mark.parametrize(("counter", "tries"), [("false", 1), ("true", 3)])
@pytest.mark.parametrize(
    ("driver", "field"), [("{protocol: sdi12, fields: [_, b, _]}", "b"), ("vaisala-wxt-polled", "rain_total")]
)
@in_virtual_time
async def test_a_channel_of_rain_shows_that_its_field_is_cleared(rig, driver, field, counter, tries):
    channels = f"{{wet: {{from: it.{field}, quantity: rain, counter: {counter}}}}}"
    await rig.run(channels, it=f"port: tty, every: 10s, retries: 2, driver: {driver}")
    await asyncio.sleep(15)
    assert len(rig.far.requests) == tries


@each_protocol
@each_port
@in_virtual_time
async def test_stray_bytes_before_each_reply_cost_no_reading(rig, sort, protocol):
    driver, answer = INSTRUMENTS[protocol]
    strays = itertools.cycle([b"\0", b"\xff", b"\xfe\0\x80"])
    async with far_end(rig, sort) as far:
        far.answer = lambda request: next(strays) + answer(request)
        await rig.run(it=f"port: '{far.port}', every: 2s, driver: {driver}")
        await asyncio.sleep(6)
        assert (right_readings(rig), rig.events) == (3, [])


@pytest.mark.parametrize("in_order", [False, True])
@pytest.mark.parametrize("protocol", ["rtu", "text"])
@given(delay=st.floats(0.21, 3.0), slow=st.sampled_from([{4}, {5}, {4, 5}, range(4, 999), range(999)]))
@example(delay=0.606, slow={4})  # these come just as the next request has gone out
@example(delay=0.612, slow={4})
@example(delay=1.625, slow={4, 5})
@example(delay=1.65, slow={4, 5})
def test_the_spare_reply_to_a_retry_is_not_taken_for_the_next_request(protocol, in_order, delay, slow):
    async def scenario(rig):
        driver, answer = INSTRUMENTS[protocol]
        busy = [0.0]

        def answering(request):
            wait = delay if len(rig.far.requests) - 1 in slow else 0.01
            busy[0] = max(now(), busy[0] * in_order) + wait
            rig.far.write_later(busy[0] - now(), answer(request))

        rig.far.answer = answering
        await rig.run(it=f"port: tty, every: 10s, timeout: 200ms, retries: 2, driver: {driver}")
        await asyncio.sleep(58)
        assert right_readings(rig) >= (3 if len(slow) < 3 else 0)

    simulate(scenario)


@in_virtual_time
async def test_a_slow_request_after_a_retry_keeps_its_reply(rig):
    def answer(request):
        if len(rig.far.requests) % 4 != 1:  # it misses the first of each poll
            rig.far.write_later(0.4 if request == b"C\r" else 0.01, b"%d\r\n" % request[0])

    rig.far.answer = answer
    driver = r'{protocol: text, request: ["A\r", "B\r", "C\r"], fields: [x, y, z]}'
    await rig.run(it=f"port: tty, every: 10s, timeout: 500ms, retries: 1, driver: {driver}")
    await asyncio.sleep(58)
    assert rig.values("it") == [ord("A")] * 5


@in_virtual_time
async def test_retries_of_a_dead_instrument_cost_its_neighbour_no_reading(rig):
    Units(rig.far, {2: 0.01})
    await rig.run(dead=f"{MODBUS}, retries: 5", live=f"{MODBUS}, address: 2")
    await asyncio.sleep(120)
    assert rig.values("live") == [2] * 120


@in_virtual_time
async def test_a_reply_with_no_line_end_is_whole_only_when_the_line_falls_silent(rig):
    def answer(request):
        dribbles = len(rig.far.requests) == 3
        for index, digit in enumerate(b"12.5" + b"0" * 60 * dribbles):
            rig.far.write_later(0.02 * index, bytes([digit]))

    rig.far.answer = answer
    await rig.run(a=TEXT.replace("fields", "ends_after: 30ms, fields") + ", every: 2s")
    await asyncio.sleep(10)
    assert (rig.values("a"), len(rig.readings("a"))) == ([12.5] * 4, 5)


@in_virtual_time
async def test_a_talker_s_state_suggests_ends_after(rig):
    await rig.run(a="port: tty, driver: {protocol: text, fields: [x]}")
    for _ in range(10):
        await asyncio.sleep(1)
        rig.far.write(b"12.5")
    assert "'ends_after'" in rig.health("a")["problem"]


@in_virtual_time
async def test_the_state_suggests_ends_after(rig):
    rig.far.answer = lambda request: b"12.5"
    await rig.run(a=TEXT)
    assert "'ends_after'" in (await rig.reaches("a", "garbled"))["problem"]
