"""Small look-ups in the record store, in a thread. Periods of records are for `daqd.web.scans`."""

import asyncio
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TypeVar

from daqd.measurements.records import Event, Record
from daqd.store.reader import StoreReader, reader_if_stored

T = TypeVar("T")


class Queries:
    """Each opens the store anew, since a damaged one may have been replaced."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._thread = ThreadPoolExecutor(1, "web")

    def close(self) -> None:
        self._thread.shutdown(wait=False)

    async def newest(self, tables: Iterable[str]) -> dict[str, Record]:
        def read(reader: StoreReader) -> dict[str, Record]:
            found = {table: next(reader.records(table, newest_first=True), None) for table in tables}
            return {table: record for table, record in found.items() if record}

        return await self._ask(read, {})

    async def events(self, since: int | None, until: int | None, limit: int) -> list[Event]:
        return await self._ask(lambda reader: reader.events(since, until, newest_first=True, limit=limit), [])

    async def _ask(self, read: Callable[[StoreReader], T], without_store: T) -> T:
        def work() -> T:
            with reader_if_stored(self._folder) as reader:
                return read(reader) if reader else without_store

        return await asyncio.get_running_loop().run_in_executor(self._thread, work)
