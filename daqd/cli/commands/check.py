from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from daqd.cli.arguments import Config
from daqd.errors import InputError, RunError

if TYPE_CHECKING:
    from daqd.config.outputs import NotifyOutput

Recipients = dict[str, "NotifyOutput"]


def check(
    config: Config,
    notify: Annotated[bool, typer.Option("--notify", help="Send a test to each URL to be notified.")] = False,
) -> None:
    """List every mistake in a station's or an office's file, and estimate each output's monthly bytes."""
    from daqd.office.settings import is_office

    sender, recipients = _check_office(config) if is_office(config) else _check_station(config)
    if notify:
        if not recipients:
            raise InputError(f"{config}: nobody is to be notified")
        _send_tests(sender, recipients)


def _check_station(config: Path) -> tuple[str, Recipients]:
    from daqd.config.outputs import NotifyOutput, ServerOutput
    from daqd.station.load import load_station

    station = load_station(config)
    sections = ("instruments", "channels", "tables", "derived", "outputs")
    print(
        f"{config}: ok ({', '.join(f'{section}: {len(getattr(station, section))}' for section in sections)})"
    )
    for name, output in station.outputs.items():
        if isinstance(output, ServerOutput):
            from daqd.outputs.estimate import describe_cost

            print(f"{name}: {describe_cost(station, output)}")
    return station.site.id, {
        name: one for name, one in station.outputs.items() if isinstance(one, NotifyOutput)
    }


def _check_office(config: Path) -> tuple[str, Recipients]:
    from daqd.office.settings import load_office

    office = load_office(config)
    print(f"{config}: ok (an office for the stations {', '.join(office.stations)} at {office.broker.target})")
    return office.office.name, {"notify": office.notify} if office.notify else {}


def _send_tests(sender: str, recipients: Recipients) -> None:
    import asyncio

    from daqd.outputs.notifier import send

    failures = []
    for name, settings in recipients.items():
        for number, url in enumerate(settings.urls, 1):
            body = f"This is a test of the notifications from {sender}."
            if reason := asyncio.run(send(url, f"{sender}: a test", body, all_clear=True)):
                failures.append(f"{name}: URL {number}: {reason}")
            else:
                print(f"{name}: sent a test to URL {number}")
    if failures:
        raise RunError("\n".join(failures))


def register(app: typer.Typer) -> None:
    app.command()(check)
