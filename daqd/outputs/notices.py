"""What one recipient of notifications has been told, and is still to be told. It has no I/O and no clock."""

from collections.abc import Mapping
from typing import NamedTuple

from msgspec import Struct

from daqd.times import HOUR, MINUTE, SECOND, to_datetime

GATHER = 5 * SECOND
"""News waits so long for other news. A problem that is over by then is none."""
CALM = (GATHER, 2 * MINUTE, HOUR, 4 * HOUR)
"""How long an incident must stay away to be called over, by how often it has come back."""
FORGET = 12 * HOUR
LATELY = 10 * MINUTE
"""A new recipient hears of alarms from so long before."""
SETTLING = 90 * SECOND
"""How long a daemon that has started may take to find a problem again, and to report it."""
BURST = 6
SPACING = 10 * MINUTE
"""After `BURST` messages, the time between two."""
MOST_LINES = 30
MOST_INCIDENTS = 50
"""For each source."""


class Incident(Struct):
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
    incidents: list[tuple[Incident, bool]]
    """Each with whether it is told as going on."""


class Notices(Struct):
    began: int
    incidents: dict[str, dict[str, Incident]] = {}
    """By source and key."""
    rested_at: int = 0
    """When the messages so far stop counting against the next."""

    def begin(self, source: str, key: str, text: str, time: int, now: int) -> None:
        if not (incident := self.incidents.get(source, {}).get(key)):
            self._add(key, Incident(source, text, time, time, now))
        elif not incident.active:
            if incident.closed:
                incident.since, incident.noticed, incident.closed = time, now, False
                incident.relapses += bool(incident.text)
            incident.text, incident.active, incident.changed = text, True, time

    def end(self, source: str, key: str, time: int, now: int) -> None:
        if (incident := self.incidents.get(source, {}).get(key)) and incident.active:
            incident.active, incident.changed = False, time
            if incident.told:
                incident.noticed = now

    def alarm(self, source: str, name: str, text: str | None, time: int, now: int) -> None:
        """Raised, or with no `text` cleared. Repeats, and alarms of the past, are no news."""
        key = f"alarm {name}"
        known = self.incidents.get(source, {}).get(key)
        if time > (known.changed if known else self.began - LATELY):
            if text:
                self.begin(source, key, f"alarm {name}: {text}", time, now)
            elif known:
                self.end(source, key, time, now)
                known.changed = time
            else:  # the event that raised it may yet be sent again
                self._add(key, Incident(source, "", time, time, now, active=False, closed=True))

    def problems(
        self, source: str, kind: str, problems: Mapping[str, str], now: int, started: int = 0
    ) -> None:
        """All of one `kind` that the source has now, by key. `started` is when its daemon did."""
        incidents, present = self.incidents.get(source, {}), {f"{kind} {key}" for key in problems}
        for key, incident in list(incidents.items()):
            in_doubt = incident.changed < started and started <= now < started + SETTLING
            if incident.active and key.startswith(f"{kind} ") and key not in present and not in_doubt:
                if not (incident.told or incident.relapses) and now < incident.noticed + GATHER:
                    del incidents[key]
                self.end(source, key, now, now)
            if incident.closed and now > incident.noticed + FORGET:
                del incidents[key]
        for key, text in problems.items():
            self.begin(source, f"{kind} {key}", text, now, now)

    def compose(self, now: int) -> Notice | None:
        """The message that is due, if any."""
        self.rested_at = min(self.rested_at, now + BURST * SPACING)  # the clock may have stepped back
        waiting = []
        for incident in (one for incidents in self.incidents.values() for one in incidents.values()):
            incident.noticed = min(incident.noticed, now)
            if (due := incident.due()) is not None and due <= now + GATHER:
                waiting.append((due, incident))
        if not any(due <= now for due, _ in waiting) or self.rested_at - now > (BURST - 1) * SPACING:
            return None
        news = sorted((one for _, one in waiting), key=lambda one: (not one.active, one.source, one.since))
        lines = [one.line() for one in news[:MOST_LINES]]
        lines += [f"and {len(news) - MOST_LINES} more"] * (len(news) > MOST_LINES)
        return Notice(_title(news), "\n".join(lines), not news[0].active, [(one, one.active) for one in news])

    def delivered(self, notice: Notice, now: int) -> None:
        self.rested_at = max(self.rested_at, now) + SPACING
        for incident, going_on in notice.incidents:
            incident.told = going_on
            incident.closed = not (going_on or incident.active)

    def _add(self, key: str, new: Incident) -> None:
        incidents = self.incidents.setdefault(new.source, {})
        if len(incidents) >= MOST_INCIDENTS:
            incidents.pop(next((old for old, one in incidents.items() if one.closed), ""), None)
        if len(incidents) < MOST_INCIDENTS:
            incidents[key] = new


def _title(news: list[Incident]) -> str:
    sources, first = {one.source for one in news}, news[0]
    who = first.source if len(sources) == 1 else f"{len(sources)} stations"
    if len(news) == 1:
        return f"{who}: {'' if first.active else 'over: '}{first.text}"[:120]
    new = sum(one.active for one in news)
    counts = [f"{count} {word}" for count, word in ((new, "new"), (len(news) - new, "over")) if count]
    return f"{who}: {', '.join(counts)}"
