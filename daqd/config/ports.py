"""Ports, and the settings that all the instruments on one must share."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Literal

from msgspec import Struct

from daqd.config.addresses import Address, parse_address
from daqd.schema import Delay, Loaded, Problem, Settings
from daqd.times import MILLISECOND, SECOND

DEFAULT_BAUD = 9600
DEFAULT_FORMAT = "8N1"
_RAW = ("socket", "udp", "listen")
_LONGEST_RS485_DELAY = 100 * MILLISECOND


class Rs485(Settings, frozen=True, kw_only=True):
    rts: Literal["high", "low"] = "high"
    """The level of RTS while sending."""
    before: Delay = 0
    """From switching RTS to the first byte."""
    after: Delay = 0
    """From the last byte to switching RTS back."""

    def problems(self) -> Iterator[Problem]:
        for key, delay in (("before", self.before), ("after", self.after)):
            if (taken := kernel_delay(delay)) * MILLISECOND != delay:
                message = f"Linux takes whole milliseconds up to 100, so this will be {taken}ms"
                yield Problem((key,), message, warning=True)


def kernel_delay(delay: int) -> int:
    """In milliseconds."""
    return -(-min(delay, _LONGEST_RS485_DELAY) // MILLISECOND)


class Line(Struct, frozen=True):
    baud: int = DEFAULT_BAUD
    format: str = DEFAULT_FORMAT
    echo: bool = False
    rs485: Rs485 | None = None
    dtr: bool | None = None
    rts: bool | None = None
    asks: bool = False
    """For UDP: something on it is polled."""

    @property
    def character(self) -> float:
        """The seconds that one byte takes."""
        data, parity, stop = self.format[0], self.format[1], self.format[2]
        return (1 + int(data) + (parity != "N") + int(stop)) / self.baud

    @property
    def silence(self) -> float:
        """The seconds between a reply and the next request: what Modbus asks for, and a line end needs."""
        return max(3.5 * 11 / self.baud, 1750 / SECOND)


def network_address(port: str) -> Address | None:
    """None for a local device. Raises ValueError."""
    if "://" not in port:
        return None
    try:
        port = re.sub(r"(?i)^(listen|udp)://:?(?=\d+$)", r"\1://127.0.0.1:", port)
        address = parse_address(port, dict.fromkeys((*_RAW, "rfc2217"), 0))
    except ValueError:
        address = None
    if not address or address.path or address.username or address.password:
        raise ValueError(
            "expected a device such as /dev/ttyUSB0, socket://HOST:PORT or rfc2217://HOST:PORT;"
            " udp:// and listen:// are written alike"
        )
    return address


def is_raw(port: str | None) -> bool:
    """It carries bytes alone: the settings of any serial line behind it are made elsewhere."""
    return str(port).partition("://")[0] in _RAW


def parse_port(text: str, folder: Path) -> str:
    if not text.strip() or not text.isprintable():
        raise ValueError("expected a device such as /dev/ttyUSB0")
    return str(network_address(text) or folder / text)


PortName = Annotated[str, Loaded("port", parse_port)]
