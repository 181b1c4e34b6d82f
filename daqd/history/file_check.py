"""Compares what a logger's files show with its settings, and fills in those that are left out."""

import logging
from collections import Counter
from datetime import UTC, tzinfo
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from daqd.config.channels import Channel
from daqd.config.instruments import Instrument
from daqd.errors import InputError, suggest
from daqd.measurements.arrays import Ints
from daqd.measurements.units import QUANTITIES, conversion
from daqd.readers.formats.loggers import LoggerFile
from daqd.readers.formats.preamble import Preamble
from daqd.readers.formats.recognise import Measurements
from daqd.readers.formats.series import find_arrays, find_series, find_turns
from daqd.readers.labels import Label
from daqd.readers.rows import Stamp
from daqd.readers.time.spacing import usual_step
from daqd.station.settings import Station
from daqd.times import DAY, FOREVER, MINUTE, SECOND, format_duration

log = logging.getLogger(__name__)

_ENOUGH_ROWS = 10


class FileCheck:
    """Of one instrument's files."""

    def __init__(self, station: Station, name: str) -> None:
        self._station, self._name = station, name
        used = (field for channel in station.channels.values() for field in channel.used_fields)
        self.fields = list(dict.fromkeys(filter(None, map(self._own_field, used))))
        self.resolution = MINUTE
        """The timestamps are all multiples of this."""
        self._names: dict[str, None] = {}
        self._lacking: dict[str, list[Path]] = {field: [] for field in self.fields}
        self._stamps: dict[Stamp, Path] = {}
        self._steps = Counter[int]()
        self._step_paths: dict[int, Path] = {}
        """For each step between rows, the first file that keeps to it for long enough."""
        self._files: list[tuple[Path, Preamble]] = []
        self._holds_means = self._shares_times = False
        self._warned: set[str] = set()
        self._repeats, self._last = False, -FOREVER
        """Whether the present file's time has failed to rise, and its last."""

    def note_file(self, path: Path, file: Measurements) -> None:
        self._files.append((path, file.preamble))
        self._repeats, self._last = False, -FOREVER
        self._names |= dict.fromkeys(file.names)
        if file.preamble.stamp:
            self._stamps.setdefault(file.preamble.stamp, path)
        for field, place in zip(self.fields, file.places, strict=True):
            if place is None:
                self._lacking[field].append(path)
            else:
                self._check_unit(path, field, file.label(place))
                self._holds_means |= file.preamble.processes[place : place + 1] in (["Avg"], ["Tot"], ["WVc"])

    def note_times(self, times: Ints) -> None:
        steps = times - np.append(self._last, times[:-1])
        if np.any(steps <= 0):
            self._repeats = True
            self._shares_times |= not steps.all()
        self._last = int(times[-1]) if len(times) else self._last
        if self.resolution > 1 and np.any(times % self.resolution):
            self.resolution = 1 if np.any(times % SECOND) else min(self.resolution, SECOND)
        if step := usual_step(times):
            self._steps[step] += len(times)
            if len(times) >= _ENOUGH_ROWS:
                self._step_paths.setdefault(step, self._files[-1][0])

    def check_series(self, path: Path, file: Measurements, is_chosen: bool) -> None:
        """After its rows: whether they are of several turbines, stations or arrays."""
        if not isinstance(file, LoggerFile):
            return
        series = find_series(file) if self._repeats else None
        if series and series.is_certain:
            raise InputError(f"{path}: {series.advice()}")
        series = series or find_turns(file) or (None if is_chosen else find_arrays(file.table))
        if series and len(series.cells) > 1:
            log.warning("%s: %s", path, series.advice())

    def conclude(self) -> Instrument:
        """The instrument's settings, completed."""
        self._check_columns()
        instrument = self._station.instruments[self._name]
        self._check_zones(getattr(instrument.driver.values[-1], "timezone", None))
        self._check_stations()
        instrument = replace(instrument, every=self._every(instrument), stamp=self._stamp(instrument))
        if self._shares_times and instrument.interval < self.resolution:
            stretch = format_duration(self.resolution)
            log.info(
                "%s: its times are cut to %s; rows that share one are spread evenly", self._name, stretch
            )
        return instrument

    def _own_field(self, source: str) -> str | None:
        owner, _, field = source.partition(".")
        return field if owner == self._name else None

    def _check_unit(self, path: Path, field: str, label: Label) -> None:
        source = f"{self._name}.{field}"
        for name, channel in self._station.channels.items():
            is_read = source in (*channel.source.values, *channel.companions.values())
            if not is_read or channel.calibration or name in self._warned:
                continue
            if mistake := _contradiction(label, name, channel, is_main=source in channel.source.values):
                self._warned.add(name)
                log.warning("%s: '%s' %s", path, field, mistake)

    def _check_columns(self) -> None:
        absent = {field for field, paths in self._lacking.items() if len(paths) == len(self._files)}
        excused, mistakes = set(), {}
        for name, channel in self._station.channels.items():
            history = {self._own_field(source) for source in channel.source.values}
            for field in map(self._own_field, channel.used_fields):
                if len(history) > 1 and field in history and not history <= absent:
                    excused.add(field)
                elif field and field in absent:
                    mistakes[field] = (
                        f"there is no column '{field}' for channel {name}{suggest(field, self._names)}"
                    )
        if mistakes:
            raise InputError("\n".join(f"{self._files[0][0]}: {mistake}" for mistake in mistakes.values()))
        for field, paths in self._lacking.items():
            if paths and field not in excused:
                log.warning(
                    "%s: no column '%s' (%d of %d files)", paths[0], field, len(paths), len(self._files)
                )

    def _check_zones(self, setting: tzinfo | None) -> None:
        local = self._station.site.timezone
        for path, file in self._files:
            if file.utc_assumed and local is not UTC:
                log.warning(
                    "%s: its times name no zone and count as UTC, not as the station's %s; set 'timezone' "
                    "in the driver of %s",
                    *(path, local, self._name),
                )
                return
            if setting and file.zone and file.zone != setting and file.format != "text table":
                log.warning(
                    "%s: the file says that its times are in %s, but %s has timezone: %s",
                    *(path, file.zone, self._name, setting),
                )
                return

    def _check_stations(self) -> None:
        paths = {file.station: path for path, file in self._files if file.station}
        if len(paths) > 1:
            named = ", ".join(f"'{station}' in {path}" for station, path in paths.items())
            log.warning("%s: its files name different stations: %s", self._name, named)

    def _every(self, instrument: Instrument) -> int | None:
        if not self._steps:
            return instrument.every
        step, rows = self._steps.most_common(1)[0]
        apart = f"{self._name}: the rows are {format_duration(step)} apart"
        is_set = instrument.every or instrument.driver.values[-1].every
        for other, path in self._step_paths.items():
            if not _alike(other, step):
                mixed = (
                    f"{apart}, but in {path} some are {format_duration(other)} apart, and all would weigh "
                    "the same; replay each kind by itself"
                )
                if not is_set:
                    raise InputError(f"{mixed} or, if those are only gaps, set 'every'")
                log.warning("%s", mixed)
                break
        if not is_set:
            log.info("%s; taking that as 'every'", apart)
            return step
        monthly = instrument.interval == DAY and 28 * DAY <= step <= 31 * DAY  # a mean day of each month
        if rows >= _ENOUGH_ROWS and not _alike(step, instrument.interval) and not monthly:
            every = format_duration(instrument.interval)
            log.warning("%s, but 'every' is %s, which makes the coverage wrong", apart, every)
        return instrument.every

    def _stamp(self, instrument: Instrument) -> Stamp | None:
        if instrument.stamp:
            for stated, path in self._stamps.items():
                if stated != instrument.stamp:
                    log.warning(
                        "%s: the file says that its times mark the %s, but %s has stamp: %s",
                        *(path, stated, self._name, instrument.stamp),
                    )
            return instrument.stamp
        if len(self._stamps) > 1:
            raise InputError(
                f"{self._stamps['start']} timestamps the start of each interval and {self._stamps['end']} "
                "the end; replay them one at a time"
            )
        companions = (
            field for channel in self._station.channels.values() for field in channel.companions.values()
        )
        if not self._stamps and (self._holds_means or any(map(self._own_field, companions))):
            log.warning(
                "%s: the rows are statistics of an interval, but count as instants; set stamp: start or end "
                "(a Campbell logger timestamps the end)",
                self._name,
            )
        return next(iter(self._stamps), None)


def _contradiction(label: Label, name: str, channel: Channel, is_main: bool) -> str | None:
    if channel.quantity == "other":
        is_vane = is_main and label.quantity == "wind_direction" and label.statistic in (None, "mean")
        advice = "set quantity: wind_direction"
        return (
            f"is a direction, which channel {name} averages as a plain number; {advice}" if is_vane else None
        )
    if not label.unit:
        return None
    taken = f"is in {label.spelling}, but channel {name} takes it as {channel.unit or channel.standard_unit}"
    if label.unit not in QUANTITIES[channel.quantity].conversions:
        return None if channel.counter else f"{taken}; is it the right column?"
    if label.scale != 1:
        return f"{taken}; give it a calibration with slope: {label.scale:g}"
    if conversion(channel.quantity, label.unit) != conversion(channel.quantity, channel.unit):
        return f"{taken}; set unit: {label.unit}"
    return None


def _alike(step: int, other: int) -> bool:
    return 0.8 < step / other < 1.25
