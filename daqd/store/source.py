"""What stored and replayed records have in common: they can be read one by one, or as columns."""

import abc
from collections.abc import Callable, Collection, Iterator

from daqd.measurements.columns import Columns, Key, chunks_from, joined
from daqd.measurements.records import Record


class RecordSource(abc.ABC):
    @abc.abstractmethod
    def records(self, table: str, since: int | None = None, until: int | None = None) -> Iterator[Record]:
        """Those with since < end <= until, oldest first."""

    def chunks(
        self,
        table: str,
        since: int | None = None,
        until: int | None = None,
        fields: Collection[Key] | None = None,
    ) -> Iterator[Columns]:
        """The same records, some hundreds at a time. Without `fields`, all that they have."""
        return chunks_from(self.records(table, since, until), fields)

    def columns(
        self,
        table: str,
        since: int | None = None,
        until: int | None = None,
        fields: Collection[Key] | None = None,
    ) -> Columns:
        """All the chunks in one, which takes 8 bytes a value, and twice that while they are joined."""
        return joined(self.chunks(table, since, until, fields))


class Computed(RecordSource):
    """Records from a function, which is called again for each question."""

    def __init__(self, read: Callable[[str, int | None, int | None], Iterator[Record]]) -> None:
        self._read = read

    def records(self, table: str, since: int | None = None, until: int | None = None) -> Iterator[Record]:
        return self._read(table, since, until)
