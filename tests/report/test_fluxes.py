"""Measured fluxes in the report: beside the estimates, and in their place."""

import pytest

from daqd.report import render_report
from tests.support.files import make_station
from tests.support.pages import cards, rows, traces
from tests.support.web import records_of, store

STATION = """
station: {id: x, latitude: 45, longitude: 0}
instruments: {l: {driver: file, every: 100ms}}
tables: {min10: {every: 10m}, min30: {every: 30m}}
channels:
  ws2: {from: l.a, quantity: wind_speed, height: 2}
  ws10: {from: l.b, quantity: wind_speed, height: 10}
  t2: {from: l.c, quantity: temperature, height: 2}
  t10: {from: l.d, quantity: temperature, height: 10}
  u: {from: l.u, quantity: wind_component, height: 10}
  v: {from: l.v, quantity: wind_component, height: 10}
  w: {from: l.w, quantity: wind_component, height: 10}
  ts: {from: l.ts, quantity: temperature, height: 10}
derived:
  eddy: {type: flux, table: min30, u: u, v: v, w: w, temperature: ts}
"""
ESTIMATE = "  stab: {type: stability, table: min30, speeds: [ws2, ws10], temperatures: [t2, t10]}\n"


def reported(folder, text):
    """Of four half-hours up to noon: stable, unstable twice, and one of the lowest grade."""
    station = make_station(folder, text)
    halves = [
        {
            "eddy": {"ustar": 0.4, "sonic_heat_flux": heat, "inv_l": -heat / 10_000, "drag": 0.004}
            | {"class": kind, "qc_momentum": 0, "qc_heat": grade},
            **({"stab": {"ustar": 0.3, "heat_flux": heat / 2, "class": kind}} if ESTIMATE in text else {}),
        }
        for heat, kind, grade in [(-40.0, "stable", 0), *[(80.0, "unstable", grade) for grade in (0, 1, 2)]]
    ]
    winds = [{"ws2": 4 + row / 10, "ws10": 6 + row / 10} for row in range(12)]
    store(station, [*records_of(station, "min10", winds), *records_of(station, "min30", halves)])
    return cards(render_report(station, None, "min10"))


def test_estimates_are_held_against_the_fluxes_of_a_good_grade(tmp_path):
    card = reported(tmp_path, STATION + ESTIMATE)["Measured fluxes: eddy"]
    assert "Of 4 periods, 4 have fluxes. Used here are the 3" in card
    assert [line["y"][10:12] for line in traces(card)] == [[0.4, 0.4], [0.3, 0.3]]
    assert rows(card)["stab"] == ["Heat flux", "3", "0.50", "0.50", "0.50"]
    assert sorted(rows(card)["eddy, measured"])[-2:] == ["33 %", "67 %"]


def test_a_flux_alone_sorts_the_profile_and_serves_the_extrapolation(tmp_path):
    made = reported(tmp_path, STATION)
    profile = rows(made["Wind profile"])
    assert (profile["stable"][0], float(profile["stable"][1])) == ("3", pytest.approx(6.1))
    assert any(label.startswith("similarity") for label in rows(made["Skill of the extrapolation methods"]))
