"""Finds a cup's points in whatever `daqd calibrate fit` is given: a run, a certificate or a table."""

import datetime
import statistics
from collections.abc import Collection
from pathlib import Path

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from daqd.config.certificate import MAX_BYTES, Document, Quantity, read_certificate, read_json
from daqd.config.tunnel import OUTPUTS
from daqd.errors import InputError, suggest
from daqd.measurements.units import QUANTITIES, conversion
from daqd.physics.air import air_density
from daqd.readers.text.file import read_text
from daqd.station.load import load_station
from daqd.station.settings import Station
from daqd.tunnel.drift import with_drift
from daqd.tunnel.measured import Facility, Item, Measured, Point, Stated, facility_of, item_of
from daqd.tunnel.pointfile import read_points
from daqd.tunnel.runfile import RUN_FILE, read_run

_OUTPUT_UNITS = {unit for _, unit in OUTPUTS.values()}


class _Ours(Struct):
    measured: Measured


class _AnyJson(Struct):
    run_format: int | None = None
    daqd: _Ours | None = None


def load_bench(path: Path, *, offline: bool) -> Station:
    station = load_station(path, offline=offline)
    if not station.tunnel:
        raise InputError(f"{path}: expected a 'tunnel' section, which makes a station file a bench file")
    for cup in station.tunnel.cups.values():
        if cup.current and (name := cup.current.channel) and station.channels[name].unit != "mA":
            raise InputError(f"{path}: channel '{name}' is a cup's current: expected it in mA, with unit: mA")
    return station


def read_measured(path: Path, bench: Station | None, cup: str | None, pulses: float | None) -> Measured:
    """`bench` gives a table its corrections, limits and names, and replaces those stored with a run."""
    if path.is_dir():
        path /= RUN_FILE
    if not read_text(path, MAX_BYTES).lstrip().startswith("{"):
        return _from_table(path, bench, cup, pulses)
    if pulses:
        raise InputError(f"{path}: its frequencies are those of pulses already: drop --pulses-per-revolution")
    kind = read_json(path, _AnyJson, "a certificate or a run")
    if kind.run_format:
        run = read_run(path)
        if bench:
            run.facility = replace(facility_of(bench), simulated=run.facility.simulated)
        return with_drift(run.measured(_choose_cup(cup, run.cups)), run, path.resolve().parent.parent)
    if bench:
        raise InputError(f"{path}: a certificate's speeds are corrected already: drop --bench")
    document = read_certificate(path)
    line = document.result.linear_regression
    stated = Stated(line.slope.value, line.offset.value, document.contradiction())
    if kind.daqd and not stated.contradiction:
        return kind.daqd.measured
    return replace(kind.daqd.measured if kind.daqd else _from_certificate(path, document), stated=stated)


def _choose_cup(cup: str | None, cups: Collection[str]) -> str:
    if cup is None and len(cups) != 1:
        raise InputError(f"choose a cup with --cup: {', '.join(cups)}")
    if cup is not None and cup not in cups:
        raise InputError(f"there is no cup '{cup}'{suggest(cup, cups)}")
    return cup or next(iter(cups))


def _from_table(path: Path, bench: Station | None, cup: str | None, pulses: float | None) -> Measured:
    facility, item = Facility(), Item()
    if bench and bench.tunnel:
        facility, item = facility_of(bench), item_of(bench.tunnel.cups[_choose_cup(cup, bench.tunnel.cups)])
    item = replace(item, pulses_per_revolution=pulses or item.pulses_per_revolution)
    points, unit, from_pitot = read_points(path, facility, item.pulses_per_revolution)
    item = replace(item, unit=unit)
    notes = [f"Fitted to the points in {path.name}. The date is that of the fit."]
    if any(point.has_air and point.humidity is None and _is_dry(point) for point in points):
        notes.append("No humidity was given: the air is taken as dry, which overstates Δp by up to 2 %.")
    if from_pitot and not bench:
        notes.append("No bench file was given: the blockage, tunnel and Pitot factors are taken as 1.")
    today = datetime.date.today().isoformat()
    return Measured(id=path.stem, date=today, facility=facility, item=item, points=points, notes=notes)


def _is_dry(point: Point) -> bool:
    return point.density == air_density(point.temperature or 0.0, point.pressure or 0.0)


def _from_certificate(path: Path, document: Document) -> Measured:
    temperature = _ambient(document, "temperature", "air_temperature")
    pressure = _ambient(document, "pressure", "air_pressure", "baro_pressure")
    humidity = _ambient(document, "humidity", "humidity")
    density = (
        air_density(temperature, pressure, humidity or 0) if pressure and temperature is not None else None
    )
    points, table = [], document.result.table
    unit = table[0].test_item.unit if table and table[0].test_item.unit in _OUTPUT_UNITS else "Hz"
    for step, row in enumerate(table, 1):
        speed, output = row.reference, row.test_item
        if (speed.unit, output.unit) != ("m/s", unit) or not (
            0 < speed.value < 150 and 0 < output.value < 1e6
        ):
            raise InputError(
                f"{path}: row {step} of the table: expected a speed in m/s and an output in {unit}, both "
                f"above 0, got {speed.value:g} {speed.unit!r} and {output.value:g} {output.unit!r}"
            )
        points.append(
            Point(
                step=step,
                frequency=output.value,
                speed=speed.value,
                u_speed=speed.u,
                u_frequency=output.u,
                density=density,
                temperature=temperature,
                pressure=pressure,
                humidity=humidity,
            )
        )
    item, setup = document.test_item, document.setup
    mounting = setup.mounting_diameter
    issuer = document.calibration_lab.company_name or "another laboratory"
    return Measured(
        id=f"{document.calibration_id or path.stem}-refit",
        date=setup.date_of_calibration,
        # The laboratory did not issue what is made from this, so it is named only in the note.
        facility=Facility(
            customer=document.customer.company_name,
            customer_address=str(document.customer.address or ""),
            order=str(document.customer.reference or ""),
            tunnel=setup.wind_tunnel_id,
        ),
        item=Item(
            maker=item.oem.company_name,
            model=item.model,
            serial_number=item.serial_number,
            unit=unit,
            mounting_diameter=(mounting.value or None) if mounting and mounting.unit == "mm" else None,
        ),
        points=points,
        notes=[f"A refit of the table in certificate {document.calibration_id} of {issuer}."],
    )


def _ambient(document: Document, quantity: str, *keys: str) -> float | None:
    """The mean of a condition, or the middle of its range. None unless it makes sense: the fit needs none."""
    conditions = document.result.ambient_conditions
    try:
        stated = msgspec.convert(
            next(conditions[key] for key in keys if key in conditions), dict[str, Quantity]
        )
        values = []
        for each in [stated["avg"]] if "avg" in stated else stated.values():
            scale, offset = conversion(quantity, each.unit.replace("deg_", "deg"))
            values.append(each.value * scale + offset)
        mean = statistics.fmean(values)
    except (StopIteration, ValueError):
        return None
    low, high = QUANTITIES[quantity].plausible
    return mean if low <= mean <= high else None
