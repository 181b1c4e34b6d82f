"""What the feeds cost a link in a month, counted through a proxy."""

import contextlib
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.publisher import publisher
from daqd.outputs.estimate import monthly_bytes
from daqd.station.load import load_station
from tests.support.counting_proxy import CountingProxy
from tests.support.servers import InfluxDB, Mosquitto

MONTH = 30 * 86400
FASTER = 600
"""Ten minutes in a second."""
_HURRIED = [
    *(sys.executable, "-c"),
    "from daqd.outputs import delivery\n"
    f"delivery.HEALTH_EVERY /= {FASTER}; delivery.METERED_HEALTH_EVERY /= {FASTER}\n"
    "from daqd.cli.main import main; main()",
]


def month(folder: Path, metered: bool) -> dict[str, tuple[float, float]]:
    """For each output: the MB that passed, scaled to a month, and the MB that `check` estimates."""
    options = {"metered": True, "tables": ["min10"]} if metered else {}
    with _outputs(folder, options) as (outputs, proxies):
        with publisher(folder, "real", 1, outputs=outputs) as real:
            settings = load_station(real.path)
        hurried = {"tables": {"min10": {"every": "1s"}, "run30": {"every": "1d"}}} if metered else {}
        rate, seconds = (50, 36) if metered else (1, 120)
        with (
            publisher(folder, "mast", rate, outputs=outputs, **hurried) as station,
            station.running(_HURRIED) if metered else station.running(),
        ):
            station.status()
            began, lead = time.monotonic(), 6 if metered else 75  # until every table has begun
            for number in range((lead + seconds) * rate):
                if number == lead * rate:
                    before = {name: proxy.total for name, proxy in proxies.items()}
                time.sleep(max(began + number / rate - time.monotonic(), 0))
                station.say(number)
            scale = MONTH / seconds / (FASTER if metered else 1) / 1e6
            return {
                name: (
                    (proxy.total - before[name]) * scale,
                    monthly_bytes(settings, settings.outputs[name]) / 1e6,
                )
                for name, proxy in proxies.items()
            }


@contextlib.contextmanager
def _outputs(
    folder: Path, options: dict[str, Any]
) -> Iterator[tuple[dict[str, Any], dict[str, CountingProxy]]]:
    with (
        Mosquitto(folder) as broker,
        InfluxDB(folder) as influx,
        CountingProxy(broker.port) as to_broker,
        CountingProxy(influx.port) as to_influx,
    ):
        database = {"version": 1, "database": "met"}
        outputs = {
            "MQTT": {"type": "mqtt", "url": f"mqtt://127.0.0.1:{to_broker.port}"} | options,
            "InfluxDB": {"type": "influxdb", "url": f"http://127.0.0.1:{to_influx.port}"}
            | database
            | options,
        }
        yield outputs, {"MQTT": to_broker, "InfluxDB": to_influx}
