"""The InfluxDB output, for versions 1, 2 and 3."""

import asyncio
import contextlib
import gzip
import json
import re
from typing import Any, NamedTuple

import urllib3
from influxdb_client import InfluxDBClient
from influxdb_client.rest import ApiException

from daqd.config.outputs import InfluxOutput
from daqd.measurements.records import Record
from daqd.outputs.delivery import DENIED_PAUSE, HEALTH_EVERY, Batch, Delivery, Unavailable
from daqd.outputs.line_protocol import event_line, health_lines, probe_line, record_lines
from daqd.outputs.refused import Refusal
from daqd.outputs.tasks import run_until_one_ends
from daqd.outputs.tls import tls_context
from daqd.times import MILLISECOND

STORED = 204
BAD_LINES = (400, 413, 422)
LONGEST_RETRY_AFTER = 3600
FIRST_HEALTH = 3.0
_ADVICE = {
    401: "check the token, or the username and password",
    403: "check that this login may write",
    404: "check 'version', and that the database, or the org and bucket, exist",
}


async def run(settings: InfluxOutput, delivery: Delivery) -> None:
    hub, worker = delivery.hub, delivery.worker
    server = await worker.call(Server, settings, hub.station.site.id)

    async def send_health() -> None:
        await asyncio.sleep(FIRST_HEALTH)
        while True:
            if not delivery.failing:  # the server may have asked to be left alone
                with contextlib.suppress(Unavailable):  # deliveries report it
                    await worker.call(server.write_health, hub.snapshot(), hub.now())
            await asyncio.sleep(HEALTH_EVERY)

    await run_until_one_ends(send_health(), delivery.run(lambda batch: worker.call(server.write, batch)))


class Reply(NamedTuple):
    status: int
    message: str = ""
    retry_after: str = ""

    def __str__(self) -> str:
        return f"HTTP {self.status} {self.message}".strip()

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
    """Every call blocks. The client only carries requests: its own batching discards what fails."""

    def __init__(self, settings: InfluxOutput, station: str) -> None:
        self._station = station
        username, password = settings.login
        token = settings.token.text if settings.token else None
        self._client = InfluxDBClient(
            settings.target,
            token=f"{username}:{password or ''}" if username else token,
            auth_basic=bool(username),
            timeout=settings.timeout // MILLISECOND,
            ssl_context=tls_context(settings),
        )
        if settings.version == 1:
            self._path, query = "/write", {"db": settings.database, "rp": settings.retention_policy}
        else:
            self._path = "/api/v2/write"
            query = {"org": settings.org, "bucket": settings.bucket or settings.database}
        # Nanoseconds are every version's default, whereas their names for the other units differ.
        self._query = [(key, value) for key, value in query.items() if value]

    def write(self, batch: Batch) -> list[Refusal]:
        lines: list[str] = []
        for position, item in batch:
            if isinstance(item, Record):
                lines += record_lines(self._station, item)
            else:
                lines.append(event_line(self._station, item, position))
        if not lines or (reply := self._post(lines)).status == STORED:
            return []
        # A wrong org, or plain HTTP to a TLS port, gives 400 too, and then no line is to blame.
        if (probe := self._post([probe_line(self._station)])).status != STORED:
            raise probe.as_error()
        return self._find_refused(lines, reply)

    def write_health(self, health: dict[str, Any], time: int) -> None:
        self._post(list(health_lines(self._station, health, time)))

    def _find_refused(self, lines: list[str], reply: Reply) -> list[Refusal]:
        """Sends the halves apart until each bad line is alone: versions differ in what else they stored."""
        if reply.status == STORED:
            return []
        if len(lines) == 1:
            return [Refusal(lines[0], str(reply))]
        halves = lines[: len(lines) // 2], lines[len(lines) // 2 :]
        return [refusal for half in halves for refusal in self._find_refused(half, self._post(half))]

    def _post(self, lines: list[str]) -> Reply:
        """Raises Unavailable unless the answer is about the lines."""
        try:
            _, status, _ = self._client.api_client.call_api(
                self._path,
                "POST",
                query_params=self._query,
                header_params={"Content-Type": "text/plain; charset=utf-8", "Content-Encoding": "gzip"},
                body=gzip.compress("\n".join(lines).encode(errors="replace"), compresslevel=3),
            )
            reply = Reply(status)
        except ApiException as error:
            if not error.status:  # TLS failed, and the first line is the exception's name
                raise Unavailable(error.reason.partition("\n")[2]) from None
            reply = Reply(error.status, _message(error.body) or error.reason, error.retry_after or "")
        except (urllib3.exceptions.HTTPError, OSError) as error:
            raise Unavailable(_network_problem(error)) from None
        if reply.status not in (STORED, *BAD_LINES):
            raise reply.as_error()
        return reply


def _message(body: bytes | str | None) -> str:
    """The words of an error's body; nothing of a proxy's web page."""
    text = body.decode(errors="replace") if isinstance(body, bytes) else body or ""
    with contextlib.suppress(ValueError, AttributeError):
        reply = json.loads(text)
        return str(reply.get("message") or reply.get("error") or text)
    return "" if text.lstrip().startswith("<") else text.strip()


def _network_problem(error: BaseException) -> str:
    """The system's own words, which unlike the library's stay the same from try to try."""
    while cause := error.__cause__ or error.__context__:
        error = cause
    return "no answer in time" if isinstance(error, TimeoutError) else str(error)
