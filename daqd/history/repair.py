"""Finds what is damaged in the store and the archive, and makes the store's part again."""

import logging
from collections.abc import Iterable, Iterator

from msgspec.structs import replace

from daqd.errors import InputError, RunError
from daqd.history.merging import laid_over
from daqd.history.progress import progress
from daqd.history.reprocess import Reprocessing
from daqd.measurements.records import DAMAGED, Record
from daqd.station.settings import Station
from daqd.store.archive import archive_files, read_file
from daqd.store.checking import Findings, check_store
from daqd.store.database import LOST, MENDED, store_path
from daqd.store.rewriting import has_room_for_copy, rebuild
from daqd.store.sealing import reseal
from daqd.store.shelf import Damage
from daqd.store.writer import StoreWriter
from daqd.times import DAY

log = logging.getLogger(__name__)


def examine_store(station: Station) -> Findings:
    folder = station.storage.path
    try:
        return check_store(folder)
    except InputError:
        if store_path(folder).exists():
            return Findings(structure="the file is empty", lost="the store was emptied")
        if archive_files(folder):
            return Findings(lost="the store is missing")
        raise


def examine_archive(station: Station) -> tuple[int, list[str]]:
    """How many files there are, and their damage. A torn last line is only the mark of a power cut."""
    files, found = archive_files(station.storage.path), list[str]()
    with progress("reading the archive") as show:
        for done, file in enumerate(files):
            said = list[str]()
            for _ in read_file(file.path, said.append):
                show(done / len(files))
            if file.path.exists():  # or it was compressed or pruned meanwhile
                found += [line for line in said if not line.endswith("torn last line")]
    return len(files), found


def repair(station: Station, findings: Findings) -> tuple[int, list[Damage]]:
    """Gives how many records were made again, and what the archive could not give. Sound values stay."""
    folder = station.storage.path
    if findings.structure:
        if not has_room_for_copy(folder, size := store_path(folder).stat().st_size):
            raise RunError(
                f"{folder}: a repair needs room for a second store: free {size * 1.1e-6 + 2:.0f} MB"
            )
        log.info("the damaged file is kept as %s; delete it once all is well", rebuild(folder).name)
    elif findings.lost:
        with StoreWriter(folder) as store:
            store.save_state({LOST: findings.lost})
    findings, made = check_store(folder), 0
    unmended: dict[tuple[str, str], list[int]] = {}

    def revise(new: Record, stored: Record | None) -> Record | None:
        if stored is None:
            known = (one.table == new.table and one.first <= new.end <= one.last for one in findings.damage)
            return new if findings.lost or any(known) else None
        if not (names := _damaged_names(stored)) or new.start != stored.start:
            return None
        mended = laid_over(stored, new, names)
        if mended != stored:  # or the check below names it
            for name in _damaged_names(mended):
                unmended.setdefault((new.table, name), []).append(new.end)
        return mended

    for since, until in _periods(findings) if archive_files(folder) else ():
        with Reprocessing(station, since, until, revise) as work:
            work.compute()
            made += work.apply()
    left = check_store(folder)
    with StoreWriter(folder) as store:
        store.shelf.quiet = True
        _give_up(store, left)
    partly = (Damage(table, min(ends), max(ends), ((name, "*"),)) for (table, name), ends in unmended.items())
    return made, sorted([*left.damage, *partly])


def _damaged_names(record: Record) -> list[str]:
    return [name for name, fields in record.values.items() if DAMAGED in fields.get("flags", ())]


def _periods(findings: Findings) -> Iterable[tuple[int | None, int | None]]:
    if findings.lost:
        return [(None, None)]
    periods: list[tuple[int, int]] = []
    for first, last in sorted((one.first - 1, one.last) for one in findings.damage if one.is_dated):
        if periods and first <= periods[-1][1] + DAY:
            first, last = periods[-1][0], max(last, periods.pop()[1])
        periods.append((first, last))
    return periods


def _give_up(store: StoreWriter, findings: Findings) -> None:
    """What is still damaged becomes a gap or a flag, so that the store is sound again."""
    for number in findings.blocks:
        reseal(store.shelf, number)
    with store.transaction():
        store.add(_in_place_of_rows(store, findings))
        store.save_state({LOST: None, MENDED: -store.last_position()})


def _in_place_of_rows(store: StoreWriter, findings: Findings) -> Iterator[Record]:
    """Deletes the damaged rows. A record that one had replaced must not show again."""
    covering = []
    for row in findings.rows:
        shown = store.record(row.table, row.end)
        store.db.rows("DELETE FROM records WHERE position = ?", row.position)
        if not shown and (older := store.record(row.table, row.end)):
            covering.append(replace(older, values={name: {"flags": [DAMAGED]} for name in older.values}))
    return iter(covering)
