"""Masts whose logger gives ten-minute rows: made-up ones, and excerpts of BrightWind's demonstration mast."""

import re

import numpy as np
import pytest

from daqd.engine.engine import Engine
from daqd.times import MINUTE
from tests.support.engine import START
from tests.support.files import make_station, public_data

_QUANTITIES = {"ws": "wind_speed", "wd": "wind_direction", "t": "temperature"}


def logger_mast(folder, names, *, booms=False, more="", derived="", site=""):
    """`ws80n` is a cup at 80 m on the north boom, `wd78` a vane and `t2` a thermometer."""
    lines = []
    for name in names:
        kind, height, side = re.fullmatch(r"([a-z]+)(\d+)([ns]?)", name).groups()
        boom = f", boom: {180 * (side == 's')}" if booms and side else ""
        lines.append(f"  {name}: {{from: l.{name}, quantity: {_QUANTITIES[kind]}, height: {height}{boom}}}")
    head = [
        f"station: {{id: m, {site}}}",
        "instruments: {l: {driver: file, every: 10m, stamp: start}}",
        "tables: {min10: {every: 10m}}",
        f"derived: {{{derived}}}",
        "channels:",
    ]
    return make_station(folder, "\n".join([*head, *lines, *(f"  {line}" for line in more.splitlines())]))


def logged(station, columns, *, start=START, **options):
    """The records of these rows. A lone number stands for a whole column."""
    arrays = np.broadcast_arrays(*(np.array(column, float) for column in columns.values()))
    engine = Engine(station, **options)
    engine.add("l", start + 10 * MINUTE * np.arange(len(arrays[0])), dict(zip(columns, arrays, strict=True)))
    return engine.finish().records


def alive(*values):
    """These values, none quite the same as the one before."""
    return np.array(values, float) + np.arange(len(values)) % 2 / 1000


def swinging(bearing, count):
    """A free vane's rows, a degree to either side."""
    return bearing + np.arange(count) % 2 * 2.0 - 1


def flags_of(records, name):
    return [",".join(record.values[name]["flags"]) for record in records]


def excerpt(name):
    """The station file and the rows of two days of the demonstration mast."""
    folder = public_data("mast/demo_mast_cleaning.csv").parents[2] / "cases" / "mast" / name
    if not folder.is_dir():
        pytest.skip(f"there is no {folder}")
    return folder / "station.yaml", folder / "input.csv"
