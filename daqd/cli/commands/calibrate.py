import logging
from pathlib import Path
from typing import Annotated

import typer

from daqd.cli.arguments import AsJson
from daqd.errors import InputError, RunError

log = logging.getLogger(__name__)

Strict = Annotated[bool, typer.Option("--strict", help="Exit with 1 if any check fails.")]


def run(
    bench: Annotated[Path, typer.Argument(metavar="BENCH", help="A station file with a tunnel section.")],
    serial: Annotated[
        list[str] | None,
        typer.Option(metavar="NUMBER", help="The serial number: once for each cup, in order."),
    ] = None,
    repeat: Annotated[
        list[int] | None, typer.Option(metavar="STEP", help="Take this step of the latest run again.")
    ] = None,
    new: Annotated[bool, typer.Option("--new", help="Do not resume an unfinished run.")] = False,
    number: Annotated[
        list[str] | None,
        typer.Option("--number", metavar="NUMBER", help="The certificate's number: once for each cup."),
    ] = None,
    strict: Strict = False,
) -> None:
    """Take the cups through the speeds, and write their certificates."""
    from daqd.tunnel.bench import issue_certificates, take_run
    from daqd.tunnel.history import for_each_cup, open_run
    from daqd.tunnel.sources import load_bench

    station = load_bench(bench, offline=False)
    opened = open_run(station, serial or (), new=new, repeat=repeat or ())
    opened.numbers |= for_each_cup(opened.cups, number or (), "--number")
    take_run(station, opened, repeat or ())
    issue_certificates(station, opened, strict=strict)


def fit(
    points: Annotated[
        Path, typer.Argument(metavar="POINTS", help="A CSV of points, a certificate, or a run's folder.")
    ],
    bench: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Take corrections, limits and names from this bench.")
    ] = None,
    cup: Annotated[
        str | None, typer.Option(metavar="NAME", help="Which cup, where there are several.")
    ] = None,
    pulses_per_revolution: Annotated[
        int | None, typer.Option(min=1, max=100_000, metavar="N", help="Needed for points in rpm or rad/s.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Write a certificate there, as JSON and HTML.")
    ] = None,
    number: Annotated[
        str | None, typer.Option("--number", metavar="NUMBER", help="The certificate's number.")
    ] = None,
    strict: Strict = False,
    as_json: AsJson = False,
) -> None:
    """Fit points that were measured before."""
    from msgspec.structs import replace

    from daqd.tunnel.certificate import certificate_paths, write_certificate
    from daqd.tunnel.results import evaluate
    from daqd.tunnel.sources import load_bench, read_measured
    from daqd.tunnel.wording import summary

    station = load_bench(bench, offline=True) if bench else None
    measured = read_measured(points, station, cup, pulses_per_revolution)
    results = evaluate(replace(measured, id=number or measured.id), points)
    if out:
        data, page = certificate_paths(out, results.measured.id)
        for path in (data, page):
            if path.exists():
                raise InputError(
                    f"{path}: it exists already, and a mast may depend on it; choose another folder"
                )
        write_certificate(results, data, page)
        log.info("wrote %s and %s", data, page)
    print(_json(results) if as_json else summary(results))
    if strict and not results.verdict.passed:
        raise RunError(f"{points}: it did not pass")


def compare(
    before: Annotated[Path, typer.Argument(metavar="BEFORE", help="The earlier certificate.")],
    after: Annotated[Path, typer.Argument(metavar="AFTER", help="The later one.")],
    limit: Annotated[float, typer.Option(min=0, metavar="M/S", help="The drift to allow.")] = 0.1,
    strict: Strict = False,
    as_json: AsJson = False,
) -> None:
    """Show how a cup drifted between two certificates."""
    from daqd.tunnel import compare

    drift = compare.compare(before, after, limit)
    for warning in drift.warnings:
        log.warning("warning: %s", warning)
    print(_json(drift) if as_json else compare.describe(drift))
    if strict and not drift.within_limit:
        raise RunError("the drift is beyond the limit")


def _json(value: object) -> str:
    import msgspec

    return msgspec.json.format(msgspec.json.encode(value)).decode()


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, help="Calibrate cup anemometers in a wind tunnel.")
    for command in (run, fit, compare):
        group.command()(command)
    app.add_typer(group, name="calibrate")
