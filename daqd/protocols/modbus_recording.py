"""Finds the polls in a recording of a Modbus line."""

from daqd.measurements.readings import Exchange
from daqd.protocols.base import FRAGMENT, Exchanges, Framer
from daqd.protocols.modbus_frames import LONGEST_FRAME, Read, Rtu

_LONGEST_NOISE = 264
_MOST_READS = 256


class ModbusRecording(Framer):
    """Replies with no request are taken in the driver's order."""

    def __init__(self, framing: Rtu, reads: list[Read]) -> None:
        self._framing, self._reads = framing, reads
        self._buffer = self._noise = self._asked = b""
        self._poll: list[Exchange] = []
        self._done: list[Exchanges] = []

    def feed(self, data: bytes) -> list[Exchanges]:
        self._buffer += data
        return self._advance(final=False)

    def flush(self) -> list[Exchanges]:
        done = self._advance(final=True)
        self._end_poll()
        self._end_noise()
        return done + self._advance(final=True)

    def _advance(self, final: bool) -> list[Exchanges]:
        framing, start = self._framing, 0
        while head := self._buffer[start : start + LONGEST_FRAME]:
            size = framing.reply_size(head)
            if not final and len(head) < framing.request_size:
                break
            if framing.read_of(request := head[: framing.request_size]):
                self._end_noise()
                self._asked, size = request, len(request)
            elif size > len(head) and not final:
                break
            elif 0 < size <= len(head):
                self._end_noise()
                self._add(head[:size])
            else:
                self._noise, self._asked, size = self._noise + head[:1], b"", 1
                if len(self._noise) >= _LONGEST_NOISE:
                    self._end_noise()
            start += size
        self._buffer = self._buffer[start:]
        done, self._done = self._done, []
        return done

    def _add(self, reply: bytes) -> None:
        framing = self._framing
        request, self._asked = self._asked, b""
        # After an exception a poll may ask for parts of the read, so only its first request shows its end.
        refused = any(framing.message(each)[1] & 0x80 for each in (reply, *(got for _, got in self._poll)))
        open_ended = refused and bool(request) and len(self._poll) < _MOST_READS
        if not request:
            request = framing.request(
                self._reads[len(self._poll) % len(self._reads)], int.from_bytes(reply[:2])
            )
            if not framing.find(request, reply):
                self._end_poll()
                request = framing.request(self._reads[0], int.from_bytes(reply[:2]))
        elif (read := framing.read_of(request)) and read.unit != self._reads[0].unit:
            request = framing.request(self._reads[0])  # so that it is refused as another unit's
            self._done.append(((request, reply),))
            return
        elif any(framing.read_of(asked) == read for asked, _ in self._poll):
            self._end_poll()
        self._poll.append((request, reply))
        if (len(self._poll) >= len(self._reads) and not open_ended) or not framing.find(request, reply):
            self._end_poll()

    def _end_poll(self) -> None:
        if self._poll:
            self._done.append(tuple(self._poll))
            self._poll = []

    def _end_noise(self) -> None:
        if self._noise:
            # The noise may have been this poll's status, so what came before it cannot be trusted alone.
            self._done.append(((FRAGMENT, b"".join([reply for _, reply in self._poll]) + self._noise),))
            self._poll, self._noise = [], b""
