import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from daqd.cli.arguments import require_known
from daqd.errors import InputError
from daqd.times import MILLISECOND, parse_duration

if TYPE_CHECKING:
    from daqd.protocols.base import Driver


def _timeout(text: str) -> int:
    try:
        if (length := parse_duration(text)) < MILLISECOND:
            raise ValueError("expected at least 1ms")
    except ValueError as error:
        raise typer.BadParameter(f"{error}, got '{text}'") from None
    return length


def probe(
    port: Annotated[
        str | None,
        typer.Argument(
            metavar="[PORT]", help="A device, a network port such as socket://HOST:PORT, or a station file."
        ),
    ] = None,
    driver: Annotated[
        str | None, typer.Option(metavar="NAME", help="A name from `daqd drivers`, or a driver file.")
    ] = None,
    scan: Annotated[
        bool, typer.Option("--scan", help="Search for the baud rate, format and addresses not given.")
    ] = False,
    protocol: Annotated[
        str | None, typer.Option(metavar="NAME", help="Scan without a driver: modbus, sdi12 or dcon.")
    ] = None,
    baud: Annotated[
        int | None,
        typer.Option(min=50, max=12_000_000, metavar="N", help="Default: the driver's, else 9600."),
    ] = None,
    format: Annotated[
        str | None,
        typer.Option(metavar="8N1", help="Bits, parity and stop bits. Default: the driver's, else 8N1."),
    ] = None,
    address: Annotated[
        str | None, typer.Option("--address", metavar="ADDRESS", help="Default: the driver's.")
    ] = None,
    echo: Annotated[bool, typer.Option("--echo", help="Requests come back ahead of their replies.")] = False,
    rs485: Annotated[bool, typer.Option("--rs485", help="Switch an RS-485 transmitter with RTS.")] = False,
    timeout: Annotated[
        int | None,
        typer.Option(parser=_timeout, metavar="DURATION", help="How long to wait for a reply, or to listen."),
    ] = None,
    count: Annotated[int, typer.Option(min=1, metavar="N", help="How many readings to show.")] = 3,
) -> None:
    """List the serial ports, or try an instrument and print its lines for a station file.

    With a PORT alone it listens, and sends nothing. With a station file it tries each instrument.
    """
    import asyncio

    from daqd.acquire.probe.listing import describe_ports
    from daqd.acquire.probe.probe import Probe, try_station
    from daqd.config.ports import parse_port
    from daqd.protocols.base import parse_format
    from daqd.protocols.registry import scans
    from daqd.station.load import load_station

    options = any((driver, scan, protocol, baud, format, address, echo, rs485, timeout))
    if port is None or port.endswith((".yaml", ".yml")):
        if options:
            raise InputError("these options need a PORT; `daqd probe` alone lists the ports")
        if port:
            asyncio.run(try_station(load_station(Path(port), offline=True), count))
        elif ports := list(describe_ports()):
            print("\n".join(ports))
        else:
            print("no serial ports found", file=sys.stderr)
        return
    if driver and protocol:
        raise InputError("expected either --driver or --protocol")
    try:
        port, format = parse_port(port, Path.cwd()), format and parse_format(format)
        found = _find_driver(driver) if driver else None
    except ValueError as error:
        raise InputError(str(error)) from None
    asked = Probe(port, baud, format, address, echo, rs485, timeout, count, scan or bool(protocol))
    if found:
        asyncio.run(asked.try_driver(*found))
    elif protocol:
        require_known("protocol to scan called", protocol, scans())
        asyncio.run(asked.find_addresses(scans()[protocol]))
    elif address:
        raise InputError("--address needs --driver or --protocol")
    else:
        asyncio.run(asked.listen())


def _find_driver(name: str) -> tuple[str, "Driver"]:
    """With a name that holds in any folder."""
    from daqd.config.catalogue import catalogue, driver_file, find_driver

    driver = find_driver(name, Path.cwd())
    if driver.field_names() is None:
        raise ValueError("the 'file' driver reads no port")
    return name if name in catalogue() else str(driver_file(name, Path.cwd())), driver


def register(app: typer.Typer) -> None:
    app.command()(probe)
