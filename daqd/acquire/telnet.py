"""The client's side of RFC 2217, Telnet Com Port Control Option, without I/O."""

import logging

from daqd.config.ports import Line

log = logging.getLogger(__name__)

_SE, _SB, _WILL, _WONT, _DO, _DONT, _IAC = 240, 250, 251, 252, 253, 254, 255
_BINARY, _SUPPRESS_GO_AHEAD, _COM_PORT = 0, 3, 44
_WANTED = (_BINARY, _SUPPRESS_GO_AHEAD, _COM_PORT)
_SET_BAUDRATE, _SET_DATASIZE, _SET_PARITY, _SET_STOPSIZE, _SET_CONTROL = 1, 2, 3, 4, 5
_NO_FLOW_CONTROL = 1
_DTR_ON, _DTR_OFF, _RTS_ON, _RTS_OFF = 8, 9, 11, 12
_CONTRARY: dict[tuple[int, bool | None], str] = {
    (_DTR_ON, False): "DTR on",
    (_DTR_OFF, True): "DTR off",
    (_RTS_ON, False): "RTS on",
    (_RTS_OFF, True): "RTS off",
}
"""By the server's answer and the setting."""
_PARITIES = "NOEMS"
_FROM_SERVER = 100  # added to a command's code in the answer to it
_LONGEST_COMMAND = 1024


def escape(data: bytes) -> bytes:
    return data.replace(b"\xff", b"\xff\xff")


class Telnet:
    def __init__(self, line: Line) -> None:
        self.outgoing = b"".join(bytes([_IAC, verb, option]) for option in _WANTED for verb in (_WILL, _DO))
        """Whoever sends these bytes empties it."""
        self.baud: int | None = None
        """The rate that the server says it has set."""
        self.refusal: str | None = None
        """What it says that it has set otherwise than it was asked to."""
        self._line = line
        self._asked = False
        self._unfinished = b""

    def feed(self, received: bytes) -> bytes:
        """The serial line's share of these bytes."""
        if not self._unfinished and _IAC not in received:
            return received
        stream, data, start = self._unfinished + received, bytearray(), 0
        while (at := stream.find(_IAC, start)) >= 0:
            data += stream[start:at]
            if not (end := _end_of_command(stream, at)):
                self._unfinished = stream[at:] if len(stream) - at < _LONGEST_COMMAND else b""
                return bytes(data)
            if stream[at + 1] == _IAC:
                data.append(_IAC)
            else:
                self._obey(stream[at + 1], stream[at + 2 : end])
            start = end
        self._unfinished = b""
        return bytes(data + stream[start:])

    def _obey(self, verb: int, rest: bytes) -> None:
        if verb == _SB:
            if rest[0] == _COM_PORT and len(rest) > 4:
                self._compare(
                    rest[1] - _FROM_SERVER, int.from_bytes(rest[2:-2].replace(b"\xff\xff", b"\xff"))
                )
        elif verb in (_WILL, _DO) and rest[0] not in _WANTED:
            self.outgoing += bytes([_IAC, _DONT if verb == _WILL else _WONT, rest[0]])
        elif verb in (_WILL, _DO) and rest[0] == _COM_PORT and not self._asked:
            self._asked = True
            line = self._line
            for command, value in (
                (_SET_DATASIZE, bytes([int(line.format[0])])),
                (_SET_PARITY, bytes([_PARITIES.index(line.format[1]) + 1])),
                (_SET_STOPSIZE, bytes([int(line.format[2])])),
                (_SET_CONTROL, bytes([_NO_FLOW_CONTROL])),
                (_SET_CONTROL, bytes([_DTR_OFF if line.dtr is False else _DTR_ON])),
                (_SET_CONTROL, bytes([_RTS_OFF if line.rts is False else _RTS_ON])),
                (_SET_BAUDRATE, line.baud.to_bytes(4)),  # last, so that its answer means that all are set
            ):
                self.outgoing += bytes([_IAC, _SB, _COM_PORT, command, *escape(value), _IAC, _SE])

    def _compare(self, command: int, value: int) -> None:
        line = self._line
        bits, parity, stop = int(line.format[0]), line.format[1], int(line.format[2])
        if command == _SET_BAUDRATE:
            self.baud = value
            if value != line.baud:
                self.refusal = f"the server set {value} baud, not {line.baud}"
        elif command == _SET_DATASIZE and value not in (0, bits):
            self.refusal = f"the server set {value} data bits, not the {bits} of {line.format}"
        elif command == _SET_PARITY and 0 < value <= len(_PARITIES) and _PARITIES[value - 1] != parity:
            self.refusal = (
                self.refusal or f"the server set parity {_PARITIES[value - 1]}, not that of {line.format}"
            )
        elif command == _SET_STOPSIZE and value not in (0, stop):  # which most instruments do not mind
            log.warning("a serial server has not set the stop bits of %s", line.format)
        elif command == _SET_CONTROL and (
            level := _CONTRARY.get((value, line.dtr if value < _RTS_ON else line.rts))
        ):
            self.refusal = f"the server keeps {level}"


def _end_of_command(stream: bytes, at: int) -> int:
    """Where the command that starts at `at` ends, or 0 if it is not all there."""
    if at + 1 == len(stream):
        return 0
    if stream[at + 1] != _SB:
        end = at + (3 if _WILL <= stream[at + 1] <= _DONT else 2)
        return end if end <= len(stream) else 0
    while 0 <= (at := stream.find(_IAC, at + 2)) < len(stream) - 1:
        if stream[at + 1] == _SE:
            return at + 2
    return 0
