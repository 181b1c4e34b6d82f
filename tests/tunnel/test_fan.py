"""The fan's commands on the wire, with pymodbus as the drive."""

import asyncio
import contextlib
import functools

import pytest
from pymodbus import FramerType
from pymodbus.client import AsyncModbusTcpClient
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from daqd.acquire.acquisition import Acquisition
from daqd.acquire.clock import Clock
from daqd.acquire.inbox import Inbox
from daqd.config.tunnel import Fan, FanCommand
from daqd.errors import RunError
from daqd.tunnel.commands import send_command
from daqd.tunnel.fan import FanDrive
from tests.support.files import make_station
from tests.support.lines import FarEnd
from tests.support.servers import free_port
from tests.support.waiting import until


@contextlib.asynccontextmanager
async def sender(folder, instrument):
    station = make_station(folder, f"station: {{id: bench}}\ninstruments:\n  drive: {instrument}")
    acquisition = Acquisition(Inbox(clock := Clock()), clock, lambda event: None)
    await acquisition.configure(station.instruments)
    try:
        yield functools.partial(
            send_command, functools.partial(acquisition.send, "drive"), station.instruments["drive"]
        )
    finally:
        await acquisition.close()


@pytest.mark.parametrize(("framing", "framer"), [("rtu", FramerType.RTU), ("tcp", FramerType.SOCKET)])
async def test_registers_are_written(tmp_path, framing, framer):
    port = free_port()
    device = SimDevice(7, simdata=[SimData(0, values=[0, 0], datatype=DataType.REGISTERS)])
    server = ModbusTcpServer(device, framer=framer, address=("127.0.0.1", port))
    await server.serve_forever(background=True)
    driver = f"{{protocol: modbus, framing: {framing}, fields: {{set_point: 1}}}}"
    start, stop = FanCommand(register=0, value=0x47F), FanCommand(register=0, value=0x47E)
    fan = Fan(instrument="drive", set=FanCommand(register=1), max=5000, start=start, stop=stop)
    async with (
        sender(tmp_path, f'{{port: "socket://127.0.0.1:{port}", address: 7, driver: {driver}}}') as send,
        AsyncModbusTcpClient("127.0.0.1", port=port, framer=framer) as witness,
    ):
        drive = FanDrive(fan, send, 30)
        await drive.set(9000)
        assert (await witness.read_holding_registers(0, count=2, device_id=7)).registers == [0x47F, 5000]
        await drive.stop()
        assert (await witness.read_holding_registers(0, count=2, device_id=7)).registers == [0x47E, 0]
        with pytest.raises(RunError, match="exception 2 on writing 1 to register 99"):
            await send(FanCommand(register=99, value=1))
    await server.shutdown()


@pytest.mark.parametrize("expect", [b"OK", None])
async def test_text_is_sent_and_kept_alive(tmp_path, expect):
    far = FarEnd(tmp_path / "port")
    far.answer = lambda request: b"OK\r" if expect else None
    far.plug()
    fan = Fan(instrument="drive", set=FanCommand(text=b"F <value>\r", expect=expect), max=50, decimals=1)
    async with sender(tmp_path, "{port: port, driver: {protocol: text, fields: [hertz]}}") as send:
        drive = FanDrive(fan, send, 30)
        await drive.set(12.5)
        keeping = asyncio.create_task(drive.keep_alive())
        await until(lambda: b"".join(far.requests).startswith(b"F 12.5\rF 12.5\r"))
        keeping.cancel()
        await drive.stop()
        await until(lambda: b"".join(far.requests).endswith(b"F 0.0\r"))
    far.unplug()


async def test_a_signal_does_not_cut_a_stop_short():
    sent, port_is_back = [], asyncio.Event()

    async def send(command):
        await port_is_back.wait()
        sent.append(command.value)

    stopping = asyncio.create_task(
        FanDrive(Fan(instrument="d", set=FanCommand(register=1), max=9), send, 30).stop()
    )
    await asyncio.sleep(0)
    stopping.cancel()
    await asyncio.sleep(0)
    port_is_back.set()
    await asyncio.wait([stopping])
    assert sent == [0] and stopping.cancelled()
