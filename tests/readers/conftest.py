import pytest

from daqd.history import open_records
from tests.support.files import make_station

LOGGER = """
station: {{id: hill}}
instruments:
  logger: {{driver: {{protocol: file, {driver}}}, {instrument}}}
channels:
  ws: {{from: logger.Speed, quantity: wind_speed, height: 10}}
  t: {{from: logger.Temp, quantity: temperature}}
tables:
  min10: {{every: 10m}}
"""


@pytest.fixture
def replay(tmp_path):
    """The records that some files' contents give, for a logger with the columns Speed and Temp."""

    def run(*contents, driver="", instrument="every: 10m, stamp: start", station=None, table="min10"):
        paths = []
        for number, content in enumerate(contents):
            paths.append(tmp_path / f"file{number}.txt")
            paths[-1].write_bytes(content.encode() if isinstance(content, str) else content)
        settings = make_station(tmp_path, station or LOGGER.format(driver=driver, instrument=instrument))
        with open_records(settings, list(map(str, paths))) as source:
            return list(source.records(table))

    return run
