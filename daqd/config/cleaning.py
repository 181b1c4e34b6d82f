"""The `cleaning` setting: a log of bad periods, which become the channels' `exclude`."""

import csv
import io
import itertools
import re
from collections.abc import Iterator, Mapping
from datetime import UTC, tzinfo
from pathlib import Path
from typing import Annotated, NamedTuple

from msgspec.structs import replace

from daqd.config.channels import Channel
from daqd.config.instruments import Instrument
from daqd.config.quality import Exclusion
from daqd.errors import InputError
from daqd.readers.settings import DateOrder, FileDriver
from daqd.readers.text.file import read_text
from daqd.readers.time import timestamps
from daqd.readers.time.zones import Zone
from daqd.schema import Loaded, Problem, Settings
from daqd.times import FOREVER, from_datetime

_MOST_BYTES = 2_000_000
_HEADINGS = (
    ("sensor", "channel", "data_column"),
    ("start", "from", "start_time"),
    ("stop", "to", "end", "end_time"),
    ("reason", "flag_name"),
)


class Entry(NamedTuple):
    line: int
    sensor: str
    start: str
    stop: str
    reason: str


class Log(NamedTuple):
    path: Path
    entries: list[Entry]


def load_log(name: str, folder: Path) -> Log:
    from daqd.readers.table.header import name_key  # the table readers cost a daemon 1 MiB

    path = folder / Path(name).expanduser()
    text = read_text(path, _MOST_BYTES)
    for separator in ",;\t|":
        rows = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
        try:
            for row in rows:
                keys = list(map(name_key, row))
                places = [next((keys.index(key) for key in names if key in keys), -1) for names in _HEADINGS]
                if min(places[:3]) >= 0:
                    entries = (_entry(path, rows.line_num, cells, places) for cells in rows if cells != row)
                    return Log(path, list(filter(None, entries)))
        except csv.Error as error:
            raise InputError(f"{path}:{rows.line_num}: {error}") from None
    raise InputError(f"{path}: there is no row with the headings Sensor, Start and Stop")


def _entry(path: Path, line: int, cells: list[str], places: list[int]) -> Entry | None:
    if not "".join(cells).strip() or cells[0].startswith("#"):
        return None
    # An empty Stop goes on for ever, so a row that is merely cut short must not pass for one.
    if len(cells) <= max(places[:3]) or not cells[places[0]].strip():
        raise InputError(f"{path}:{line}: expected a sensor, a start and a stop")
    if any(re.search(r"\n.*\d:\d\d", cell) for cell in cells):
        raise InputError(f"{path}:{line}: a quote above this line is not closed")
    return Entry(line, *(cells[place].strip() if 0 <= place < len(cells) else "" for place in places))


class Cleaning(Settings, frozen=True, kw_only=True):
    """A lone file name stands for `file`."""

    shorthand = "file"

    file: Annotated[Log, Loaded("file", load_log)]
    """A CSV with the columns Sensor, Start, Stop and Reason."""
    timezone: Zone | None = None
    """Of times that name none. Default: the `timezone` of the channel's file driver, or else UTC."""
    date_order: DateOrder | None = None
    """The order of day, month and year, where the dates do not show it."""

    def problems(self) -> Iterator[Problem]:
        if len(orders := self._orders()) > 1:
            message = f"{self.file.path}: the dates do not show whether the day or the month comes first"
            yield Problem((), f"{message}; write cleaning: {{file: ..., date_order: {orders[0]}}}")
            return
        for entry in self.file.entries:
            try:
                start, stop = (self._instant(text, orders[0], UTC) for text in (entry.start, entry.stop))
                if start is not None and stop is not None and stop < start:
                    raise ValueError("the stop is before the start")
            except ValueError as error:
                yield Problem((), f"{self.file.path}:{entry.line}: {error}")

    def applied(
        self, channels: Mapping[str, Channel], instruments: Mapping[str, Instrument]
    ) -> tuple[dict[str, Channel], list[Problem]]:
        """The channels with the log's periods among their exclusions; a name that fits none warns."""
        cleaned, order, unknown = dict(channels), self._orders()[0], dict[str, int]()
        for entry in self.file.entries:
            if not (spans := list(_spans(entry.sensor, channels))):
                unknown.setdefault(entry.sensor, entry.line)
            for name, since, until in spans:
                zone = self.timezone or _logger_zone(channels[name], instruments)
                start, stop = (self._instant(text, order, zone) for text in (entry.start, entry.stop))
                start, stop = max(start or 0, since), min(FOREVER if stop is None else stop, until)
                period = Exclusion(
                    start=start, end=stop if stop < FOREVER else None, reason=entry.reason or "cleaning log"
                )
                if start < stop and period not in cleaned[name].exclude:
                    cleaned[name] = replace(cleaned[name], exclude=(*cleaned[name].exclude, period))
        names = ", ".join(
            f"'{sensor}' (line {line})" for sensor, line in itertools.islice(unknown.items(), 5)
        )
        warning = Problem(
            ("cleaning",), f"{self.file.path}: no channel or field begins with {names}", warning=True
        )
        return cleaned, [warning] * bool(unknown)

    def _orders(self) -> list[DateOrder]:
        matches = (
            timestamps.STAMP.fullmatch(text) for one in self.file.entries for text in (one.start, one.stop)
        )
        dates = {match["date"] for match in matches if match and timestamps.order_is_open(match["date"])}
        return (
            [self.date_order or "dmy"] if self.date_order or not dates else timestamps.possible_orders(dates)
        )

    @staticmethod
    def _instant(text: str, order: DateOrder, zone: tzinfo) -> int | None:
        if not text:
            return None
        try:
            if not (match := timestamps.STAMP.fullmatch(text)):
                raise ValueError
            if not (own := timestamps.named_zone(match["zone"]) if match["zone"] else zone):
                raise ValueError
            wall = timestamps.parse_date(match["date"], order) + timestamps.parse_clock(
                match["clock"] or "0:00"
            )
            return from_datetime(timestamps.wall_datetime(wall).replace(tzinfo=own))
        except (ValueError, OverflowError):
            raise ValueError(f"'{text[:60]}' is no time such as 2026-03-09 06:20") from None


def _spans(sensor: str, channels: Mapping[str, Channel]) -> Iterator[tuple[str, int, int]]:
    """The channels that a log's sensor stands for, and from when to when. `ws1` does not stand for `ws10`."""
    pattern = "" if sensor.casefold() == "all" else re.escape(sensor) + r"(?!\d)" * sensor[-1].isdigit()
    begins = re.compile(pattern, re.IGNORECASE).match
    for name, channel in channels.items():
        in_formula = (
            (used.partition(".")[2] for used in channel.formula.names if "." in used)
            if channel.formula
            else ()
        )
        if begins(name) or any(map(begins, in_formula)):
            yield from (
                (member, -FOREVER, FOREVER) for member in channel.best_of or [name] if member in channels
            )
            continue
        for (since, source), (until, _) in itertools.pairwise([*channel.source.entries, (FOREVER, "")]):
            if begins(source.partition(".")[2]) or ("." in sensor and begins(source)):
                yield name, since, until


def _logger_zone(channel: Channel, instruments: Mapping[str, Instrument]) -> tzinfo:
    owners = (instruments.get(field.partition(".")[0]) for field in channel.used_fields)
    drivers = (driver for owner in owners if owner for driver in owner.driver.values)
    return next(
        (driver.timezone for driver in drivers if isinstance(driver, FileDriver) and driver.timezone), UTC
    )
