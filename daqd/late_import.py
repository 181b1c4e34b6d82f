"""Imports large libraries so that they cost a daemon as little memory and time as can be."""

import contextlib
import gc
import importlib
import sys
import threading
from collections.abc import Iterator
from types import ModuleType

_OPENSSL = ("ssl", "_hashlib")
_ONE_AT_A_TIME = threading.Lock()


def import_late(name: str, *, openssl: bool = True) -> ModuleType:
    """For what only some stations need. Call it off the event loop: it takes long enough to delay a poll."""
    with _ONE_AT_A_TIME, contextlib.nullcontext() if openssl else without_openssl():
        is_new = name not in sys.modules
        module = importlib.import_module(name)
    if is_new:
        gc.freeze()  # or each full collection would walk the libraries, with every thread stopped
    return module


@contextlib.contextmanager
def without_openssl() -> Iterator[None]:
    """What is imported meanwhile does without it. It takes 4 MiB, and the system's certificates 3 more."""
    loaded = {name: sys.modules[name] for name in _OPENSSL if name in sys.modules}
    sys.modules.update(dict.fromkeys(_OPENSSL))  # type: ignore[arg-type]
    try:
        yield
    finally:
        for name in _OPENSSL:
            del sys.modules[name]
        sys.modules.update(loaded)
