import asyncio

import serial
from hypothesis import given
from hypothesis import strategies as st

from daqd.acquire.bus import LIMIT_SECONDS
from daqd.acquire.devices import Talker
from daqd.config.catalogue import find_driver
from daqd.config.instruments import Instrument
from daqd.schema import History
from tests.support.acquire import in_virtual_time
from tests.support.clocks import ManualClock
from tests.support.waiting import until

TALKER = "port: tty, driver: {protocol: text, fields: [a, b]}"
GILL = b"\x02Q,229,002.74,M,00,\x0316\r\n"


@in_virtual_time
async def test_frames_are_read_however_the_bytes_arrive(rig):
    await rig.run(box=TALKER)
    await rig.listening()
    for piece in (b"1", b".5,2\r", b"\n3,4\r\n5,", b"6\r\n"):
        rig.far.write(piece)
        await asyncio.sleep(0.01)
    await until(lambda: rig.values("box") == [1.5, 3, 5])
    assert rig.health("box")["frames"] == 3
    assert rig.health("box")["recent"][-1] == {"request": "", "reply": "5,6"}
    assert rig.events == []


@given(st.lists(st.sampled_from([GILL, b"\r\n", GILL[:9]]) | st.binary(), max_size=12), st.data())
def test_readings_do_not_depend_on_how_the_bytes_were_cut(pieces, data):
    stream = b"".join(pieces)
    cuts = sorted(data.draw(st.lists(st.integers(0, len(stream)))))
    instrument = Instrument(driver=History.always(find_driver("gill-polar", None)))

    def heard(chunks):
        readings = []
        talker = Talker("x", instrument, ManualClock(), lambda _, reading: readings.append(reading), print)
        for chunk in chunks:
            talker.hear(chunk, 0, False)
        talker.on_close()
        return readings

    assert heard(stream[a:b] for a, b in zip([0, *cuts], [*cuts, None], strict=True)) == heard([stream])


@in_virtual_time
async def test_the_end_of_a_frame_that_began_before_the_port_opened_is_no_value(rig):
    await rig.run(box=TALKER)
    await until(lambda: rig.acquisition._buses[str(rig.far.link)].link.is_open)
    rig.far.write(b"3.4,5\r\n23.4,5\r\n")
    await until(lambda: len(rig.readings("box")) == 2)
    assert rig.values("box") == [23.4]


@in_virtual_time
async def test_after_noise_the_next_good_frame_is_read(rig):
    await rig.run(sonic="port: tty, driver: gill-polar")
    await rig.listening()
    rig.far.write(bytes(range(256)) * 10 + GILL)
    await until(lambda: len(rig.values("sonic")) == 1)


@in_virtual_time
async def test_an_unplugged_adapter_is_closed_and_reopened_by_its_link(rig):
    await rig.run(box=TALKER)
    await rig.listening()
    rig.far.write(b"1,2\r\n3,4")
    await until(lambda: rig.values("box"))
    fd = rig.acquisition._buses[str(rig.far.link)].link._port.fd
    rig.far.unplug()
    assert str(rig.far.link) in (await rig.reaches("box", "no_port"))["problem"]
    assert not asyncio.get_running_loop().remove_reader(fd)  # so nothing can spin on it
    rig.far.plug()
    await rig.listening()
    rig.far.write(b"5,6\r\n")
    await until(lambda: len(rig.readings("box")) == 3)
    assert rig.values("box") == [1, 5]
    assert rig.kinds() == ["port_lost", "port_back"]


@in_virtual_time
async def test_a_missing_port_is_retried_while_the_rest_carries_on(rig):
    await rig.run(box=TALKER, other=TALKER.replace("tty", "later"))
    assert "no such device" in (await rig.reaches("other", "no_port"))["problem"]
    await until(lambda: rig.far.write(b"1,2\n") or rig.values("box"))
    await rig.run(other=TALKER.replace("tty", "later"))
    (rig.folder / "later").symlink_to(rig.far.link)
    await until(lambda: rig.far.write(b"3,4\n") or rig.values("other"))
    assert rig.kinds() == ["port_lost", "port_back"]


@in_virtual_time
async def test_silence_is_reported_once_and_so_is_the_recovery(rig):
    await rig.run(box=f"every: 100ms, {TALKER}")
    health = await rig.reaches("box", "silent")
    assert health["missed"] >= 20
    await until(lambda: rig.far.write(b"1,2\n") or rig.health("box")["state"] == "ok")
    assert rig.kinds() == ["instrument_silent", "instrument_back"]


@in_virtual_time
async def test_nothing_but_bad_frames_is_a_fault(rig):
    await rig.run(box=TALKER)
    await rig.listening()
    rig.far.write(b"1,2,3\n" * 3)
    assert "expected 2 field(s), got 3" in (await rig.reaches("box", "garbled"))["problem"]
    rig.far.write(b"1,2\n")
    await rig.reaches("box", "ok")


@in_virtual_time
async def test_start_up_commands_are_sent_at_each_opening_and_their_replies_dropped(rig):
    rig.far.answer = lambda request: b"9,9\r\n"
    await rig.run(box=f'start: ["RATE 1\\r", "R\\r"], timeout: 500ms, {TALKER}')
    await until(lambda: len(rig.far.requests) == 2)
    await until(lambda: rig.far.write(b"1,2\n") or rig.values("box"))
    rig.far.unplug()
    rig.far.plug()
    await until(lambda: len(rig.far.requests) == 4)
    assert rig.far.requests == [b"RATE 1\r", b"R\r"] * 2
    assert set(rig.values("box")) == {1}


@in_virtual_time
async def test_start_up_commands_are_sent_again_after_silence(rig):
    await rig.run(box=f'start: ["R\\r"], {TALKER}')
    await asyncio.sleep(25)
    assert rig.far.requests == [b"R\r"] * 3


@in_virtual_time
async def test_a_reload_does_not_cut_a_frame(rig):
    await rig.run(box=TALKER)
    await rig.listening()
    rig.far.write(b"1,2\n12")
    await until(lambda: rig.values("box"))
    await rig.run(box=f"sentinels: [-1], {TALKER}", other=TALKER.replace("tty", "absent"))
    rig.far.write(b"3,4\n")
    await until(lambda: rig.values("box") == [1, 123])


@in_virtual_time
async def test_a_flood_closes_the_port_and_says_why(rig, monkeypatch):
    monkeypatch.setattr("daqd.acquire.bus.LIMIT_FRAMES", 100)
    await rig.run(box=TALKER)
    await rig.listening()
    rig.far.write(b"1,2\n" * 200)
    problem = (await rig.reaches("box", "no_port"))["problem"]
    assert "over 100 frames" in problem
    await asyncio.sleep(LIMIT_SECONDS + 1)
    rig.far.write(b"3,4\n")
    assert (await rig.gets("box", 1))[-1] == 3


@in_virtual_time
async def test_a_port_that_turns_from_missing_to_busy_says_so(rig):
    with serial.Serial(str(rig.far.link), exclusive=True):
        await rig.run(box=TALKER.replace("tty", "later"))
        await asyncio.sleep(5)
        (rig.folder / "later").symlink_to(rig.far.link)
        await asyncio.sleep(5)
    await asyncio.sleep(5)
    assert rig.kinds() == ["port_lost", "port_lost", "port_back"]
    assert "busy" in rig.events[1].message
