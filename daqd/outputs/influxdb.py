"""The InfluxDB output, for versions 1, 2 and 3."""

import asyncio
import base64
import contextlib
import gzip
import json
import re
from typing import Any, NamedTuple
from urllib.parse import urlencode

from daqd.config.outputs import InfluxOutput
from daqd.measurements.records import Record
from daqd.outputs.delivery import DENIED_PAUSE, Batch, Delivery, Unavailable
from daqd.outputs.http import Poster
from daqd.outputs.line_protocol import event_line, health_lines, probe_line, record_lines
from daqd.outputs.refused import Refusal
from daqd.outputs.tasks import run_until_one_ends
from daqd.outputs.traffic import Traffic

STORED = 204
BAD_LINES = (201, 400, 413, 422)
"""InfluxDB Cloud gives 201 for a partial write."""
LONGEST_RETRY_AFTER = 3600
FIRST_HEALTH = 3.0
_ADVICE = {
    401: "check the token, or the username and password",
    403: "check that this login may write",
    404: "check 'version', and that the database, or the org and bucket, exist",
}
_PASSING_FAULT = re.compile(r"wal buffer full|error writing wal file|wal is shutdown")
"""InfluxDB 3.4 and later give 400 for these, though no line is to blame."""
_EXPIRED = re.compile(r"partial write: (dropped \d+ )?points (beyond|outside) retention")


async def run(settings: InfluxOutput, delivery: Delivery) -> None:
    hub, worker = delivery.hub, delivery.worker
    server = await worker.call(Server, settings, hub.station.site.id, delivery.traffic)

    async def send_health() -> None:
        await asyncio.sleep(FIRST_HEALTH)
        async for health in delivery.health_reports():
            if not delivery.failing:  # the server may have asked to be left alone
                with contextlib.suppress(Unavailable):  # deliveries report it
                    await worker.call(server.write_health, health, hub.now())

    deliveries = delivery.run(lambda batch: worker.call(server.write, batch), present_first=True)
    try:
        await run_until_one_ends(send_health(), deliveries)
    finally:
        worker.start(server.close)


class Reply(NamedTuple):
    status: int
    message: str = ""
    retry_after: str = ""

    def __str__(self) -> str:
        return f"HTTP {self.status} {self.message}".strip()

    @property
    def dropped(self) -> int | None:
        """How many lines were not stored, at least."""
        return int(found[1]) if (found := re.search(r"dropped=(\d{1,9})$", self.message)) else None

    def as_error(self) -> Unavailable:
        if self.status in _ADVICE:
            return Unavailable(f"{self} ({_ADVICE[self.status]})", DENIED_PAUSE)
        if self.status < 400:
            return Unavailable(
                f"{self} is not InfluxDB's answer (check the URL, or for a login page before it)"
            )
        wait = int(self.retry_after) if re.fullmatch(r"[0-9]{1,9}", self.retry_after) else 0
        return Unavailable(str(self), min(wait, LONGEST_RETRY_AFTER))


class Server:
    """Every call blocks."""

    def __init__(self, settings: InfluxOutput, station: str, traffic: Traffic) -> None:
        self._station = station
        self._poster = Poster(settings, traffic)
        self._compression = 9 if settings.metered else 3
        self._headers = {"Content-Type": "text/plain; charset=utf-8", "Content-Encoding": "gzip"}
        username, password = settings.login
        if username:
            login = base64.b64encode(f"{username}:{password or ''}".encode()).decode()
            self._headers["Authorization"] = f"Basic {login}"
        elif settings.token:
            self._headers["Authorization"] = f"Token {settings.token.text}"
        if settings.version == 1:
            path, query = "/write", {"db": settings.database, "rp": settings.retention_policy}
        else:
            path = "/api/v2/write"
            query = {"org": settings.org, "bucket": settings.bucket or settings.database}
        # Nanoseconds are every version's default, whereas their names for the other units differ.
        self._path = f"{path}?{urlencode({key: value for key, value in query.items() if value})}"

    def close(self) -> None:
        self._poster.close()

    def write(self, batch: Batch) -> list[Refusal]:
        lines: list[str] = []
        for position, item, _ in batch:
            if isinstance(item, Record):
                lines += record_lines(self._station, item)
            else:
                lines.append(event_line(self._station, item, position))
        if not lines or (reply := self._post(lines)).status == STORED:
            return []
        # A wrong org, or plain HTTP to a TLS port, gives 400 too, and then no line is to blame.
        if reply.dropped is None and (probe := self._post([probe_line(self._station)])).status != STORED:
            raise probe.as_error()
        # A series is mostly refused whole, and in this order few halvings part it from the others.
        return self._find_refused(sorted(lines, key=lambda line: line.partition(" ")[0]), reply)

    def write_health(self, health: dict[str, Any], time: int) -> None:
        self._post(list(health_lines(self._station, health, time)))

    def _find_refused(self, lines: list[str], reply: Reply) -> list[Refusal]:
        """Sends the halves apart until the bad lines are alone: versions differ in what else they stored."""
        if reply.status == STORED:
            return []
        if _EXPIRED.search(reply.message):  # the rest is stored, and the oldest line stands for the others
            return [Refusal(min(lines, key=lambda line: int(line.rpartition(" ")[2])), str(reply))]
        if len(lines) in (1, reply.dropped):
            return [Refusal(line, str(reply)) for line in lines]
        halves = lines[: len(lines) // 2], lines[len(lines) // 2 :]
        return [refusal for half in halves for refusal in self._find_refused(half, self._post(half))]

    def _post(self, lines: list[str]) -> Reply:
        """Raises Unavailable unless the answer is about the lines."""
        body = gzip.compress("\n".join(lines).encode(errors="replace"), self._compression)
        response, text = self._poster.post(self._path, self._headers, body)
        reply = Reply(
            response.status, _message(text) or response.reason, response.getheader("Retry-After", "")
        )
        if reply.status not in (STORED, *BAD_LINES) or _PASSING_FAULT.search(reply.message[:200]):
            raise reply.as_error()
        return reply


def _message(body: bytes) -> str:
    """The words of an error's body; nothing of a proxy's web page."""
    text = body.decode(errors="replace")
    with contextlib.suppress(ValueError, AttributeError):
        reply = json.loads(text)
        return str(reply.get("message") or reply.get("error") or text)
    return "" if text.lstrip().startswith("<") else text.strip()
