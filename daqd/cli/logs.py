"""Messages on standard error, with their priority where that is systemd's journal."""

import logging
import os
import sys

_PRIORITIES = {logging.DEBUG: 7, logging.INFO: 6, logging.WARNING: 4, logging.ERROR: 3}


class _ForJournal(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        prefix = f"<{_PRIORITIES.get(record.levelno, 2)}>"
        return prefix + super().format(record).replace("\n", f"\n{prefix}")


def start_logging() -> None:
    handler = logging.StreamHandler()
    if _writes_to_journal():
        handler.setFormatter(_ForJournal())
    logging.basicConfig(format="%(message)s", handlers=[handler])
    logging.getLogger("daqd").setLevel(logging.INFO)


def print_failure(message: str) -> None:
    if _writes_to_journal():
        logging.error("%s", message)
    else:
        print(message, file=sys.stderr)


def _writes_to_journal() -> bool:
    """The variable alone will not do: a program that a service starts inherits it."""
    try:
        stream = os.fstat(2)
    except OSError:
        return False
    return os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}"
