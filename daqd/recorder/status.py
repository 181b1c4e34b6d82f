"""Hands the daemon's health to `daqd status` over a local socket, which works on a full disk too.

Anyone can reach the socket. So the asker sends the storage folder, opened for reading, as proof that it may.
"""

import asyncio
import contextlib
import fcntl
import json
import logging
import os
import socket
from collections.abc import AsyncIterator, Awaitable, Callable
from pathlib import Path
from typing import Any

from daqd.errors import RunError

log = logging.getLogger(__name__)

Snapshot = Callable[[], Awaitable[dict[str, Any]]]

_AT_ONCE = 16
"""Further askers wait in the kernel's queue, where they take none of the daemon's files."""
_PROOF_WITHIN = 2.0
_PATIENCE = 10.0


def _address(identity: os.stat_result) -> str:
    # An abstract name needs no clearing up after a crash, and has no limit on the folder's path.
    return f"\0daqd-{identity.st_dev}-{identity.st_ino}"


@contextlib.asynccontextmanager
async def serve_status(folder: Path, snapshot: Snapshot) -> AsyncIterator[None]:
    with socket.socket(socket.AF_UNIX) as listener:
        try:
            listener.bind(_address(identity := folder.stat()))
        except OSError as error:
            log.warning("`daqd status` will not work: %s", error)
            yield
            return
        listener.listen()
        listener.setblocking(False)
        serving = asyncio.create_task(_serve(listener, identity, snapshot))
        try:
            yield
        finally:
            serving.cancel()
            await asyncio.wait([serving])


async def _serve(listener: socket.socket, identity: os.stat_result, snapshot: Snapshot) -> None:
    loop, turns = asyncio.get_running_loop(), asyncio.Semaphore(_AT_ONCE)

    async def answer(connection: socket.socket) -> None:
        try:
            async with asyncio.timeout(_PATIENCE):
                with contextlib.suppress(TimeoutError):  # it may have come while the loop was held up
                    await asyncio.wait_for(_readable(connection), _PROOF_WITHIN)
                if _has_proof(connection, identity):
                    await loop.sock_sendall(connection, json.dumps(await snapshot(), default=str).encode())
        except (OSError, RunError) as error:
            log.debug("no status was given: %r", error)
        except Exception:
            log.exception("`daqd status` failed; please report this")
        finally:
            connection.close()
            turns.release()

    async with asyncio.TaskGroup() as answers:
        while await turns.acquire():
            try:
                answers.create_task(answer((await loop.sock_accept(listener))[0]))
            except OSError:  # out of files, for the moment
                turns.release()
                await asyncio.sleep(1)


async def _readable(connection: socket.socket) -> None:
    loop, ready = asyncio.get_running_loop(), asyncio.Event()
    loop.add_reader(connection, ready.set)
    try:
        await ready.wait()
    finally:
        loop.remove_reader(connection)


def _has_proof(connection: socket.socket, identity: os.stat_result) -> bool:
    descriptors = socket.recv_fds(connection, 1, 1)[1]
    try:
        return any(
            os.path.samestat(os.fstat(descriptor), identity)
            and not fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_PATH  # which needs no permission
            for descriptor in descriptors
        )
    finally:
        for descriptor in descriptors:
            os.close(descriptor)


def fetch_status(folder: Path) -> dict[str, Any] | None:
    """None when no daemon runs on the folder."""
    try:
        with contextlib.ExitStack() as stack:
            stack.callback(os.close, proof := os.open(folder, os.O_RDONLY))
            connection = stack.enter_context(socket.socket(socket.AF_UNIX))
            connection.settimeout(_PATIENCE)
            connection.connect(_address(os.fstat(proof)))
            socket.send_fds(connection, [b"?"], [proof])
            return dict(json.load(stack.enter_context(connection.makefile("rb"))))
    except (FileNotFoundError, ConnectionRefusedError):
        return None
    except PermissionError:
        raise RunError(f"only those who may read {folder} may ask its daemon for its status") from None
    except (OSError, ValueError) as error:
        raise RunError(f"the daemon on {folder} does not answer: {error}") from None
