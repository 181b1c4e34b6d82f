"""Listens to a port without sending anything, and finds the drivers that can read what it says."""

import functools
import time
from pathlib import Path

import numpy as np

from daqd.acquire.display import show_bytes
from daqd.acquire.probe.session import opened, wait
from daqd.acquire.probe.trial import Show
from daqd.config.catalogue import catalogue, find_driver
from daqd.config.ports import Line
from daqd.protocols.base import Codec

_ENOUGH = 2000
_PAUSE = 0.05


async def listen(port: str, line: Line, seconds: float, show: Show) -> bytes:
    """Shows a line for each line or burst of bytes."""
    heard, pieces = bytearray(), []
    shown, started = 0, time.monotonic()
    last = started

    def flush(end: int) -> None:
        nonlocal shown
        for piece in (
            bytes(heard[shown:end]).splitlines(keepends=True) if _is_text(heard) else [heard[shown:end]]
        ):
            if piece:
                show(f"{last - started:7.3f} < {show_bytes(bytes(piece))}")
        shown = max(shown, end)

    def tap(_: str, data: bytes) -> None:
        nonlocal last
        heard.extend(data)
        pieces.append(data)
        last = time.monotonic()

    def has_enough() -> bool:
        if time.monotonic() - last > _PAUSE:
            flush(len(heard))
        elif _is_text(heard):
            flush(heard.rfind(b"\n") + 1)
        return len(heard) >= _ENOUGH

    async with opened(port, line, tap) as bus:
        await wait(bus, has_enough, seconds)
    flush(len(heard))
    if bus.link.has_datagrams and _is_text(heard) and len(heard.splitlines()) == 1:
        return b"".join(datagram + b"\n" for datagram in pieces)
    return bytes(heard)


def is_legible(heard: bytes) -> bool:
    """It is lines of text, which a wrong baud rate does not give."""
    return len(heard) >= 8 and _is_text(heard) and len(heard.splitlines()) > 1


def readers_of(heard: bytes) -> list[str]:
    """The catalogue's drivers that get values from these bytes, and next to no bad frames."""
    names = []
    for name, codec in _talkers().items():
        decoded = codec.decode(codec.framer(midstream=True).feed(heard))
        good = int((~np.isnan(decoded.values)).any(axis=1).sum())
        if good >= (1 if codec.self_checking else 2) and decoded.bad <= 1 + good // 4:
            names.append(name)
    return names


def _is_text(heard: bytes | bytearray) -> bool:
    strange = heard.translate(None, bytes(range(0x20, 0x7F)) + b"\x02\x03\t\r\n")
    return len(strange) <= len(heard) / 20


@functools.cache
def _talkers() -> dict[str, Codec]:
    codecs = {}
    for name in catalogue():
        try:
            codecs[name] = find_driver(name, Path()).codec(None)
        except ValueError:  # it has no factory address
            continue
    return {name: codec for name, codec in codecs.items() if not codec.polled}
