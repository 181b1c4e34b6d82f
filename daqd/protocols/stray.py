"""Stray bytes before a frame, such as a transmitter makes when it is switched on.

A byte that the line has damaged looks the same. So they are passed over only where no value could have
begun among them.
"""

from collections.abc import Callable, Sequence

from daqd.protocols.rows import BadFrame, Cells, shown

_UNPRINTABLE = bytes([*range(0x20), *range(0x7F, 0x100)])
_GLITCHES = bytes([0, *range(0x7F, 0x100)])
_BLANK = _GLITCHES + b" \t\r\n\v\f"
NUMBER_STARTS = b"0123456789-"


def is_blank(data: bytes) -> bool:
    return not data.strip(_BLANK)


def past_stray(line: bytes) -> bytes:
    return line.lstrip(_UNPRINTABLE)


def read_past_stray(
    lines: Sequence[bytes],
    read: Callable[[Sequence[bytes]], Cells],
    interpret: Callable[[Cells], dict[str, float]],
    starts: bytes,
) -> Cells:
    """`starts` are the characters that a value can begin with.

    Raises BadFrame, also if one of those in place of the stray bytes would give another value.
    """
    try:
        interpret(cells := read(lines))
    except BadFrame as error:
        failure = error
    else:
        return cells
    # The last unprintable byte may be the frame's own first, such as STX.
    for kept in (0, 1):
        clean = [line[max(len(line) - len(past_stray(line)) - kept, 0) :] for line in lines]
        if clean == list(lines):
            break
        try:
            values = interpret(cells := read(clean))
        except BadFrame:
            continue
        for index, line in enumerate(clean):
            for start in starts if line != lines[index] else b"":
                try:
                    rival = interpret(read([*clean[:index], bytes([start]) + line, *clean[index + 1 :]]))
                except BadFrame:
                    continue
                if any(rival.get(name, value) != value for name, value in values.items()):
                    raise BadFrame(
                        "a stray byte may be a damaged digit (if it comes before every reply, name it in"
                        f" 'drop'): {shown(lines[index])}"
                    )
        return cells
    raise failure


def find_unmarked(length: int, received: bytes) -> slice | None:
    """A binary frame that only its length shows, in all that came. With bytes to spare that could be at
    either end, it is all of them, which is no frame."""
    if (spare := len(received) - length) < 0:
        return None
    before = not received[:spare].strip(_GLITCHES)
    after = is_blank(received[length:])
    if before != after:
        return slice(spare, len(received)) if before else slice(0, length)
    return slice(0, length if received[length:] == b"\r\n" else len(received))
