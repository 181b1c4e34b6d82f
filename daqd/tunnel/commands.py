"""Puts the fan's commands on the wire, in turn with the polls of its bus."""

import struct
from collections.abc import Awaitable, Callable

from daqd.acquire.bus import unanswered
from daqd.config.instruments import Instrument
from daqd.config.tunnel import FanCommand
from daqd.errors import RunError
from daqd.protocols.base import Request
from daqd.protocols.modbus import ModbusDriver
from daqd.protocols.modbus_frames import FRAMINGS

Send = Callable[[Request], Awaitable[bytes]]

_WRITE_REGISTER, _REFUSED = 6, 0x86


async def send_command(send: Send, drive: Instrument, command: FanCommand) -> None:
    """Raises RunError unless the drive takes it."""
    if command.text is None:
        await _write_register(send, drive, command)
    elif expected := command.expect:
        await send(Request(command.text, lambda received: _find(received, expected), len(expected)))
    else:
        await send(unanswered(command.text))


async def _write_register(send: Send, drive: Instrument, command: FanCommand) -> None:
    driver = drive.driver.values[-1]
    assert isinstance(driver, ModbusDriver)
    unit = int(driver.checked_address(drive.address))

    def framed(message: bytes) -> bytes:
        return FRAMINGS[driver.framing].framed(message, 0xDA9D)

    # The drive confirms a write by repeating it.
    request = framed(struct.pack(">BBHH", unit, _WRITE_REGISTER, command.register, command.value))
    refusals = {framed(bytes((unit, _REFUSED, code))): code for code in range(1, 12)}
    reply = await send(
        Request(request, lambda received: _find(received, request, *refusals), len(request), addressed=True)
    )
    if reply in refusals:
        raise RunError(
            f"Modbus exception {refusals[reply]} on writing {command.value} to register {command.register}"
        )


def _find(received: bytes, *replies: bytes) -> slice | None:
    for reply in replies:
        if (start := received.find(reply)) >= 0:
            return slice(start, start + len(reply))
    return None
