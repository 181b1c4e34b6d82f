"""Gives the simulated mast a past for the daemon to build on.

The raw archive gets the last hour, frame by frame. Before that there are only records, as at a station whose
archive has been pruned: they take a fifth of the time to make.
"""

import contextlib
import itertools
import time
from collections.abc import Iterable, Iterator
from operator import attrgetter

import msgspec
import numpy as np

from daqd.config.instruments import Instrument
from daqd.engine.engine import Engine
from daqd.measurements.arrays import Ints
from daqd.measurements.readings import Reading
from daqd.protocols.base import Codec, Exchanges, Request
from daqd.recorder.committer import Progress
from daqd.sim.lines import Device
from daqd.sim.mast import DEVICES, sensed
from daqd.station.settings import Station
from daqd.store.archive import ArchiveWriter, archive_files, last_time
from daqd.store.writer import StoreWriter
from daqd.times import HOUR, MINUTE

_ROUND = 10 * MINUTE
_BATCH = 6 * HOUR


def write_past(station: Station, length: int) -> None:
    """In a folder that the demo has used before, it fills the time since then."""
    folder, now = station.storage.path, time.time_ns() // 1000
    start, archived = ((now - span) // _ROUND * _ROUND for span in (length, min(length, HOUR)))
    last = last_time(archive_files(folder)) or 0
    if max(start, last) < archived:
        # The daemon's first running mean needs the half hour before it in the archive.
        _write_records(station, start, archived + 30 * MINUTE)
    with ArchiveWriter(folder) as archive:
        archive.append(simulate(station, max(archived, last + 1), time.time_ns() // 1000))


def _write_records(station: Station, start: int, end: int) -> None:
    with StoreWriter(station.storage.path) as store, store.transaction():
        store.remember(station)
        progress = msgspec.json.decode(store.state("progress") or b"{}", type=Progress)
        engine, known_until = Engine(station, resume=dict(progress.made)), progress.time or 0
        for first, last in itertools.pairwise([*range(start, end, _BATCH), end]):
            for name in DEVICES:
                times = _times(station.instruments[name], first, last)
                engine.add(name, times, sensed(name, times))
            step = engine.advance(last)
            store.add([*step.records, *(event for event in step.events if event.time > known_until)])
            progress.made.update((record.table, record.end) for record in step.records)
        progress.time = end
        store.save_state({"progress": msgspec.json.encode(progress)})


def simulate(station: Station, start: int, end: int) -> list[Reading]:
    """The readings of [start, end), in order of time."""
    readings = [
        reading
        for name, device in DEVICES.items()
        for reading in _readings(name, station.instruments[name], device, start, end)
    ]
    return sorted(readings, key=attrgetter("time"))


def _times(instrument: Instrument, start: int, end: int) -> Ints:
    return np.arange(start + -start % instrument.interval, end, instrument.interval)


def _readings(name: str, instrument: Instrument, device: Device, start: int, end: int) -> Iterator[Reading]:
    times = _times(instrument, start, end)
    if not len(times):
        return iter(())
    codec = instrument.codec(instrument.driver.values[-1])
    if codec.polled:
        columns = [
            zip(itertools.repeat(request), replies) for request, replies in _poll(codec, device, times)
        ]
        readings: Iterable[Exchanges] = zip(*columns, strict=True)
    else:
        readings = codec.framer().feed(b"".join(device(b"", times)))
    return map(Reading, times.tolist(), itertools.repeat(name), readings)


def _poll(codec: Codec, device: Device, times: Ints) -> Iterator[tuple[bytes, list[bytes]]]:
    """Each request of a poll, with its replies at all the times."""
    conversation = codec.poll()
    with contextlib.suppress(StopIteration):
        request = next(conversation)
        while isinstance(request, Request):
            replies = device(request.data, times)
            yield request.data, replies
            request = conversation.send(replies[0])
