"""The public half-hours, with the settings that EddyPro was given."""

import csv
from typing import NamedTuple

from daqd.times import MINUTE, parse_time
from tests.support.files import make_station, public_data

RATIOS = """
  h2o: {from: logger.h2o, quantity: h2o_mixing_ratio}
  co2: {from: logger.co2, quantity: co2_mixing_ratio}
"""
DENSITIES = """
  h2o: {from: logger.h2o, quantity: h2o_density}
  co2: {from: logger.co2, quantity: co2_density}
  p: {from: logger.p, quantity: pressure, unit: kPa}
"""


def constant(pressure):
    return f'  p: {{formula: "{pressure} + 0 * u", quantity: pressure, qc: {{stuck: false}}}}\n'


class Site(NamedTuple):
    every: str
    height: float
    place: str
    gases: str
    flux: str
    paths: str


SITES = {
    "finse": Site(
        *("100ms", 4.4, "latitude: 60.59", RATIOS + constant(874.02635)),
        "bearing: 180, displacement: 0.067, lag: {min: 0, max: 2s, nominal: 300ms}",
        "horizontal: 0.058, vertical: 0.115, analyser: 0.125",
    ),
    "orchard": Site(
        *("50ms", 7.11, "latitude: 36.5", DENSITIES),
        "bearing: 180, displacement: 2.96, lag: {min: -500ms, max: 500ms}",
        "horizontal: 0.058, vertical: 0.115, analyser: 0.125",
    ),
    "hoh": Site(
        *("50ms", 45, "latitude: 52.08656", RATIOS + constant(989.44)),
        "bearing: 235, displacement: 22.33, lag: {min: 0, max: 2s, nominal: 200ms}",
        "horizontal: 0.11, vertical: 0.125, analyser: 0.125",
    ),
}


def site_station(folder, name, **runs):
    """With a `flux` value for each run's further settings. The orchard's half-hour starts at 12:45."""
    site = SITES[name]
    derived = "".join(
        f"  {run}: {{type: flux, table: min30, u: u, v: v, w: w, temperature: ts, pressure: p, "
        f"{site.flux}, {more}}}\n"
        for run, more in runs.items()
    )
    return make_station(
        folder,
        f"""
station: {{id: {name}, {site.place}}}
instruments:
  logger: {{driver: {{protocol: file, timezone: UTC}}, every: {site.every}}}
tables:
  min30: {{every: {"15m, window: 30m" if name == "orchard" else "30m"}}}
channels:
  u: {{from: logger.u, quantity: wind_component, height: {site.height}}}
  v: {{from: logger.v, quantity: wind_component, height: {site.height}}}
  w: {{from: logger.w, quantity: wind_component, height: {site.height}}}
  ts: {{from: logger.ts, quantity: temperature, height: {site.height}}}{site.gases}derived:
{derived}""",
    )


def half_hour(name):
    return public_data(f"flux/{name}")


def end_of(file):
    _, day, time = file.partition(".")[0].split("_")
    return parse_time(f"{day[:4]}-{day[4:6]}-{day[6:]}T{time[:2]}:{time[2:]}:00Z") + 30 * MINUTE


def eddypro(table="expected.csv"):
    with half_hour(table).open() as file:
        return list(csv.DictReader(file))
