"""What `daqd probe` does with a port."""

import asyncio
import shlex
import sys
from collections.abc import Sequence
from dataclasses import dataclass

from msgspec.structs import replace

from daqd.acquire.clock import Clock
from daqd.acquire.probe.listen import is_legible, listen, readers_of
from daqd.acquire.probe.paste import station_lines
from daqd.acquire.probe.scan import Found, Scanner
from daqd.acquire.probe.trial import Trial
from daqd.config.instruments import Instrument, by_port, line_of
from daqd.config.ports import DEFAULT_BAUD, DEFAULT_FORMAT, Line, Rs485, is_raw
from daqd.errors import InputError, RunError
from daqd.protocols.base import Driver, Scan
from daqd.schema import History
from daqd.station.settings import Station
from daqd.times import MILLISECOND, SECOND, format_duration

_BAUDS = (9600, 19200, 4800, 38400, 57600, 115200, 2400, 1200)
_SCAN_TIMEOUT = 100 * MILLISECOND
_PAUSES = tuple(each * MILLISECOND for each in (20, 50, 100, 200, 500, 1000))
_LISTEN = 5 * SECOND
_LISTEN_IN_SCAN = 2500 * MILLISECOND


def show(text: str) -> None:
    print(text, flush=True)


def progress(text: str) -> None:
    print(text, file=sys.stderr)


@dataclass(frozen=True)
class Probe:
    """With `scan`, whatever is None is searched for. Methods raise RunError if they find nothing."""

    port: str
    baud: int | None
    format: str | None
    address: str | None
    echo: bool
    rs485: bool
    timeout: int | None
    count: int
    scan: bool

    async def listen(self) -> None:
        seconds = (self.timeout or (_LISTEN_IN_SCAN if self.scan else _LISTEN)) / SECOND
        anything = False
        for line in self._lines(None, ("8N1", "7E1"), asks=False):
            setting = "" if is_raw(self.port) else f" at {line.baud} baud, {line.format},"
            progress(f"listening{setting} for {seconds:g} s")
            heard = await listen(self.port, line, seconds, show)
            anything |= bool(heard)
            if heard and (drivers := readers_of(heard)):
                show(f"\nThese bytes can be read by: {', '.join(drivers)}. Next:")
                show(self._command(line, drivers[0]))
                return
            if is_legible(heard):
                show(f"\nThis is text{setting} that no catalogue driver reads.")
                return
            if not anything and self.scan:
                break  # at a wrong baud rate there would have been noise
        if not anything:
            raise RunError(
                "nothing came; an instrument that must be asked needs --driver, or --scan --protocol"
            )
        advice = "" if self.scan else "; --scan tries other baud rates"
        if is_raw(self.port):
            advice = "; check the serial server's baud rate and format"
        raise RunError(f"the bytes make no sense{advice}")

    async def find_addresses(self, scan: Scan) -> None:
        found = await self._search(scan, None)
        show("\nNext, with a name from `daqd drivers`:")
        show(f"{self._command(found[0].line, 'DRIVER')} --address {shlex.quote(found[0].address)}")

    async def try_driver(self, name: str, driver: Driver) -> None:
        instrument = Instrument(
            driver=History.always(driver), port=self.port, address=self.address, timeout=self.timeout
        )
        instruments = [instrument]
        if self.scan and (scan := driver.scan()):
            found = await self._search(scan, driver)
            if self.timeout and self.timeout < driver.timeout:  # it was only meant to hasten the scan
                instrument = replace(instrument, timeout=None)
            line, instruments = found[0].line, [replace(instrument, address=each.address) for each in found]
        else:
            for problem in instrument.problems():
                raise InputError(f"--address: {problem.message}")
            if self.scan:
                line = await self._find_line(instrument, driver)
            else:
                line = self._lines(driver, (), asks=instrument.codec(driver).polled)[0]
        trials = [await _try(name, each, line, self.count) for each in instruments]
        working = [trial.instrument for trial in trials if trial.good]
        if not working:
            advice = "" if self.scan else "\n--scan tries other baud rates and addresses"
            raise RunError(f"no good reading from {self.port}{advice}")
        show("\n# For the station file:")
        show(station_lines(name, working, line, {field for trial in trials for field in trial.seen}))

    def _lines(self, driver: Driver | None, formats: Sequence[str], *, asks: bool) -> list[Line]:
        """The likeliest first."""
        bauds = [self.baud or (driver and driver.baud) or DEFAULT_BAUD]
        forms = [self.format or (driver and driver.format) or DEFAULT_FORMAT]
        if self.scan and not is_raw(self.port):
            bauds += () if self.baud else _BAUDS
            forms += () if self.format else formats
        rs485 = Rs485() if self.rs485 else None
        dtr, rts = (driver.dtr, driver.rts) if driver else (None, None)
        lines = (Line(baud, form, self.echo, rs485, dtr, rts, asks) for baud in bauds for form in forms)
        return list(dict.fromkeys(lines))

    async def _search(self, scan: Scan, driver: Driver | None) -> list[Found]:
        addresses = [self.address] if self.address else scan.addresses
        if self.address and self.address not in scan.addresses:
            raise InputError(f"--address: expected one from {scan.addresses[0]} to {scan.addresses[-1]}")
        scanner = Scanner(self.port, scan, (self.timeout or _SCAN_TIMEOUT) / SECOND, progress)
        text = all(scan.request(address).data.isascii() for address in scan.addresses)
        lines = self._lines(driver, ("8N1", "7E1" if text else "8E1"), asks=True)
        if not (found := await scanner.search(lines, addresses, driver.address if driver else None)):
            advice = "check the power and the wiring; on RS-485, try swapping A and B"
            raise RunError("\n".join(["nothing answered", *(scanner.hints or [advice])]))
        for each in found:
            show(f"address {each.address} at {each.line.baud} baud, {each.line.format}: {each.says}")
        return found

    async def _find_line(self, instrument: Instrument, driver: Driver) -> Line:
        # A start-up command may change a setting, and more so when a wrong baud rate garbles it.
        harmless = replace(instrument, driver=History.always(replace(driver, start=())))
        codec = instrument.codec(driver)
        for line in self._lines(driver, ("8N1", "8E1" if codec.binary else "7E1"), asks=codec.polled):
            progress(f"trying {line.baud} baud, {line.format}")
            trial = Trial(harmless, line, lambda _: None)
            await trial.run(1, brief=True)
            if trial.good or trial.may_need_pause:
                return line
        raise RunError("no good reading at any baud rate; check the power, the wiring and the address")

    def _command(self, line: Line, driver: str) -> str:
        words = ["daqd", "probe", self.port, "--driver", driver]
        if not is_raw(self.port):
            words += ["--baud", str(line.baud), "--format", line.format]
        return "  " + shlex.join(words + ["--echo"] * self.echo + ["--rs485"] * self.rs485)


async def try_station(station: Station, count: int) -> None:
    """Each of its instruments in turn. Raises RunError if one gives no good reading."""
    now, failed = Clock().now(), []
    if not (ports := by_port(station.instruments, now)):
        raise InputError("no instrument in this station file has a port")
    for sharing in ports.values():
        for name, instrument in sharing.items():
            try:
                trial = await _try(name, instrument, line_of(sharing, now), count)
                good = trial.good > 0 and trial.instrument is instrument
            except RunError as error:
                good = False
                progress(f"{name}: {error}")
            failed += [] if good else [name]
    if failed:
        raise RunError(f"no good reading from {', '.join(failed)}")


async def _try(name: str, instrument: Instrument, line: Line, count: int) -> Trial:
    trial = Trial(instrument, line, show)
    settings = "" if is_raw(instrument.port) else f", {line.baud} baud, {line.format}"
    address = f", address {address}" if (address := trial.device.party.address) else ""
    show(f"{name} on {instrument.port}{settings}{address}")
    await trial.run(count)
    if trial.may_need_pause and (pause := await _find_pause(instrument, line)):
        progress(f"{name}: it needs 'pause: {format_duration(pause)}'")
        trial = Trial(replace(instrument, pause=pause), line, show)
        await trial.run(count)
    if not trial.good:
        progress(f"{name}: {trial.device.explain().message}")
    return trial


async def _find_pause(instrument: Instrument, line: Line) -> int | None:
    """Twice the shortest that works, for a margin. None if the present one works after all, or none does."""
    present = instrument.manners(instrument.driver_at(Clock().now())).pause
    for pause in (present, *(each for each in _PAUSES if each > present)):
        progress(f"trying a pause of {format_duration(pause)}")
        await asyncio.sleep(pause / SECOND)
        trial = Trial(replace(instrument, pause=pause), line, lambda _: None)
        await trial.run(1, brief=True)
        if trial.good:
            return 2 * pause if pause > present else None
    return None
