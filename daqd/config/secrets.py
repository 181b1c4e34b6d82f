"""Keeps secrets out of stored settings, and out of what a server or an instrument says back."""

import base64
import re
from collections.abc import Iterable, Iterator
from typing import Any

from msgspec import structs

from daqd.schema import History, Settings

HIDDEN = "(hidden)"
_SHORTEST = 4
"""A shorter value in a command is an address or the like, and would be found in any text."""
_BASE64 = "[A-Za-z0-9+/_-]*"
_ESCAPES = {" ": r"\+", "\t": r"\\t|<TAB>", "\n": r"\\n|<LF>", "\r": r"\\r|<CR>"}
_ENTITIES = {"&": "amp", "<": "lt", ">": "gt", '"': "quot", "'": "apos"}


class Command(bytes):
    """Bytes with a `${VARIABLE}` in them. As text, and so in stored settings, they are as written."""

    written: str
    secrets: list[str]

    def __str__(self) -> str:
        return self.written

    __repr__ = __str__


def command_secrets(setting: Any) -> list[str]:
    """The values of the variables in every command within `setting`."""
    if isinstance(setting, Command):
        return [secret for secret in setting.secrets if len(secret) >= _SHORTEST]
    if isinstance(setting, Settings):
        setting = structs.astuple(setting)
    elif isinstance(setting, History):
        setting = setting.values
    elif isinstance(setting, dict):
        setting = list(setting.values())
    parts = setting if isinstance(setting, tuple | list) else ()
    return [secret for part in parts for secret in command_secrets(part)]


def hide(text: str, secrets: Iterable[str]) -> str:
    """Finds each secret plain, escaped for a URL, JSON, HTML or Python, and within base64 or hexadecimal."""
    for secret in sorted(filter(None, secrets), key=len, reverse=True):
        data = secret.encode(errors="surrogateescape")
        for core in _base64_cores(data):
            if re.search(core, text):
                text = re.sub(f"(?<!{_BASE64[:-1]}){_BASE64}{core}{_BASE64}=*", HIDDEN, text)
        spelt = "".join(f"(?:{'|'.join(_spellings(character))})" for character in secret)
        text = re.sub(f"{spelt}|(?i:{data.hex(' ').replace(' ', ' ?')})", HIDDEN, text)
    return text


def hide_within(value: Any, secrets: list[str]) -> Any:
    """The same for every text in a value of JSON's kinds."""
    if isinstance(value, str):
        return hide(value, secrets)
    if isinstance(value, dict):
        return {key: hide_within(item, secrets) for key, item in value.items()}
    return [hide_within(item, secrets) for item in value] if isinstance(value, list | tuple) else value


def _spellings(character: str) -> Iterator[str]:
    data, code = character.encode(errors="surrogateescape"), ord(character)
    units = character.encode("utf-16-be", "surrogatepass").hex(" ", 2).split()
    escaped = [
        "".join(f"%(?:25)?{byte:02x}" for byte in data),
        "".join(rf"(?:\\x{byte:02x}|<{byte:02x}>)" for byte in data),
        "".join(rf"\\+u{unit}" for unit in units),
        rf"\\x{code:02x}|<{code:02x}>|&#0*{code};|&#x0*{code:x};",
    ]
    yield f"(?i:{'|'.join(escaped)})"
    if character in _ENTITIES:
        yield f"&{_ENTITIES[character]};"
    if character in _ESCAPES:
        yield _ESCAPES[character]
    yield ("" if character.isalnum() else r"\\{0,3}") + re.escape(character)
    if not character.isascii():
        yield re.escape(data.decode("latin-1"))


def _base64_cores(data: bytes) -> Iterator[str]:
    """For each of the three ways that `data` can lie in a longer text, the digits that are its alone."""
    for lead in range(3):
        core = base64.b64encode(bytes(lead) + data).decode()[
            (8 * lead + 5) // 6 : 8 * (lead + len(data)) // 6
        ]
        if len(core) >= _SHORTEST:
            yield core.translate({ord("+"): "(?:[+-]|%2[Bb])", ord("/"): r"(?:[/_]|%2[Ff]|\\/)"})
