"""Against programs that share no code with daqd."""

import asyncio
import contextlib
import csv
import subprocess
import termios
import types

import pytest
import serial
import serial.rfc2217
from pymodbus import FramerType
from pymodbus.server import ModbusSerialServer, ModbusTcpServer, ModbusUdpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from daqd.acquire.ports import PortError, open_port
from daqd.config.ports import Line
from tests.support.drivers import rows
from tests.support.files import write_station
from tests.support.lines import MODBUS, register_reply
from tests.support.processes import DAQD, running, wait_for
from tests.support.servers import free_port, require
from tests.support.waiting import until

FLOAT = "protocol: modbus, fields: {value: {register: 2, type: float32}}"


def devices():
    """Unit 1 holds the float 12.5, and unit 2 holds -2.0."""
    return [
        SimDevice(id=unit, simdata=[SimData(0, values=[100, 101, high, 0], datatype=DataType.REGISTERS)])
        for unit, high in ((1, 0x4148), (2, 0xC000))
    ]


@contextlib.asynccontextmanager
async def serving(server):
    await server.serve_forever(background=True)
    try:
        yield server
    finally:
        await server.shutdown()


@pytest.fixture
async def slave(tmp_path):
    """pymodbus, at the far end of the port `master`."""
    ends = [tmp_path / "master", tmp_path / "slave"]
    with running([require("socat"), *(f"pty,raw,echo=0,link={end}" for end in ends)]):
        await until(lambda: all(end.exists() for end in ends))
        async with serving(ModbusSerialServer(devices(), port=str(ends[1]), baudrate=9600)):
            yield ends[0]


async def test_two_pymodbus_units_on_one_pseudo_terminal(rig, slave):
    await rig.run(
        a=f"port: master, every: 50ms, timeout: 5s, driver: {{{FLOAT}}}",
        b=f"port: master, every: 50ms, timeout: 5s, address: 2, driver: {{{FLOAT}}}",
    )
    assert set(await rig.gets("a", 5)) == {12.5}
    assert set(await rig.gets("b", 5)) == {-2.0}
    assert rig.health("a")["recent"][-1] == {
        "request": "01 03 00 02 00 02 65 CB",
        "reply": "01 03 04 41 48 00 00 6E 19",
    }


async def test_the_daemon_logs_a_pymodbus_slave(tmp_path, slave):
    station = write_station(
        tmp_path,
        f"""
        station: {{id: test}}
        storage: {{sync: 1s}}
        instruments: {{a: {{port: master, every: 100ms, timeout: 5s, driver: {{{FLOAT}}}}}}}
        channels: {{x: {{from: a.value}}}}
        tables: {{second: {{every: 1s}}}}
        """,
    )

    def means():
        done = subprocess.run([*DAQD, "export", station, "--table", "second"], capture_output=True, text=True)
        return {row["x_mean"] for row in csv.DictReader(done.stdout.splitlines())} - {""}

    with running([*DAQD, "run", station]):
        assert await asyncio.to_thread(wait_for, means) == {"12.5"}


@contextlib.asynccontextmanager
async def ser2net(device, port, accepter):
    settings = device.with_name("ser2net.yaml")
    settings.write_text(
        f"connection: &a\n  accepter: {accepter},127.0.0.1,{port}\n"
        f"  connector: serialdev,{device},9600n81,local\n"
    )
    with running([require("ser2net"), "-n", "-u", "-c", settings, "-P", device.with_name("pid")]):
        yield


@pytest.mark.parametrize(("scheme", "accepter"), [("socket", "tcp"), ("rfc2217", "telnet(rfc2217),tcp")])
async def test_ser2net_carries_every_byte_and_is_reconnected(rig, scheme, accepter):
    port = free_port()
    rig.far.answer = lambda request: register_reply(request, 0xFF0D) if request[0] == 255 else None
    settings = "baud: 19200, format: 8N2, address: 255, every: 50ms, timeout: 2s"
    await rig.run(a=MODBUS.replace("tty", f"'{scheme}://127.0.0.1:{port}', {settings}"))
    for _ in range(2):
        await rig.reaches("a", "no_port")
        async with ser2net(rig.far.link, port, accepter):
            assert set(await rig.gets("a", 3)) == {0xFF0D}
            _, _, control, _, speed, _, _ = termios.tcgetattr(rig.far.slave)
    set_by_daqd = scheme == "rfc2217"
    assert speed == (termios.B19200 if set_by_daqd else termios.B9600)
    assert bool(control & termios.CSTOPB) == set_by_daqd


async def test_a_raw_server_is_not_taken_for_rfc2217(rig, monkeypatch):
    monkeypatch.setattr("daqd.acquire.ports.CONNECT_TIMEOUT", 0.4)
    port = free_port()
    async with ser2net(rig.far.link, port, "tcp"):
        await rig.run(a=f"port: 'rfc2217://127.0.0.1:{port}', driver: gill-polar")
        await until(lambda: "try socket://" in (rig.health("a")["problem"] or ""))


async def test_modbus_tcp(rig):
    port = free_port()
    async with serving(ModbusTcpServer(devices(), address=("127.0.0.1", port))):
        settings = f"port: 'socket://127.0.0.1:{port}', every: 50ms, driver: {{framing: tcp, {FLOAT}}}"
        await rig.run(a=settings, b=f"address: 2, {settings}")
        assert set(await rig.gets("a", 3)) == {12.5}
        assert set(await rig.gets("b", 3)) == {-2.0}


@pytest.mark.parametrize(
    ("scheme", "framing"), [("socket", "ascii"), ("socket", "rtu"), ("socket", "tcp"), ("udp", "tcp")]
)
async def test_coils_inputs_and_a_missing_register_in_each_framing(rig, scheme, framing):
    port = free_port()
    coils = [True, False, False, True, False, False, False, False, False, True] + [False] * 6
    tables = [
        [SimData(0, values=bits, datatype=DataType.BITS)] for bits in (coils, [not bit for bit in coils])
    ]
    tables += [[SimData(0, values=[100, 101], datatype=DataType.REGISTERS)] for _ in range(2)]
    server = (ModbusUdpServer if scheme == "udp" else ModbusTcpServer)(
        SimDevice(id=1, simdata=tuple(tables)),
        address=("127.0.0.1", port),
        framer=FramerType("socket" if framing == "tcp" else framing),
    )
    fields = "a: 0, b: 1, gone: 2, c0: {register: 0, function: 1}, c1: {register: 1, function: 1}"
    fields += (
        ", c9: {register: 9, function: 1}, i3: {register: 3, function: 2}, i4: {register: 4, function: 2}"
    )
    driver = f"{{protocol: modbus, framing: {framing}, max_gap: 9, fields: {{{fields}}}}}"
    async with serving(server):
        await rig.run(it=f"port: '{scheme}://127.0.0.1:{port}', every: 50ms, timeout: 5s, driver: {driver}")
        await rig.gets("it", 2)
    instrument = rig.station.instruments["it"]
    assert rows(instrument.codec(instrument.driver.values[0]), [rig.readings("it")[1].exchanges]) == [
        {"a": 100, "b": 101, "gone": "fault", "c0": 1, "c1": 0, "c9": 1, "i3": 0, "i4": 1}
    ]


class _EightBitsOnly(type(serial.serial_for_url("loop://"))):
    BYTESIZES, PARITIES = (8,), ("N",)


@contextlib.asynccontextmanager
async def pyserial_server(device):
    """pyserial's own server of RFC 2217."""

    async def serve(reader, writer):
        manager = serial.rfc2217.PortManager(device, types.SimpleNamespace(write=writer.write))
        with contextlib.closing(writer), contextlib.suppress(ConnectionError):
            while data := await reader.read(1024):
                list(manager.filter(data))

    async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
        yield f"rfc2217://127.0.0.1:{server.sockets[0].getsockname()[1]}"


@pytest.mark.parametrize(("dtr", "rts"), [(None, None), (False, True), (True, False)])
async def test_rfc2217_sets_the_format_dtr_and_rts(dtr, rts):
    device = serial.serial_for_url("loop://")
    device.dtr, device.rts = dtr is False, rts is False
    async with pyserial_server(device) as url:
        (await open_port(url, Line(4800, "7E1", dtr=dtr, rts=rts))).close()
    assert (device.bytesize, device.parity) == (7, "E")
    assert (device.dtr, device.rts) == (dtr is not False, rts is not False)


@pytest.mark.parametrize(("form", "message"), [("7E1", "8 data bits, not the 7"), ("8O1", "parity N")])
async def test_rfc2217_refuses_a_server_that_keeps_its_format(form, message):
    async with pyserial_server(_EightBitsOnly("loop://")) as url:
        with pytest.raises(PortError, match=message):
            await open_port(url, Line(format=form))
