"""The options that studies share, and the running of one."""

import functools
import inspect
import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from daqd.cli.arguments import AsJson, Config, Since, Until, require_known
from daqd.cli.files import Files, check_period
from daqd.errors import InputError
from daqd.times import parse_duration

if TYPE_CHECKING:
    from daqd.analysis.results import Result
    from daqd.analysis.study import Study
    from daqd.derived.flux.settings import Flux
    from daqd.station.settings import Station


def number_option(low: float, high: float, text: str, *names: str) -> Any:
    def parse(given: str) -> float:
        try:
            number = float(given)
        except ValueError:
            number = math.nan
        if not low <= number <= high:
            raise typer.BadParameter(f"expected a number from {low:g} to {high:g}, got '{given}'")
        return number

    return typer.Option(*names, parser=parse, metavar="NUMBER", help=text)


def parse_length(given: str) -> int:
    try:
        if (length := parse_duration(given)) < 0:
            raise ValueError("expected a duration that is not negative")
    except ValueError as error:
        raise typer.BadParameter(f"{error}, got '{given}'") from None
    return length


def _bearings(sector: tuple[float, float] | None) -> tuple[float, float] | None:
    if sector and not (all(0 <= bearing <= 360 for bearing in sector) and sector[0] != sector[1]):
        raise typer.BadParameter("expected two different bearings from 0 to 360")
    return sector


def split_names(given: str) -> list[str]:
    return given.replace(",", " ").split()


def channel_option(text: str) -> Any:
    return typer.Option(metavar="CHANNEL", help=text)


Table = Annotated[str | None, typer.Option(metavar="NAME", help="Default: the one nearest to 10 minutes.")]
Where = Annotated[
    list[str] | None,
    typer.Option(
        metavar="CONDITION", help="Only records for which this holds, as in '0.1 <= ws80.ti < 0.14'."
    ),
]
SkipSuspect = Annotated[
    bool, typer.Option("--skip-suspect", help="Leave out records that a quality test flags as suspect.")
]
Speed = Annotated[str | None, channel_option("The anemometer. Default: the best of the highest.")]
Direction = Annotated[str | None, channel_option("The vane. Default: the best, record by record.")]
Power = Annotated[str | None, channel_option("The turbine's power.")]
Sector = Annotated[
    tuple[float, float] | None,
    typer.Option(callback=_bearings, metavar="FROM TO", help="Clockwise between these bearings."),
]
FluxName = Annotated[str | None, typer.Option(metavar="NAME", help="The flux value. Default: the first.")]
StabilityName = Annotated[
    str | None, typer.Option(metavar="NAME", help="The stability or flux value. Default: the first.")
]
Page = Annotated[
    Path | None,
    typer.Option("--output", "-o", metavar="FILE", help="Also write it with its charts, as HTML."),
]


def choose_flux(station: "Station", name: str | None) -> tuple[str, "Flux"]:
    from daqd.derived.flux.settings import Flux

    known = {each: settings for each, settings in station.derived.items() if isinstance(settings, Flux)}
    if not known:
        raise InputError("this needs a derived value of type flux in the station file")
    require_known("flux value", name := name or next(iter(known)), known)
    return name, known[name]


def show(result: "Result", as_json: bool) -> None:
    import msgspec

    if as_json:
        print(msgspec.json.format(msgspec.json.encode(result)).decode())
    else:
        print("\n\n".join(sheet.as_text() for sheet in result.sheets()))


Command = Callable[..., None]
Writer = Callable[[Any], str]
Declaration = Callable[..., "type[Study]"]


def _every_study(
    config: Config,
    files: Files = None,
    table: Table = None,
    since: Since = None,
    until: Until = None,
    where: Where = None,
    skip_suspect: SkipSuspect = False,
    output: Page = None,
    as_json: AsJson = False,
) -> None:
    """The signature that a study's own options are put into, after its two arguments."""


def study_command(
    *, conditions: bool = True, writes: Mapping[str, Writer] | None = None
) -> Callable[[Declaration], Command]:
    """Makes a command of a function that declares a study's own options, and imports and gives its class.

    `conditions` offers `--where`, which does not suit a study that needs unbroken records.
    `writes` has the options that name a file, each with what makes its text from the result.
    """

    def decorate(declaration: Declaration) -> Command:
        shared = dict(inspect.signature(_every_study).parameters)
        if not conditions:
            del shared["where"]
        own = inspect.signature(declaration).parameters
        config, files, *options = shared.values()

        def command(**given: Any) -> None:
            chosen = {name: given.pop(name) for name in own}
            outputs = [(path, write) for name, write in (writes or {}).items() if (path := chosen.pop(name))]
            _run(functools.partial(declaration(**chosen), **chosen), outputs, **given)

        command.__name__, command.__doc__ = declaration.__name__, declaration.__doc__
        named = [one.replace(kind=one.KEYWORD_ONLY) for one in (*own.values(), *options)]
        command.__signature__ = inspect.Signature([config, files, *named])  # type: ignore[attr-defined]
        return command

    return decorate


def _run(
    kind: Callable[..., "Study"],
    outputs: list[tuple[Path, Writer]],
    config: Path,
    files: list[str] | None,
    table: str | None,
    since: int | None,
    until: int | None,
    skip_suspect: bool,
    output: Path | None,
    as_json: bool,
    where: list[str] | None = None,
) -> None:
    from daqd.analysis.opening import read_past
    from daqd.analysis.study import Selection
    from daqd.history.output_file import check_output, replacing
    from daqd.station.load import load_station

    check_period(since, until)
    station = load_station(config, offline=True)
    study = kind(station, Selection(table, where or (), skip_suspect))
    if output:
        from daqd.report.studies import render_study

        if output.suffix.lower() not in (".html", ".htm"):
            raise InputError(f"{output}: end the name in .html")
        outputs.append((output, functools.partial(render_study, study)))
    for path, _ in outputs:
        check_output(path, config, station, files)
    result = study.run(read_past(station, files, study.table, since, until).period)
    for path, write in outputs:
        with replacing(path) as partial:
            partial.write_text(write(result), encoding="utf-8")
    show(result, as_json)
