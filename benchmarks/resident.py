"""The memory of a daemon that uses everything, once it has worked through a past."""

import contextlib
import re
import time
from pathlib import Path

from benchmarks import work
from benchmarks.publisher import Publisher, publisher, store_days
from benchmarks.rig import family
from daqd.times import SECOND
from tests.support.browser import chromium
from tests.support.processes import wait_for
from tests.support.servers import InfluxDB, Mosquitto, free_port

_RATE = 20


def with_everything(folder: Path, seconds: int = 130) -> dict[str, float]:
    """MiB of the daemon: `steady`, the most in its last minute, and `peak`; and of its `family` at most.

    It has MQTT with Home Assistant, InfluxDB, files and notifications, which first get two days' records,
    and the dashboard open in Chromium.
    """
    with Mosquitto(folder) as broker, InfluxDB(folder) as influx, chromium() as browser:
        outputs = work.outputs(broker.url, influx.url)
        outputs["broker"]["home_assistant"] = True
        outputs["files"] = {"type": "files", "path": "tables"}
        outputs["phone"] = {"type": "notify", "urls": [f"json://127.0.0.1:{influx.port}/ping"]}
        with publisher(folder, "all", _RATE, outputs=outputs, web=(port := free_port())) as station:
            store_days(station.path, 2, 2, 10 * SECOND)
            with station.running() as daemon, work.talking(station.say, _RATE):
                wait_for(lambda: _has_delivered(station), "the backlog", timeout=600)
                (page := browser.new_page()).goto(f"http://127.0.0.1:{port}/")
                end, steady, most = time.monotonic() + seconds, 0.0, 0.0
                while (left := end - time.monotonic()) > 0:
                    own = _mebibytes(daemon.pid, "status", "VmRSS")
                    helpers = family(daemon.pid)[1:]
                    unshared = sum(_mebibytes(pid, "smaps_rollup", "Private_Dirty") for pid in helpers)
                    steady, most = max(steady, own) * (left < 60), max(most, own + unshared)
                    time.sleep(0.1)
                page.wait_for_selector(".js-plotly-plot")
                peak = _mebibytes(daemon.pid, "status", "VmHWM")
    return {"steady": steady, "peak": peak, "family": most}


def _has_delivered(station: Publisher) -> bool:
    time.sleep(1)
    status = station.status()
    outputs = [status.get(f"output:{name}", {}) for name in ("broker", "db", "files")]
    is_served = bool(status.get("web", {}).get("url"))
    return is_served and all(each.get("last_delivery") and not each["backlog"] for each in outputs)


def _mebibytes(pid: int, file: str, key: str) -> float:
    with contextlib.suppress(OSError):  # it has just ended
        return sum(map(int, re.findall(rf"{key}:\s*(\d+)", Path(f"/proc/{pid}/{file}").read_text()))) / 1024
    return 0
