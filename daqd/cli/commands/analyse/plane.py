from daqd.cli.arguments import AsJson, Config, Since, Until
from daqd.cli.files import Files, check_period
from daqd.cli.studies import FluxName, choose_flux, show


def plane(
    config: Config,
    files: Files = None,
    flux: FluxName = None,
    since: Since = None,
    until: Until = None,
    as_json: AsJson = False,
) -> None:
    """The plane of the mean wind, for a sonic's planar fit."""
    from daqd.analysis.plane import fit_plane, plane_fields
    from daqd.history import open_records
    from daqd.station.load import load_station

    check_period(since, until)
    station = load_station(config, offline=True)
    name, settings = choose_flux(station, flux)
    with open_records(station, files) as source:
        columns = source.columns(settings.table, since, until, plane_fields(settings))
    show(fit_plane(name, settings, columns), as_json)
