"""Reads a period of records in a process of its own, and relays the answer to the client.

A thread would share the interpreter's lock with the event loop, and a year's query then costs polls.
"""

import asyncio
import contextlib
import os
import pickle
import sys
from asyncio.subprocess import PIPE, Process
from collections.abc import AsyncIterator
from pathlib import Path

from aiohttp import web

from daqd.errors import RunError
from daqd.web.compression import compress
from daqd.web.jobs import Job

_CHUNK = 1 << 16
_PATIENCE = 60.0
"""How many seconds a client may leave its answer unread."""


class Scans:
    """Runs `most` jobs at a time, and the others wait. A job is killed when its client leaves."""

    def __init__(self, folder: Path, most: int) -> None:
        self._folder = folder
        self._turns = asyncio.Semaphore(most)

    async def answer(self, request: web.Request, job: Job, headers: dict[str, str]) -> web.StreamResponse:
        response = web.StreamResponse(headers=headers)
        compress(request, response)
        async with self._turns, _worker() as worker:
            assert worker.stdin and worker.stdout and worker.stderr
            worker.stdin.write(pickle.dumps((self._folder, job)))
            if not (chunk := await worker.stdout.read(_CHUNK)):
                complaint = (await worker.stderr.read()).decode(errors="replace").strip()
                raise RunError(complaint.rpartition("\n")[2] or "the query was killed")
            whole = False
            with contextlib.suppress(ConnectionError, TimeoutError):
                await response.prepare(request)
                while chunk:
                    async with asyncio.timeout(_PATIENCE):
                        await response.write(chunk)
                    chunk = await worker.stdout.read(_CHUNK)
                whole = await worker.wait() == 0
        if not whole and request.transport:
            request.transport.abort()  # the only way left to say so
        return response


@contextlib.asynccontextmanager
async def _worker() -> AsyncIterator[Process]:
    try:
        worker = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", "daqd.web.jobs"),
            stdin=PIPE,
            stdout=PIPE,
            stderr=PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        )
    except OSError as error:
        raise RunError(f"cannot start a query: {error.strerror}") from None
    try:
        yield worker
    finally:
        with contextlib.suppress(ProcessLookupError):
            worker.kill()
        await asyncio.shield(worker.communicate(b""))
