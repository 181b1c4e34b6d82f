"""Withdraws the records that were made under a wrong clock, and says what the outputs have of them."""

from collections.abc import Callable, Iterator, Mapping, Sequence

from msgspec.structs import replace

from daqd.config.outputs import NotifyOutput
from daqd.measurements.records import Fields, Record
from daqd.station.settings import Station
from daqd.store.blocks import Version
from daqd.store.database import Standing
from daqd.store.reader import StoreReader
from daqd.store.stretch import Stretch
from daqd.store.writer import StoreWriter
from daqd.store.wrong_boots import WrongBoot
from daqd.times import HOUR, SECOND, format_time


def describe(boot: WrongBoot) -> str:
    shown = boot.false_spans[0][0]
    start, end, false = (format_time(time - time % SECOND) for time in (boot.start, boot.end, shown))
    return f"the clock was wrong from {start}, when it showed {false}, to {end}"


def imported_part(record: Record) -> Record | None:
    """What came from a logger's files, and so by another clock."""
    values = {name: one for name, one in record.values.items() if one.get("n") and not _is_unsynced(one)}
    return replace(record, values=values) if values else None


def _is_unsynced(fields: Fields) -> bool:
    return "clock_unsynced" in fields.get("flags", ())


class FalseRecords:
    """Those stored after `position` that an unsynchronised clock put in the `spans`, unless `spared`."""

    def __init__(
        self,
        station: Station,
        spans: Sequence[tuple[int, int]],
        position: int = 0,
        spared: Callable[[Record], bool] = lambda _: False,
    ) -> None:
        self._station, self._spans, self._position, self._spared = station, spans, position, spared
        longest = max(table.length for table in station.tables.values()) + HOUR
        self._periods = [(start, end + longest) for start, end in spans]

    def __contains__(self, record: Record) -> bool:
        return self.has_part_in(record) and not self._spared(record)

    def has_part_in(self, record: Record) -> bool:
        touches = any(record.start < end and start < record.end for start, end in self._spans)
        return touches and any(map(_is_unsynced, record.values.values()))

    def count(self, store: StoreReader, cursor: Callable[[str], int]) -> tuple[int, str]:
        """How many there are; and that in words, with what the outputs had got by their `cursor`."""
        found = {
            position: (record.table, record.end, standing == Standing.PUBLISHED)
            for position, standing, record in self._versions(store)
        }
        if not found:
            return 0, ""
        published = {position: table for position, (table, _, sent) in found.items() if sent}
        shares = list(self._shares(store, published, cursor))
        ends = [end for _, end, _ in found.values()]
        text = (
            f"{len(found)} false record(s) are withdrawn, which end from {format_time(min(ends))} to "
            f"{format_time(max(ends))}."
        )
        if shares:
            text += (
                f" Of those, {' and '.join(shares)}, which daqd cannot take back: delete there what is"
                " flagged clock_unsynced in that period."
            )
        else:
            text += " No output is known to have any."
        return len(found), text

    def _shares(
        self, store: StoreReader, tables: Mapping[int, str], cursor: Callable[[str], int]
    ) -> Iterator[str]:
        """`tables` are by position. A station that is loaded offline has no outputs, but their cursors."""
        saved = store.db.rows("SELECT substr(key, 8) FROM state WHERE key GLOB 'cursor:*'")
        for name, output in (self._station.outputs or dict.fromkeys(name for (name,) in saved)).items():
            reached = 0 if isinstance(output, NotifyOutput) else cursor(name)
            if count := sum(
                at <= reached and (not output or output.takes(one)) for at, one in tables.items()
            ):
                yield f"{name} {'has at least' if output else 'may have'} {count}"

    def withdraw(self, store: StoreWriter) -> None:
        with store.transaction():
            imported = [part for one in self._versions(store) if (part := imported_part(one.record))]
            for since, until in self._periods:
                store.withdraw(since, until, self._position, self.__contains__)
            for part in imported:
                shown = store.record(part.table, part.end)
                if not shown or any(shown.values.get(name) != one for name, one in part.values.items()):
                    store.add([part])

    def _versions(self, store: StoreReader) -> Iterator[Version]:
        def find(part: Stretch) -> list[Version]:
            chosen = part.everything()
            chosen = chosen[(part.positions[chosen] > self._position) & ~part.withdrawn()[chosen]]
            return [version for version in part.versions(chosen) if version.record in self]

        for table in store.tables():
            for since, until in self._periods:
                for found in store.walk(table, since, until, find):
                    yield from found
