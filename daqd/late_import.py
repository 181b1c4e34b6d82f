"""Imports the large libraries that only some stations need, while the daemon runs."""

import gc
import importlib
import sys
from types import ModuleType


def import_late(name: str) -> ModuleType:
    """Call it off the event loop: an import takes long enough to delay a poll."""
    is_new = name not in sys.modules
    module = importlib.import_module(name)
    if is_new:
        gc.freeze()  # or each full collection would walk the libraries, with every thread stopped
    return module
