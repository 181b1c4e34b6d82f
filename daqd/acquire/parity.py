"""Seven-bit characters through a serial server that daqd cannot set.

A server that is set to eight bits passes the parity on as the top bit, and needs it there in what it is sent.
One that is set to seven does that work itself. Which it is shows in the bytes that come.
"""

_SURE = 16
_TEXT = frozenset([*range(0x20, 0x7F), *b"\x02\x03\t\r\n"])


def _with_parity(byte: int, parity: str) -> int:
    odd = (byte & 0x7F).bit_count() % 2
    return byte & 0x7F | {"E": odd, "O": 1 - odd, "S": 0}.get(parity, 1) << 7


class SevenBits:
    def __init__(self, parity: str) -> None:
        self._outgoing = bytes(_with_parity(byte, parity) for byte in range(256))
        # A parity error reads as NUL, as on a local port.
        self._incoming = bytes(byte & 0x7F if byte == self._outgoing[byte] else 0 for byte in range(256))
        marked = [byte for byte in _TEXT if self._outgoing[byte] != byte]
        self._bare, self._marked = bytes(marked), bytes(self._outgoing[byte] for byte in marked)
        self._evidence = 0
        self._adds = False

    def decode(self, data: bytes) -> bytes:
        balance = len(data.translate(None, self._bare)) - len(data.translate(None, self._marked))
        self._evidence = max(-_SURE, min(self._evidence + balance, _SURE))
        if balance:
            self._adds = self._evidence > 0
        return data.translate(self._incoming) if self._evidence > 0 else data

    def encode(self, data: bytes) -> bytes:
        return data.translate(self._outgoing) if self._adds else data

    def try_other(self) -> None:
        """Nothing has come back, perhaps because it was not understood."""
        if abs(self._evidence) < _SURE // 4:
            self._adds = not self._adds
