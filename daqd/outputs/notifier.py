"""Sends notifications. Each URL has its own account of what it was told, and holds up no other."""

import asyncio
import contextlib
import hashlib
import sys
import time
from asyncio.subprocess import DEVNULL, PIPE
from collections.abc import Callable, Iterable
from pathlib import Path

import msgspec

from daqd.config.outputs import NotifyOutput
from daqd.measurements.records import Event
from daqd.outputs.notices import Notices
from daqd.outputs.tasks import run_until_one_ends
from daqd.schema import Hidden
from daqd.store.whole_file import write_whole

# In seconds
TICK = 1.0
FIRST_PAUSE = 5.0
LONGEST_PAUSE = 600.0
PATIENCE = 120.0
_LEVELS = ("info", "warning", "error")


async def send(url: Hidden, title: str, body: str, all_clear: bool) -> str | None:
    """Gives the reason if it failed. Apprise is large, so a child process loads it."""
    try:
        child = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", Path(__file__).with_name("apprise_child.py")),
            stdin=PIPE,
            stdout=PIPE,
            stderr=DEVNULL,
        )
    except OSError as error:
        return f"cannot start Apprise: {error.strerror}"
    try:
        async with asyncio.timeout(PATIENCE):
            reason, _ = await child.communicate(msgspec.json.encode([url.text, title, body, all_clear]))
    except TimeoutError:
        return "no answer in time"
    finally:
        with contextlib.suppress(ProcessLookupError):
            child.kill()
        await asyncio.shield(child.wait())
    return (reason.decode().strip() or "Apprise failed") if child.returncode else None


def by_part(problems: Iterable[str]) -> dict[str, str]:
    """Health's lines by the part that they begin with: a problem whose wording changes is the same one."""
    return {line.partition(": ")[0]: line for line in problems}


class Notifier:
    def __init__(self, settings: NotifyOutput, path: Path, now: Callable[[], int]) -> None:
        self._settings, self._path, self._now = settings, path, now
        self._failures: dict[int, str] = {}
        self._saving = asyncio.Lock()
        try:
            self._saved = path.read_bytes()
            known = msgspec.json.decode(self._saved, type=dict[str, Notices])
        except (OSError, ValueError, msgspec.DecodeError):
            self._saved, known = b"", {}
        keys = [hashlib.sha256(url.text.encode(errors="replace")).hexdigest()[:16] for url in settings.urls]
        self._urls = dict(zip(keys, settings.urls, strict=True))
        self._accounts = {key: known.get(key) or Notices(now()) for key in keys}

    @property
    def problem(self) -> str | None:
        return (
            "; ".join(f"URL {number}: {reason}" for number, reason in sorted(self._failures.items())) or None
        )

    def note_problems(self, source: str, kind: str, problems: dict[str, str], started: int = 0) -> None:
        now = self._now()
        for notices in self._accounts.values():
            notices.problems(source, kind, problems, now, started)

    def note_events(self, source: str, events: Iterable[Event]) -> None:
        least, now = _LEVELS.index(self._settings.level), self._now()
        for event in events:
            raised = event.kind == "alarm_raised" and _LEVELS.index(event.level) >= least
            for notices in self._accounts.values() if raised or event.kind == "alarm_cleared" else ():
                notices.alarm(source, event.source, event.message if raised else None, event.time, now)

    async def save(self) -> None:
        """A full disk is the very thing to tell of, so it goes on from memory then."""
        async with self._saving:
            if (state := msgspec.json.encode(self._accounts)) != self._saved:
                with contextlib.suppress(OSError):
                    await asyncio.to_thread(write_whole, self._path, state)
                    self._saved = state

    async def run(self) -> None:
        numbered = enumerate(self._urls.items(), 1)
        await run_until_one_ends(*(self._serve(n, url, self._accounts[key]) for n, (key, url) in numbered))

    async def _serve(self, number: int, url: Hidden, notices: Notices) -> None:
        pause, retry_at = FIRST_PAUSE, 0.0
        while True:
            await asyncio.sleep(TICK)
            if time.monotonic() >= retry_at and (notice := notices.compose(self._now())):
                if reason := await send(url, notice.title, notice.body, notice.all_clear):
                    self._failures[number] = reason
                    retry_at, pause = time.monotonic() + pause, min(2 * pause, LONGEST_PAUSE)
                else:
                    self._failures.pop(number, None)
                    pause = FIRST_PAUSE
                    notices.delivered(notice, self._now())
                    await self.save()
