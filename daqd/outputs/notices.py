"""What one recipient of notifications has been told, and is still to be told. It has no I/O and no clock."""

from collections.abc import Mapping
from typing import NamedTuple

from msgspec import Struct

from daqd.times import HOUR, MINUTE, SECOND, to_datetime

GATHER = 5 * SECOND
"""News waits so long for other news. A problem that is over by then is none."""
CALM = (GATHER, 2 * MINUTE, HOUR, 4 * HOUR)
"""How long a trouble must stay away to be called over, by how often it has come back."""
FORGET = 12 * HOUR
LATELY = 10 * MINUTE
"""A new recipient hears of alarms from so long before."""
BURST = 6
SPACING = 10 * MINUTE
"""After `BURST` messages, the time between two."""
MOST_LINES = 30
MOST_TROUBLES = 50
"""For each source."""


class Trouble(Struct):
    source: str
    text: str
    since: int
    changed: int
    """When it last began or ended, by its source's clock."""
    noticed: int
    """The same by ours."""
    active: bool = True
    told: bool = False
    """That it began."""
    closed: bool = False
    """Nothing is left to tell."""
    relapses: int = 0

    def due(self) -> int | None:
        if self.closed or (self.told and self.active):
            return None
        return self.noticed + (CALM[min(self.relapses, len(CALM) - 1)] if self.told else GATHER)

    def line(self) -> str:
        since, changed = (f"{to_datetime(time):%Y-%m-%d %H:%M}" for time in (self.since, self.changed))
        if self.told:
            return f"{self.source}: over at {changed} UTC: {self.text}"
        if not self.active:
            return f"{self.source}: from {since} to {changed} UTC, and now over: {self.text}"
        again = "; it comes and goes, so you will hear when it has stayed away" * (self.relapses > 1)
        return f"{self.source}: since {since} UTC: {self.text}{again}"


class Notice(NamedTuple):
    title: str
    body: str
    all_clear: bool
    troubles: list[tuple[Trouble, bool]]
    """Each with whether it is told as going on."""


class Notices(Struct):
    began: int
    troubles: dict[str, dict[str, Trouble]] = {}
    """By source and key."""
    rested_at: int = 0
    """When the messages so far stop counting against the next."""

    def begin(self, source: str, key: str, text: str, time: int, now: int) -> None:
        troubles = self.troubles.setdefault(source, {})
        if not (trouble := troubles.get(key)):
            if len(troubles) < MOST_TROUBLES:
                troubles[key] = Trouble(source, text, time, time, now)
        elif not trouble.active:
            if trouble.closed:
                trouble.since, trouble.noticed, trouble.closed = time, now, False
                trouble.relapses += 1
            trouble.text, trouble.active, trouble.changed = text, True, time

    def end(self, source: str, key: str, time: int, now: int) -> None:
        if (trouble := self.troubles.get(source, {}).get(key)) and trouble.active:
            trouble.active, trouble.changed = False, time
            if trouble.told:
                trouble.noticed = now

    def alarm(self, source: str, name: str, text: str | None, time: int, now: int) -> None:
        """Raised, or with no `text` cleared. Repeats, and alarms of the past, are no news."""
        key = f"alarm {name}"
        known = self.troubles.get(source, {}).get(key)
        if time > (known.changed if known else self.began - LATELY):
            if text:
                self.begin(source, key, f"alarm {name}: {text}", time, now)
            else:
                self.end(source, key, time, now)

    def problems(self, source: str, problems: Mapping[str, str], now: int, *, complete: bool = True) -> None:
        """Those that the source has now, by key. Unless they are `complete`, no other is taken to be over."""
        troubles = self.troubles.get(source, {})
        for key, trouble in list(troubles.items()):
            if complete and key.startswith("problem ") and key.removeprefix("problem ") not in problems:
                if (
                    not (trouble.told or trouble.relapses)
                    and trouble.active
                    and now < trouble.noticed + GATHER
                ):
                    del troubles[key]
                self.end(source, key, now, now)
            if trouble.closed and now > trouble.noticed + FORGET:
                del troubles[key]
        for key, text in problems.items():
            self.begin(source, f"problem {key}", text, now, now)

    def compose(self, now: int) -> Notice | None:
        """The message that is due, if any."""
        self.rested_at = min(self.rested_at, now + BURST * SPACING)  # the clock may have stepped back
        waiting = []
        for trouble in (one for troubles in self.troubles.values() for one in troubles.values()):
            trouble.noticed = min(trouble.noticed, now)
            if (due := trouble.due()) is not None and due <= now + GATHER:
                waiting.append((due, trouble))
        if not any(due <= now for due, _ in waiting) or self.rested_at - now > (BURST - 1) * SPACING:
            return None
        news = sorted((one for _, one in waiting), key=lambda one: (not one.active, one.source, one.since))
        lines = [one.line() for one in news[:MOST_LINES]]
        lines += [f"and {len(news) - MOST_LINES} more"] * (len(news) > MOST_LINES)
        return Notice(_title(news), "\n".join(lines), not news[0].active, [(one, one.active) for one in news])

    def delivered(self, notice: Notice, now: int) -> None:
        self.rested_at = max(self.rested_at, now) + SPACING
        for trouble, going_on in notice.troubles:
            trouble.told = going_on
            trouble.closed = not (going_on or trouble.active)


def _title(news: list[Trouble]) -> str:
    sources, first = {one.source for one in news}, news[0]
    who = first.source if len(sources) == 1 else f"{len(sources)} stations"
    if len(news) == 1:
        return f"{who}: {'' if first.active else 'over: '}{first.text}"[:120]
    new = sum(one.active for one in news)
    counts = [f"{count} {word}" for count, word in ((new, "new"), (len(news) - new, "over")) if count]
    return f"{who}: {', '.join(counts)}"
