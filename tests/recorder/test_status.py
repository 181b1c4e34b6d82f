"""Who may ask the daemon for its status."""

import asyncio
import contextlib
import os
import socket

import pytest

from daqd.recorder import status
from daqd.recorder.status import fetch_status, serve_status


async def health():
    return {"instruments": {}}


def connect(folder):
    connection = socket.socket(socket.AF_UNIX)
    connection.connect(status._address(folder.stat()))
    return connection


def ask(folder, opened):
    with connect(folder) as connection:
        descriptors = [os.open(*each) for each in opened]
        socket.send_fds(connection, [b"?"], descriptors)
        for descriptor in descriptors:
            os.close(descriptor)
        return connection.recv(999)


@pytest.mark.parametrize(("name", "flags"), [(None, 0), (".", os.O_PATH), ("..", os.O_RDONLY)])
async def test_only_the_folder_opened_for_reading_gets_an_answer(tmp_path, name, flags):
    async with serve_status(tmp_path, health):
        assert await asyncio.to_thread(ask, tmp_path, [(tmp_path / name, flags)] if name else []) == b""
        assert await asyncio.to_thread(fetch_status, tmp_path) == {"instruments": {}}


async def test_silent_askers_take_few_files_and_not_for_long(tmp_path):
    async with serve_status(tmp_path, health):
        with contextlib.ExitStack() as stack:
            for _ in range(40):
                stack.enter_context(connect(tmp_path))
            files = len(os.listdir("/proc/self/fd"))
            await asyncio.sleep(0.1)
            assert len(os.listdir("/proc/self/fd")) <= files + 16
            assert await asyncio.to_thread(fetch_status, tmp_path) == {"instruments": {}}
