"""The store's part: old records to migrate and seal, the moments when that is under way, and flipped bits."""

import contextlib
import random
import re
import subprocess
import time

from daqd.store.database import MIGRATING, store_path
from daqd.store.reader import StoreReader
from daqd.store.sealing import BLOCK_RECORDS, KEPT_ROWS
from daqd.store.writer import StoreWriter
from daqd.times import format_time, parse_time
from tests.soak.audit import TABLES
from tests.support import stores
from tests.support.processes import DAQD, wait_for

OLD = "min1"
"""The table of the old records. They are not in the archive, so damage to them cannot be mended."""
_NOT_FOR_OUTPUTS = 1
_BITS = 4


class Store:
    def __init__(self, station, folder, seed):
        self._station, self._folder, self._path = station, folder, store_path(folder)
        self._copy = folder / "records.partial"
        self._random = random.Random(seed)
        self._old = self._flips = self._noticed = 0
        self._given_up, self._wrong = [], []

    def begin_in_format_1(self, blocks):
        stores.write_format_1(self._folder, self._more_old(blocks), standing=_NOT_FOR_OUTPUTS)

    def add_old(self, blocks):
        with StoreWriter(self._folder) as store:
            store.add(self._more_old(blocks), publish=False)

    @property
    def is_migrated(self):
        return self._ask("PRAGMA user_version") > 1 and not self._ask(
            "SELECT 1 FROM state WHERE key = ?", MIGRATING
        )

    @property
    def blocks_to_seal(self):
        rows = self._ask("SELECT count(*) FROM records WHERE table_name = ?", OLD)
        return max(rows - KEPT_ROWS, 0) // BLOCK_RECORDS

    @property
    def has_half_a_copy(self):
        return self._copy.exists()

    def wait_for_sealing(self):
        """Returns somewhere in the making of the block after the next."""
        before = self.blocks_to_seal
        wait_for(lambda: self.blocks_to_seal < max(before, 1), "a block", timeout=300)
        time.sleep(self._random.uniform(0, 0.1))

    def wait_for_copy(self):
        """The migration ends with a copy of the file, which takes only milliseconds."""
        began = time.time()

        def has_begun():
            for _ in range(200):
                with contextlib.suppress(FileNotFoundError):
                    if self._copy.stat().st_mtime >= began:
                        return True
                time.sleep(0.001)
            return False

        while not (has_begun() or self.is_migrated):
            assert time.time() < began + 300, "timed out waiting for the migration to end"

    def flip_bits(self):
        """Anywhere in the file. What can still be read of the station's records must be as it was."""
        before = self._values()
        for _ in range(_BITS):
            offset, bit = self._random.randrange(self._path.stat().st_size), self._random.randrange(8)
            stores.flip(self._path, offset, bit)
        self._flips += _BITS
        self._wrong += [
            f"{key[0]} {format_time(key[1])} {key[2:]}: {before.get(key)} read as {value}"
            for key, value in self._values().items()
            if before.get(key) != value
        ]

    def repair(self):
        """As an operator would, beside the daemon. Gives what was printed."""
        repaired, after = self._verify("--repair"), self._verify()
        self._noticed += "damaged" in repaired.stdout
        for line in re.findall(rf"Not in the archive.* {OLD} .*", repaired.stdout):
            ends = re.findall(r"\d{4}-\S+Z", line)
            self._given_up += [(parse_time(ends[0]), parse_time(ends[-1]))] if ends else []
        if after.returncode or "Traceback" in repaired.stderr:
            self._wrong.append(
                f"the repair said {repaired.stderr!r}, and left {after.stdout + after.stderr!r}"
            )
        for kept in self._folder.glob("damaged-*"):
            kept.unlink()
        return repaired.stdout + repaired.stderr

    def check_flips(self):
        found = f"flipped bits: {self._flips}, {_BITS} at a time; `verify` found damage {self._noticed} times"
        return found, self._wrong

    def check_old(self):
        """Each has every digit, but for what a repair named as lost."""
        stored = {record.end: record for record in stores.stored(self._folder, OLD)}
        wrong, spoilt = [], 0
        for right in map(stores.minute, range(1, self._old + 1)):
            record = stored.pop(right.end, None)
            if record and (record.start, record.values) == (right.start, right.values):
                continue
            spoilt += 1
            if record and not _fields(record).items() <= _fields(right).items():
                wrong.append(f"{format_time(right.end)}: {right.values} became {record.values}")
            elif not any(first <= right.end <= last for first, last in self._given_up):
                wrong.append(f"{format_time(right.end)}: values are lost, and no repair said so")
        wrong += [f"{format_time(end)}: there was no such record" for end in stored]
        return f"old records: {self._old} compared; {spoilt} lack a value that a flipped bit cost", wrong

    def _more_old(self, blocks):
        first, self._old = self._old, self._old + blocks * BLOCK_RECORDS + (0 if self._old else KEPT_ROWS)
        return [stores.minute(number + 1) for number in range(first, self._old)]

    def _ask(self, query, *arguments):
        with StoreReader(self._folder) as store:
            return store.db.value(query, *arguments)

    def _values(self):
        with StoreReader(self._folder) as store:
            store.shelf.quiet = True
            return {
                (table, record.end, *key): value
                for table in TABLES
                for record in store.records(table)
                for key, value in _fields(record).items()
            }

    def _verify(self, *options):
        return subprocess.run([*DAQD, "verify", self._station, *options], capture_output=True, text=True)


def _fields(record):
    """But for the flags, which damage adds to."""
    return {
        (name, field): value
        for name, fields in record.values.items()
        for field, value in fields.items()
        if field != "flags"
    }
