"""Puts replayed records in the store."""

import logging
import time
from collections import Counter
from collections.abc import Collection, Iterator

from daqd.history.changes import Changes
from daqd.history.merging import Merger
from daqd.history.replay import Replay
from daqd.history.storing import add_records, merger_notes, stored_twin
from daqd.measurements.records import Record
from daqd.store.writer import StoreWriter

log = logging.getLogger(__name__)


def import_records(
    replay: Replay, tables: Collection[str], since: int | None, until: int | None, publish: bool
) -> None:
    """Events are not imported: an alarm from last year must not ring today."""
    now = time.time_ns() // 1000
    merger = Merger(replay.station, replay.spans())
    made, unfinished, changes = Counter[str](), 0, Changes()

    def merged(store: StoreWriter) -> Iterator[Record]:
        nonlocal unfinished
        for step in replay.steps(tables, since, until):
            for record in step.records:
                if record.end > now:
                    unfinished += 1
                else:
                    made[record.table] += 1
                    stored = stored_twin(store, record)
                    new = merger.merge(record, stored)
                    if publish:  # only InfluxDB's advice needs the comparison
                        changes.note(new, stored)
                    yield new

    with StoreWriter(replay.station.storage.path) as store:
        store.remember(replay.station)
        changed = add_records(store, merged(store), publish)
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
