"""Writes a cup's results as an IEA Wind Task 43 digital calibration certificate, and as a page."""

import contextlib
import datetime
import logging
import re
import statistics
from pathlib import Path
from typing import Any

from daqd.config.certificate import read_certificate
from daqd.errors import InputError
from daqd.tunnel.page import render_page
from daqd.tunnel.results import COVERAGE_FACTOR, Results
from daqd.tunnel.runfile import save, save_json
from daqd.tunnel.wording import NOT_STATED, description, procedure, remarks, slope_unit

log = logging.getLogger(__name__)

_SCHEMA_VERSION = "1.1.0-2022.06"
_AMBIENT = (
    ("air_temperature", "temperature", "deg_C"),
    ("air_pressure", "pressure", "hPa"),
    ("humidity", "humidity", "%"),
)


def certificate_paths(folder: Path, name: str) -> tuple[Path, Path]:
    stem = re.sub(r"[^\w-]+", "_", name)[:100]
    return folder / f"{stem}.json", folder / f"{stem}.html"


def write_certificate(results: Results, data: Path, page: Path) -> None:
    """One that replaces another, as after a repeated step, is its next revision."""
    issued, revision = datetime.date.today().isoformat(), 0
    with contextlib.suppress(InputError, ValueError):
        revision = int(read_certificate(data).revision) + 1
    if not results.measured.item.mounting_diameter:
        log.warning("warning: %s lacks the cup's 'mounting_diameter', which the IEA schema requires", data)
    save_json(data, iea_document(results, issued, revision))
    save(page, render_page(results, issued, revision).encode())


def iea_document(results: Results, issued: str, revision: int) -> dict[str, Any]:
    """The standard has no place for the rest of the results, which go under `daqd`."""
    measured, linear = results.measured, results.linear
    facility, item = measured.facility, measured.item
    mounting = _quantity(item.mounting_diameter, "mm") if item.mounting_diameter else None
    return {
        "version": _SCHEMA_VERSION,
        "calibration_id": measured.id,
        "calibration_lab": {
            "company_name": facility.laboratory or NOT_STATED,
            **_known(address=facility.laboratory_address, accreditation_id=facility.accreditation),
        },
        "customer": {
            "company_name": facility.customer or NOT_STATED,
            **_known(address=facility.customer_address, reference=facility.order),
        },
        "test_item": {
            "model": item.model or NOT_STATED,
            "serial_number": item.serial_number or NOT_STATED,
            "description": description(results),
            "oem": {"company_name": item.maker or NOT_STATED},
        },
        "setup": {
            "date_of_calibration": measured.date or issued,
            "procedure": procedure(results),
            "wind_tunnel_id": facility.tunnel or NOT_STATED,
            **_known(mounting_diameter=mounting),
            "notes": " ".join(remarks(results)),
        },
        "result": {
            "ambient_conditions": {
                key: {
                    name: _quantity(
                        round(statistic(values), 2),
                        unit,
                        getattr(facility.pitot, f"{field}_uncertainty", None),
                        COVERAGE_FACTOR,
                    )
                    for name, statistic in (("min", min), ("avg", statistics.fmean), ("max", max))
                }
                for key, field, unit in _AMBIENT
                if (values := [v for point in measured.points if (v := getattr(point, field)) is not None])
            },
            "table": [
                {
                    "index": str(row.step),
                    "reference": _quantity(row.speed, "m/s", row.u_reference, COVERAGE_FACTOR),
                    "test_item": _quantity(row.frequency, item.unit, row.u_frequency, COVERAGE_FACTOR),
                    "deviation": _quantity(
                        row.residual, "m/s", row.u_reference and row.u_speed, COVERAGE_FACTOR
                    ),
                }
                for row in results.points
            ],
            "linear_regression": {
                "slope": _quantity(linear.slope, slope_unit(results), linear.u_slope),
                "offset": _quantity(linear.offset, "m/s", linear.u_offset),
                "rsd": _quantity(linear.residual_sd, "m/s"),
                "corr_coeff": _quantity(linear.r, "-"),
            },
        },
        "date_of_issue": issued,
        "revision": str(revision),
        "daqd": results,
    }


def _known(**entries: object) -> dict[str, object]:
    return {key: value for key, value in entries.items() if value}


def _quantity(value: float, unit: str, u: float | None = None, k: int = 1) -> dict[str, Any]:
    uncertainty = {"uncertainty": {"value": k * u, "coverage_factor": k}} if u else {}
    return {"value": value, "unit": unit, **uncertainty}
