"""Puts replayed records in the store."""

import logging
import time
from collections import Counter
from collections.abc import Collection, Iterable, Iterator

from daqd.errors import InputError
from daqd.history.changes import Changes
from daqd.history.merging import Merger
from daqd.history.replay import Replay
from daqd.history.storing import Revision, add_records, merger_notes, open_store
from daqd.measurements.records import Layout, Record
from daqd.station.settings import Station
from daqd.store.writer import StoreWriter

log = logging.getLogger(__name__)


def import_records(
    replay: Replay, tables: Collection[str], since: int | None, until: int | None, publish: bool
) -> None:
    """Events are not imported: an alarm from last year must not ring today."""
    now = time.time_ns() // 1000
    merger = Merger(replay.station, replay.spans())
    made, unfinished, changes = Counter[str](), 0, Changes()

    def finished() -> Iterator[Revision]:
        nonlocal unfinished
        for step in replay.steps(tables, since, until):
            for record in step.records:
                if record.end > now:
                    unfinished += 1
                else:
                    made[record.table] += 1
                    yield record, None

    def merged(record: Record, _: Record | None, stored: Record | None) -> Record:
        if stored:  # again, for the other station's import may be running too
            _refuse_others(replay.station, [stored.layout])
        new = merger.merge(record, stored)
        if publish:  # only InfluxDB's advice needs the comparison
            changes.note(new, stored)
        return new

    with open_store(replay.station.storage.path) as store:
        _check_station(store, replay, tables, since, until)
        store.remember(replay.station)
        changed = add_records(store, finished(), publish, merged)
    counts = ", ".join(f"{table}: {made[table]}" for table in tables)
    log.info("stored %d record(s); %d were there already (%s)", changed, made.total() - changed, counts)
    if unfinished:
        log.warning("Left out %d record(s) that end in the future.", unfinished)
    if merger.fuller:
        log.warning(
            "%d record(s) keep fuller stored values, since the files hold only a part of their time. "
            "To join the parts, replay the neighbouring files together.",
            merger.fuller,
        )
    for note in (*merger_notes(merger), *changes.influx_advice(replay.station.site.id)):
        log.warning("%s", note)


def _check_station(
    store: StoreWriter, replay: Replay, tables: Collection[str], since: int | None, until: int | None
) -> None:
    """Before anything is stored. Another id is no mistake in itself, as a station may be renamed."""
    station = replay.station
    if not (others := {layout.station for layout in store.all_layouts()} - {"", station.site.id}):
        return
    for spans in replay.spans().values():
        for start, end in spans:
            for table in tables:
                last = end + station.tables[table].every - 1
                period = max(start, since or start), min(last, until or last)
                _refuse_others(station, store.layouts(table, *period))
    log.warning(
        "%s also has records of station %s. Unless that is this one's earlier id, give each station a "
        "'storage: {path: FOLDER}' of its own.",
        *(station.storage.path, ", ".join(sorted(others))),
    )


def _refuse_others(station: Station, layouts: Iterable[Layout]) -> None:
    for layout in layouts:
        if layout.station not in ("", station.site.id):
            raise InputError(
                f"{station.storage.path}: station '{layout.station}' has records here for the same time, and "
                f"'{station.site.id}' must not replace them. Give each station its own "
                f"'storage: {{path: FOLDER}}'. If this one was renamed, import under 'id: {layout.station}'."
            )
