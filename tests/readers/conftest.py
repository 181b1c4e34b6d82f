import functools

import pytest

from daqd.cli.commands.init import all_drivers
from daqd.history import open_records
from daqd.readers.draft import draft_from
from daqd.readers.draft.draft import open_questions
from daqd.times import format_time
from tests.support.files import make_station

DRIVERS = functools.cache(all_drivers)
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


class Drafted:
    """A file's draft, and what the file gives under it."""

    def __init__(self, folder, content, name):
        self.path = folder / name
        if content is not None:
            self.path.write_bytes(content.encode() if isinstance(content, str) else content)
        self.text = draft_from(self.path, None, DRIVERS)
        self.station = make_station(folder, self.text)
        self.channels = self.station.channels

    def asked(self, name):
        """The questions on a channel or instrument, as one text."""
        questions = open_questions(self.text).items()
        return " ".join(question for question, places in questions if name in dict(places).values())

    def records(self, table="hour"):
        with open_records(self.station, [str(self.path)]) as source:
            return list(source.records(table))

    def hour(self):
        """The start and the values of the only hour."""
        (record,) = self.records()
        return format_time(record.start), record.values


@pytest.fixture
def draft(tmp_path):
    return lambda content, name="in.txt": Drafted(tmp_path, content, name)
