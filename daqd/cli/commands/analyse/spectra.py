from pathlib import Path
from typing import Annotated

import typer

from daqd.cli.arguments import AsJson, Config, Since, Until
from daqd.cli.files import Files, check_period
from daqd.cli.studies import FluxName, choose_flux, parse_length, show
from daqd.errors import InputError
from daqd.times import HOUR, MINUTE


def spectra(
    config: Config,
    files: Files = None,
    flux: FluxName = None,
    period: Annotated[
        int | None,
        typer.Option(parser=parse_length, metavar="LENGTH", help="Of each spectrum. Default: 30m."),
    ] = None,
    since: Since = None,
    until: Until = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write the plots here, as HTML.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """A three-axis sonic's spectra and cospectra, from the raw archive or from files."""
    from daqd.analysis.spectra import SpectraStudy
    from daqd.history.output_file import check_output, replacing
    from daqd.history.samples import read_samples
    from daqd.station.load import load_station

    check_period(since, until)
    if not MINUTE <= (period := 30 * MINUTE if period is None else period) <= 6 * HOUR:
        raise InputError("expected a --period from 1m to 6h")
    if output and output.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{output}: end the name in .html")
    station = load_station(config, offline=True)
    check_output(output, config, station, files)
    name, settings = choose_flux(station, flux)
    samples = read_samples(station, files, settings.sonic, since, until)
    result = SpectraStudy(station, name, settings, period).run(samples, since or 0)
    if output:
        from daqd.report.spectra import render_spectra

        with replacing(output) as partial:
            partial.write_text(render_spectra(station.site.name or station.site.id, result), encoding="utf-8")
    show(result, as_json)
