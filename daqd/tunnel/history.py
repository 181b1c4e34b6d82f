"""Chooses between a new run and one that was begun before."""

import datetime
import hashlib
import logging
from collections.abc import Mapping, Sequence
from pathlib import Path

import msgspec
from msgspec.structs import replace

from daqd.errors import InputError
from daqd.station.settings import Station
from daqd.tunnel.keyboard import is_at_terminal
from daqd.tunnel.measured import Item, facility_of, item_of
from daqd.tunnel.runfile import RUN_FILE, Run, Step, read_run
from daqd.tunnel.view import print_prompt

log = logging.getLogger(__name__)


def run_folder(station: Station, run: Run) -> Path:
    return _runs(station) / run.id


def open_run(station: Station, serial_numbers: Sequence[str], *, new: bool, repeat: Sequence[int]) -> Run:
    """The latest run if it is unfinished, or has steps to repeat, and nothing has changed. Else a new one."""
    if new and repeat:
        raise InputError("--new leaves no step to --repeat")
    fresh = _new_run(station, serial_numbers)
    paths = [] if new else sorted(_runs(station).glob(f"*/{RUN_FILE}"))
    try:
        last = read_run(paths[-1]) if paths else None
    except InputError as error:
        raise InputError(f"{error}\n--new starts another run") from None
    if last and (repeat or not last.is_finished):
        if difference := _difference(last, fresh, bool(serial_numbers)):
            if repeat:
                raise InputError(f"{paths[-1]}: no step of it can be repeated, because {difference}")
            log.warning("not resuming run %s, because %s", last.id, difference)
        elif wrong := [number for number in repeat if not 1 <= number <= len(last.targets)]:
            raise InputError(f"there is no step {wrong[0]}: run {last.id} has {len(last.targets)}")
        elif repeat or (any(isinstance(entry, Step) for entry in last.log) and _is_wanted(last)):
            log.info("resuming run %s", last.id)
            last.facility = fresh.facility
            return last
    elif repeat:
        raise InputError(f"{_runs(station)}: there is no run with a step to repeat")
    return fresh


def for_each_cup(cups: Mapping[str, Item], given: Sequence[str], option: str) -> dict[str, str]:
    """An option's values, by cup. The reference cup takes none."""
    names = [name for name, cup in cups.items() if not cup.reference]
    if given and len(given) != len(names):
        raise InputError(f"expected one {option} for each cup, in this order: {', '.join(names) or 'none'}")
    return dict(zip(names, given, strict=False))


def _runs(station: Station) -> Path:
    return station.storage.path / "calibrations"


def _new_run(station: Station, serial_numbers: Sequence[str]) -> Run:
    tunnel = station.tunnel
    assert tunnel
    cups = {name: item_of(cup) for name, cup in tunnel.cups.items()}
    for name, number in for_each_cup(cups, serial_numbers, "--serial").items():
        cups[name] = replace(cups[name], serial_number=number)
    start = datetime.datetime.now(datetime.UTC)
    while (_runs(station) / f"{start:%Y%m%dT%H%M%SZ}").exists():
        start += datetime.timedelta(seconds=1)
    # Ports, limits and the fan may change in the middle of a run; what a reading means may not.
    meaning = [
        {use.name: station.channels[use.name] for use in tunnel.uses()},
        {name: (cup.input, cup.pulses_per_unit) for name, cup in tunnel.cups.items()},
        tunnel.inputs,
        tunnel.simulated,
    ]
    return Run(
        run_format=1,
        id=f"{start:%Y%m%dT%H%M%SZ}",
        date=start.astimezone(station.site.timezone).date().isoformat(),
        settings=hashlib.sha256(msgspec.json.encode(meaning, enc_hook=str)).hexdigest()[:12],
        facility=facility_of(station),
        cups=cups,
        targets=tunnel.targets,
        log=[],
    )


def _difference(last: Run, fresh: Run, serials_were_given: bool) -> str | None:
    if last.settings != fresh.settings:
        return "the bench's channels or cups have changed"
    if last.targets != fresh.targets:
        return "the speeds have changed"
    for name, cup in fresh.cups.items():
        before = replace(last.cups[name], area=cup.area)
        if cup != before and (
            serials_were_given or cup.serial_number or cup != replace(before, serial_number="")
        ):
            return f"'{name}' was another anemometer"
    return None


def _is_wanted(run: Run) -> bool:
    if not is_at_terminal():
        return True
    cups = ", ".join(cup.serial_number or name for name, cup in run.cups.items())
    done = len(run.targets) - len(run.missing)
    print_prompt(f"Run {run.id} of {cups} has {done} of {len(run.targets)} steps. Resume it? [Y/n]")
    try:
        return not input().strip().lower().startswith("n")
    except EOFError:
        return True
