"""pymodbus's async client, reading 16 floats at 20 Hz and logging nothing."""

import asyncio
import signal
import sys

from pymodbus.client import AsyncModbusSerialClient

EVERY = 0.05


async def main(port: str) -> None:
    loop, stop, count = asyncio.get_running_loop(), asyncio.Event(), 0
    loop.add_signal_handler(signal.SIGTERM, stop.set)
    client = AsyncModbusSerialClient(port, baudrate=115200)
    await client.connect()
    while not stop.is_set():
        reply = await client.read_holding_registers(0, count=32, device_id=1)
        count += len(client.convert_from_registers(reply.registers, client.DATATYPE.FLOAT32)) == 16
        await asyncio.sleep(-loop.time() % EVERY)
    print(count)


asyncio.run(main(sys.argv[1]))
