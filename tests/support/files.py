"""Station files for tests, and the public data."""

import textwrap
from pathlib import Path

import pytest

from daqd.station.load import load_station

ROOT = Path(__file__).resolve().parents[2]
DATA = ROOT.parent / "shared" / "data"


def public_data(name):
    """A file of the public test data, which is read in place. Skips the test where that is absent."""
    if not DATA.is_dir():
        pytest.skip("the public test data are not in ../shared/data")
    return DATA / name


def write_station(folder, text):
    path = folder / "station.yaml"
    path.write_text(textwrap.dedent(text))
    return path


def make_station(folder, text):
    return load_station(write_station(folder, text))
