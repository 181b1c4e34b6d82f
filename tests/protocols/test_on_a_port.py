"""Each driver by its name on a pseudo-terminal, whose far end plays one of its examples."""

import asyncio

import pytest

from daqd.config.catalogue import catalogue
from tests.support.acquire import in_virtual_time
from tests.support.drivers import rows, shipped_driver
from tests.support.lines import rtu
from tests.support.waiting import until

# The replies of a whole poll that the example does not hold.
OTHER_REPLIES = {
    "advantech-adam-4017": {b"$122\r": b"!12090600\r", **{b"#12%d\r" % n: b">+0.0000\r" for n in range(8)}},
    "advantech-adam-4080-frequency": {b"#020\r": b">00000000\r"},
    "icp-das-i-7080": {b"$012\r": b"!01500600\r"},
    "campbell-hygrovue5": {b"0MC!": b"00012\r\n0\r\n"},
    "center-305": {b"K": b"305\r"},
    "center-306": {b"K": b"306\r"},
    "halstrup-walcher-puc28": {b"?ST\r": b"ST 0\r", b"?WARN\r": b"WARN 0\r"},
    "hukseflux-sr05-pv": {
        rtu(64, 3, 0x10, 2, 0, 2): rtu(64, 3, 4, 0x00, 0x01, 0x7C, 0x4F),
        rtu(64, 3, 0x10, 6, 0, 1): rtu(64, 3, 2, 0, 0),
    },
}
EXAMPLE = {"eko-ms-80s": 1, "vaisala-hmp110": 1}


@pytest.mark.parametrize("name", catalogue())
@in_virtual_time
async def test_a_name_and_a_port_give_the_examples_values(rig, name):
    example = shipped_driver(name).about.examples[EXAMPLE.get(name, 0)]
    codec = shipped_driver(name).codec(example.address)
    sent = bytes.fromhex(example.frame.decode()) if codec.binary else example.frame + b"\r\n"
    if codec.polled:
        replies = OTHER_REPLIES.get(name, {}) | dict(codec.captured(example.frame))
        rig.far.answer = lambda request: replies.get(request, sent if b"" in replies else None)
        if len(codec.traffic()) == 1:
            replies.setdefault(next(codec.poll()).data, sent)
    address = f", address: '{example.address}'" if example.address else ""
    await rig.run(it=f"driver: {name}, port: tty{address}")
    if not codec.polled:
        await rig.listening()
        await asyncio.sleep(len(codec.start))
        rig.far.write(sent * 3)
    await until(lambda: len(rig.readings("it")) >= 3, "three readings")
    for found in rows(codec, [reading.exchanges for reading in rig.readings("it")]):
        assert found != "bad"
        expected = {field: value for field, value in example.values.items() if value is not None}
        assert {field: found[field] for field in expected} == pytest.approx(expected, rel=1e-5)
        assert all(isinstance(found[field], str) for field in example.values.keys() - expected)
