"""Looks after the daemon's store: has it sealed, checks it, and replaces a damaged file."""

import math
import os
import subprocess
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Literal

from daqd.acquire.clock import Clock
from daqd.errors import InputError
from daqd.store import upkeep
from daqd.store.checking import check_store
from daqd.store.database import LOST, MENDED, StoreBusyError, StoreError, store_path
from daqd.store.reserve import release_reserve
from daqd.store.rewriting import has_room_for_copy, rebuild
from daqd.store.writer import StoreWriter

Note = Callable[[Literal["warning", "error"], str, str], None]

AT_ONCE_UP_TO = 16 << 20
"""Bytes. A larger store is checked and mended in a thread, since the polls and the archive cannot wait."""
_CHECK_EVERY = 86_400.0
_SEAL_EVERY = 600.0
_ADVICE = "`daqd verify --repair` makes the records again from the archive, as `daqd reprocess` does"


class Keeper:
    """For the recorder's thread. All that it starts is safe to cut short."""

    def __init__(self, folder: Path, clock: Clock, note: Note) -> None:
        self._folder, self._clock, self._note = folder, clock, note
        self._thread: threading.Thread | None = None
        self._child: subprocess.Popen[bytes] | None = None
        self._check_due = self._seal_due = -math.inf
        self._mended: object = None
        self._damage: str | None = None
        self._lost: str | None = None

    @property
    def problem(self) -> str | None:
        if self._damage or self._lost:
            return f"the store is damaged: {self._damage or self._lost}; run `daqd verify --repair`"
        return None

    @property
    def is_busy(self) -> bool:
        """Until `look` has seen the end of what was started."""
        return bool(self._thread or self._child)

    def check_if_small(self) -> None:
        if self._is_small():
            self._check_due = self._clock.monotonic() + _CHECK_EVERY
            self._check()

    def look(self, store: StoreWriter) -> None:
        """Starts what is due."""
        now = self._clock.monotonic()
        self._lost = store.state(LOST)
        if self._thread and self._thread.is_alive():
            return
        self._thread = None
        self._collect_child()
        mended, self._mended = self._mended, store.state(MENDED)
        if now >= self._check_due or (self._damage and mended != self._mended):
            self._check_due = now + _CHECK_EVERY
            self._in_thread(self._check)
        elif now >= self._seal_due and not self._child and upkeep.has_work(store):
            self._seal_due = now + _SEAL_EVERY
            self._child = subprocess.Popen(
                [sys.executable, "-P", "-m", upkeep.__name__, self._folder],
                stdin=subprocess.PIPE,  # which tells it when the daemon is gone
                stderr=subprocess.PIPE,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
            )

    def mend(self, error: StoreError, *, wait: bool = False) -> None:
        """For damage that keeps records from being stored or delivered."""
        if not (self._thread and self._thread.is_alive()):
            if wait or self._is_small():
                self._check(error.cause)
            else:
                self._in_thread(lambda: self._check(error.cause))

    def stop(self) -> None:
        if child := self._child:
            self._child = None
            child.kill()
            child.communicate()

    def _is_small(self) -> bool:
        path = store_path(self._folder)
        return not path.exists() or path.stat().st_size <= AT_ONCE_UP_TO

    def _in_thread(self, work: Callable[[], None]) -> None:
        self._thread = threading.Thread(target=work, name="keeper", daemon=True)
        self._thread.start()

    def _collect_child(self) -> None:
        if (child := self._child) and child.poll() is not None:
            self._child = None
            complaint = child.communicate()[1].decode(errors="replace").strip().rpartition("\n")[2]
            if child.returncode == upkeep.DAMAGED_EXIT:
                self._check_due = -math.inf
            elif child.returncode > 0:
                self._note("warning", "sealing_failed", f"old records stay as rows for now: {complaint}")

    def _check(self, blocking: str | None = None) -> None:
        """`blocking` is damage that is known already, and that the daemon cannot go on with."""
        path, said = store_path(self._folder), []
        try:
            findings = None if blocking else check_store(self._folder)
            if cause := blocking or (findings and findings.structure):
                has_room = has_room_for_copy(self._folder, path.stat().st_size)
                if has_room or blocking:
                    if not has_room:
                        release_reserve(self._folder)
                    aside = rebuild(self._folder, empty=not has_room)
                    kept = "what could be read of it" if has_room else "nothing of it, for lack of room"
                    said.append(f"{cause}; it is kept as {aside.name}, and a new store has {kept}")
                    findings = check_store(self._folder)
        except (InputError, StoreBusyError):  # there is nothing to check yet, or a repair is under way
            return
        except (OSError, StoreError) as error:
            self._damage = blocking and f"{blocking}, and it cannot be replaced ({error})"
            return
        assert findings
        self._lost, findings.lost = findings.lost, None
        lines = findings.lines()
        damage = lines[0] + f" and {len(lines) - 1} more" * (len(lines) > 1) if lines else None
        if damage and (said or damage != self._damage):
            said.append(f"damaged: {damage}")
        self._damage = damage
        if said:
            self._note("error", "store_damaged", ". ".join([f"{path}: {'; '.join(said)}", _ADVICE]))
