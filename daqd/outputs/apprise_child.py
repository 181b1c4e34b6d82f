"""Sends the notification on its standard input. What it prints of a failure holds no part of the URL."""

import json
import logging
import re
import sys


class _Status(logging.Handler):
    """Apprise tells the cause only in its log, beside addresses and tokens."""

    cause = "the service cannot be reached, or refuses the message"

    def emit(self, record: logging.LogRecord) -> None:
        if found := re.search(r"\berror=(\d{3})\b", record.getMessage()):
            self.cause = f"the service answers HTTP {found[1]}"


def _send(url: str, title: str, body: str, all_clear: bool) -> str | None:
    try:
        import apprise
    except ImportError:
        return "Apprise is not installed: pip install 'daqd[notify]'"
    logging.getLogger("apprise").addHandler(status := _Status())
    sender = apprise.Apprise()
    if not sender.add(url):
        return "not a URL that Apprise can use"
    kind = apprise.NotifyType.SUCCESS if all_clear else apprise.NotifyType.WARNING
    sent = sender.notify(body, title, notify_type=kind, body_format=apprise.NotifyFormat.TEXT)
    return None if sent else status.cause


if __name__ == "__main__":
    if reason := _send(*json.load(sys.stdin.buffer)):
        print(reason)
        sys.exit(1)
