"""`daqd calibrate run`: the procedure beside an ordinary daemon, and then the certificates."""

import asyncio
import contextlib
import functools
import logging
import signal
from collections.abc import Sequence

from daqd.config.tunnel import Fan
from daqd.daemon import Daemon, Extra, run_daemon
from daqd.errors import InputError, RunError
from daqd.station.settings import Station
from daqd.terminal import Screen
from daqd.times import SECOND, format_duration
from daqd.tunnel import status, view
from daqd.tunnel.certificate import certificate_paths, write_certificate
from daqd.tunnel.commands import send_command
from daqd.tunnel.drift import with_drift
from daqd.tunnel.fan import FanDrive
from daqd.tunnel.gauges import Gauges
from daqd.tunnel.history import run_folder
from daqd.tunnel.keyboard import Keyboard, is_at_terminal
from daqd.tunnel.measured import Item, Measured, Point
from daqd.tunnel.operator import Operator
from daqd.tunnel.procedure import Procedure
from daqd.tunnel.results import evaluate
from daqd.tunnel.runfile import RUN_FILE, Run, save_json
from daqd.tunnel.verdict import foreseeable
from daqd.tunnel.wording import summary

log = logging.getLogger(__name__)

# By default each of these would end or suspend the process with the fan still turning.
_ALSO_STOP = (signal.SIGQUIT, signal.SIGTSTP, signal.SIGTTIN, signal.SIGTTOU, signal.SIGUSR1, signal.SIGUSR2)


def take_run(station: Station, run: Run, repeat: Sequence[int] = (), extras: Sequence[Extra] = ()) -> None:
    """Raises RunError unless it gets to the end."""
    _check_rates(station)
    _warn_ahead(station, run)
    run.reopen(repeat)
    reason = "the run was interrupted"
    try:
        asyncio.run(run_daemon(station, extras=[functools.partial(_perform, run), *extras]))
    except RunError as error:
        if run.is_finished or not run.log:
            raise
        reason = str(error)
    if not run.is_finished:
        done = len(run.targets) - len(run.missing)
        raise RunError(
            f"{reason}\n{done} of {len(run.targets)} steps are saved; the same command resumes the run"
        )


def issue_certificates(station: Station, run: Run, *, strict: bool = False) -> None:
    """Prints and writes each cup's results. A cup whose points cannot be fitted does not cost the others."""
    failures = []
    for name in run.cups:
        try:
            results = evaluate(
                with_drift(run.measured(name), run, run_folder(station, run).parent), f"cup '{name}'"
            )
        except InputError as error:
            failures.append(str(error))
            continue
        data, page = certificate_paths(run_folder(station, run), name)
        write_certificate(results, data, page)
        print(f"\n{summary(results)}\nCertificate: {page}\n             {data}")
        if not results.verdict.is_sound:
            failures.append(f"cup '{name}' did not pass; --repeat STEP takes a step again")
        elif strict and not results.verdict.passed:
            failures.append(f"cup '{name}' did not pass")
    if failures:
        raise RunError("\n".join(failures))


def _warn_ahead(station: Station, run: Run) -> None:
    """Of a failure that no measurement can avert, before an hour is spent on it."""
    assert station.tunnel
    points = [
        Point(step=step, frequency=speed, speed=speed, average=station.tunnel.average / SECOND)
        for step, speed in enumerate(run.targets, 1)
    ]
    planned = Measured(id=run.id, date=run.date, facility=run.facility, item=Item(), points=points)
    for check in foreseeable(planned):
        if check.passed is False:
            log.warning("warning: this run will fail the check '%s': %s", check.name, check.reason)


def _check_rates(station: Station) -> None:
    tunnel = station.tunnel
    assert tunnel
    needs = [("settle", tunnel.settle, tunnel.flow_channel), ("average", tunnel.average, tunnel.flow_channel)]
    needs += [("average", tunnel.average, cup.input.channel) for cup in tunnel.cups.values()]
    for key, length, channel in needs:
        if channel and length < (least := 3 * station.interval(channel)):
            raise InputError(
                f"tunnel.{key}: expected at least {format_duration(least)}, for 3 readings of '{channel}'"
            )


async def _perform(run: Run, daemon: Daemon) -> None:
    hub = daemon.hub
    tunnel = hub.station.tunnel
    assert tunnel
    for number in _ALSO_STOP:
        asyncio.get_running_loop().add_signal_handler(number, daemon.stop)
    screen, gauges = Screen(stderr=True, transient=True), Gauges(hub.station)
    operator = Operator(
        is_scripted=not is_at_terminal(), announce=None if screen.is_live else view.print_prompt
    )
    keyboard = Keyboard(operator.hear)
    drive = _drive(daemon, tunnel.fan, tunnel.timeout) if tunnel.fan else None
    save = functools.partial(save_json, run_folder(hub.station, run) / RUN_FILE, run)
    procedure = Procedure(tunnel, run, gauges, operator, drive, save)
    hub.health["tunnel"] = describe = functools.partial(status.describe, procedure)
    with contextlib.ExitStack() as stack:
        stack.enter_context(hub.watch_live(lambda values: gauges.put(values, hub.now()), 0))
        stack.enter_context(keyboard.listen(echo=not screen.is_live))
        stack.enter_context(screen)
        if screen.is_live:
            stack.callback(asyncio.create_task(view.show(screen, describe, lambda: keyboard.typed)).cancel)
        await procedure.perform()
    daemon.stop()


def _drive(daemon: Daemon, fan: Fan, timeout: int) -> FanDrive:
    send = functools.partial(daemon.acquisition.send, fan.instrument)
    instrument = daemon.hub.station.instruments[fan.instrument]
    return FanDrive(fan, functools.partial(send_command, send, instrument), timeout / SECOND)
