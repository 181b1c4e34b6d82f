"""Which of a station's numbered messages the office has, and so which it lacks."""

import msgspec
from msgspec import Struct

from daqd.measurements.records import Record
from daqd.office.messages import Done, Serial
from daqd.outputs.resend import LARGEST_REQUEST, MOST_SPANS, Request, Span, joined

_MOST_KEPT = 1000
"""Spans. What is forgotten beyond them is asked for again."""
_MOST_HELD = 16


class Serials(Struct):
    store: str = ""
    """The station's record store, with which positions begin anew."""
    spans: list[Span] = []
    sent: int = 0
    """The last position that the station is known to have published."""
    held: dict[str, list[Span]] = {}
    """For each table, the periods of the records that came with no number."""
    held_until: int = 0

    def note_sent(self, serial: Serial) -> None:
        if serial.store != self.store:
            if self.store:
                self.held = {}
            self.store, self.spans, self.sent, self.held_until = serial.store, [], 0, serial.after
        self.sent = max(self.sent, serial.position)

    def note(self, serial: Serial, *, resent: bool, understood: bool = True) -> None:
        """For what is no repeat. One that may have been misread still shows how far the station has come."""
        if resent and serial.store != self.store:
            return
        self.note_sent(serial)
        if not resent and self.has(serial):  # a number is used again, as after a backup was restored
            self.sent = serial.position
            self.spans = joined([(start, min(end, serial.after)) for start, end in self.spans])
        if understood:
            self._add([(serial.after, serial.position)])

    def has(self, serial: Serial) -> bool:
        return serial.store == self.store and any(start < serial.position <= end for start, end in self.spans)

    def forget(self) -> None:
        """So that everything is asked for again."""
        self.spans, self.held = [], {}

    def note_done(self, done: Done) -> None:
        if done.store == self.store:
            self._add(done.spans)

    def note_unnumbered(self, record: Record, every: int) -> None:
        # A running window reaches back over records that may be missing. A day may have 25 hours.
        start = record.start if record.end - record.start < 1.5 * every else record.end - every
        self.held[record.table] = joined([*self.held.get(record.table, []), (start, record.end)])[
            -_MOST_HELD:
        ]

    def holes(self) -> list[Span]:
        """The newest first."""
        edges = [0, *(edge for span in self.spans for edge in span), self.sent]
        return joined(
            [(start, min(end, self.sent)) for start, end in zip(edges[::2], edges[1::2], strict=True)]
        )[::-1]

    def request(self) -> bytes | None:
        if not (holes := self.holes()[:MOST_SPANS]):
            return None
        request = Request(self.store, holes)
        if self.held and holes[-1][0] < self.held_until:
            request.held, request.held_until = dict(self.held), self.held_until
        while len(payload := msgspec.json.encode(request)) > LARGEST_REQUEST:
            request.held.popitem()
        return payload

    def _add(self, spans: list[Span]) -> None:
        self.spans = joined(self.spans + spans)[:_MOST_KEPT]
