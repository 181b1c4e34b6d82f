"""What the outputs cost their link: as counted, and as `check` estimates it."""

import re
from urllib.parse import urlsplit

import pytest

from tests.support.counting_proxy import CountingProxy
from tests.support.files import write_station
from tests.support.outputs import Bench
from tests.support.processes import daqd


@pytest.mark.parametrize("server", ["broker", "influx"])
async def test_the_bytes_in_the_health_are_those_on_the_link(tmp_path, request, server):
    url = urlsplit(request.getfixturevalue(server).url)
    kind = {"type": "mqtt"} if server == "broker" else {"type": "influxdb", "version": 1, "database": "met"}
    with CountingProxy(url.port) as proxy:
        async with Bench(
            tmp_path, kind | {"url": f"{url.scheme}://127.0.0.1:{proxy.port}"}
        ).running() as bench:
            for minute in range(20):
                bench.add_minutes([minute])
                await bench.delivered()
            assert proxy.payload + 40 * 52 < bench.health["bytes"] < 1.2 * proxy.total
    assert proxy.connections == 1


def test_check_estimates_a_month_and_says_how_to_spend_less(tmp_path):
    channels = ", ".join(
        f"ws{z}: {{from: box.ws{z}, quantity: wind_speed, height: {z}}}" for z in range(1, 17)
    )
    station = f"""
        station: {{id: bench}}
        instruments: {{box: {{driver: file, every: 1s}}}}
        channels: {{{channels}}}
        outputs:
          plain: {{type: mqtt, url: "mqtt://localhost"}}
          lean: {{type: mqtt, url: "mqtt://localhost", metered: true, tables: [min10]}}
          db: {{type: influxdb, url: "http://localhost", version: 1, database: met, metered: true}}
    """
    _, plain, lean, db = daqd("check", write_station(tmp_path, station)).stdout.splitlines()

    def megabytes(line):
        return float(re.search(r"about ([\d,.]+) MB a month", line)[1].replace(",", ""))

    # Measured for 16 channels through a proxy; see docs/performance.md.
    assert megabytes(plain) == pytest.approx(6100, rel=0.25)
    assert 8 < megabytes(lean) < 16
    assert plain.endswith("with 'metered: true' and 'tables: [min10, day]'")
    assert lean.endswith("a month")
    assert db.endswith("MB with 'tables: [min10, day]'")
