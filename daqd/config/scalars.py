"""Reads a YAML scalar by the type that its setting wants, not by YAML's own guess.

So `010` is ten, `1e-3` is a number, and `no` is text unless a truth value is wanted.
"""

import math
import os
import re
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from msgspec import Meta

from daqd.errors import suggest

_TRUTHS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_ESCAPES = {"r": "\r", "n": "\n", "t": "\t", "\\": "\\"}


def parse_scalar(kind: Any, text: str, *, double_quoted: bool, folder: Path) -> Any:
    """Raises ValueError, saying what was expected."""
    if get_origin(kind) is Literal:
        choices = {str(choice).lower(): choice for choice in get_args(kind)}
        if text.lower() not in choices:
            raise ValueError(f"unknown choice '{text}'{suggest(text, map(str, get_args(kind)))}")
        return choices[text.lower()]
    if kind is bool:
        if text.lower() not in _TRUTHS:
            raise ValueError("expected true or false")
        return _TRUTHS[text.lower()]
    if kind is int:
        if not re.fullmatch(r"[+-]?(\d{1,30}|0[xX][0-9a-fA-F]{1,30})", text):
            raise ValueError("expected a whole number")
        return int(text, 16 if "x" in text.lower() else 10)
    if kind is float:
        return _parse_float(text)
    if kind is bytes:
        return _parse_bytes(text, double_quoted)
    if kind is Path:
        return folder / os.path.expanduser(text)
    return text


def check_bounds(value: Any, bounds: Meta) -> None:
    if bounds.gt is not None and value <= bounds.gt:
        raise ValueError(f"expected a number above {bounds.gt}")
    if bounds.ge is not None and value < bounds.ge:
        raise ValueError(f"expected a number of at least {bounds.ge}")
    if bounds.lt is not None and value >= bounds.lt:
        raise ValueError(f"expected a number below {bounds.lt}")
    if bounds.le is not None and value > bounds.le:
        raise ValueError(f"expected a number of at most {bounds.le}")
    if bounds.min_length is not None and len(value) < bounds.min_length:
        raise ValueError(f"expected at least {bounds.min_length} item(s)")
    if bounds.max_length is not None and len(value) > bounds.max_length:
        raise ValueError(f"expected at most {bounds.max_length} item(s)")


def _parse_float(text: str) -> float:
    try:
        # Numbers pasted from a document often carry a typographic minus.
        number = float(text.replace("−", "-"))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise ValueError("expected a number" + (" with a decimal point" if "," in text else ""))
    return number


def _parse_bytes(text: str, double_quoted: bool) -> bytes:
    if not double_quoted:  # YAML has not undone the escapes, but '\r' is meant as a carriage return
        escape = r"\\(?:x([0-9a-fA-F]{2})|([rnt\\]))"
        text = re.sub(escape, lambda match: _ESCAPES.get(match[2]) or chr(int(match[1], 16)), text)
    try:
        return text.encode("latin-1")
    except UnicodeEncodeError:
        raise ValueError("expected single bytes; write them as \\xNN") from None
