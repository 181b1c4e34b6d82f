"""A real half-hour as CSAT3B frames, through a pseudo-terminal and the whole daemon."""

import asyncio
import os
import tty

import numpy as np
import pandas as pd
import pytest

from daqd.daemon import run_daemon
from daqd.protocols.checksums import signature
from daqd.store.reader import StoreReader
from daqd.times import MINUTE, SECOND, format_time
from tests.support.clocks import ManualClock
from tests.support.files import make_station
from tests.support.flux import eddypro, end_of, half_hour
from tests.support.waiting import until

FILE = "finse_20180721_1230.csv.gz"
EVERY = SECOND // 10
MARGIN = 600
"""Frames before and after the half-hour."""
STATION = """
station: {{id: finse, latitude: 60.59, elevation: 1210}}
instruments:
  sonic: {{driver: campbell-csat3b, port: {port}, every: 100ms}}
tables: {{min30: {{every: 30m}}}}
channels:
  u: {{from: sonic.u, quantity: wind_component, height: 4.4}}
  v: {{from: sonic.v, quantity: wind_component}}
  w: {{from: sonic.w, quantity: wind_component}}
  ts: {{from: sonic.sonic_temperature, quantity: temperature}}
derived:
  eddy: {{type: flux, table: min30, u: u, v: v, w: w, temperature: ts, despike: false}}
"""


def frames():
    rows = pd.read_csv(half_hour(FILE))[["u", "v", "w", "ts"]].to_numpy().tolist()
    for number, row in enumerate([*rows[MARGIN:0:-1], *rows, *rows[: -MARGIN - 1 : -1]]):
        body = b"%.5f,%.5f,%.5f,%.5f,0,%d" % (*row, number % 256)
        yield b"%b,%04x\r\n" % (body, signature(body))


def arrivals(count):
    """From the first frame's measuring. The line holds frames back for up to 8 s, also across both edges."""
    random = np.random.default_rng(1)
    times = np.arange(count) * EVERY + 2000
    times += (random.exponential(0.4 * SECOND, count) * (random.random(count) < 0.1)).astype(int)
    times[[MARGIN - 30, 5000, 11_000, count - MARGIN - 50]] += 8 * SECOND
    return np.maximum.accumulate(times)


async def test_delay_and_bursts_change_no_flux(tmp_path):
    master, slave = os.openpty()
    tty.setraw(slave)
    station, sent = make_station(tmp_path, STATION.format(port=os.ttyname(slave))), list(frames())
    clock = ManualClock(format_time(end_of(FILE) - 31 * MINUTE + EVERY // 2))

    async def play(daemon):
        def received():
            return daemon.hub.health["instruments"]()["sonic"]["frames"]

        await until(lambda: daemon.hub.health["instruments"]()["sonic"]["state"] == "waiting")
        await asyncio.sleep(0.3)  # what comes at once is taken for the end of a frame
        times, firsts = np.unique(arrivals(len(sent)), return_index=True)
        for time, first, last in zip(times.tolist(), firsts, [*firsts[1:], len(sent)], strict=True):
            clock.elapsed = time
            os.write(master, b"".join(sent[first:last]))
            while received() < last:
                await asyncio.sleep(0)
        daemon.stop()

    try:
        await run_daemon(station, clock=clock, extras=[play])
    finally:
        os.close(master)
        os.close(slave)
    with StoreReader(station.storage.path) as store:
        (record,) = store.records("min30", end_of(FILE) - 1, end_of(FILE))
    (theirs,) = (row for row in eddypro() if (row["file"], row["run"]) == (FILE, "basic"))
    assert record.values["u"]["n"] == 18_000 and record.values["u"]["flags"] == []
    for field in ("ustar", "tke", "wt", "speed"):
        assert record.values["eddy"][field] == pytest.approx(float(theirs[field]), rel=1e-5)
