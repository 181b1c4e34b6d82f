"""`daqd run` starts without OpenSSL, so TLS also needs a test in a process of its own."""

import ssl
import subprocess

from tests.support.files import write_station
from tests.support.outputs import mqtt_bench
from tests.support.processes import DAQD, running, wait_for
from tests.support.servers import InfluxDB, Mosquitto, require

STATION = """
    station: {{id: hill}}
    instruments:
      sonic: {{driver: gill-polar, port: absent}}
    channels:
      ws: {{from: sonic.speed, quantity: wind_speed}}
    outputs:
      broker: {{type: mqtt, url: "{broker.url}", ca: {broker.certificate}}}
      db: {{type: influxdb, url: "{influx.url}", ca: {influx.certificate}, version: 1, database: met}}
"""


def test_the_command_delivers_over_tls(tmp_path):
    with (
        Mosquitto(tmp_path, tls=True) as broker,
        InfluxDB(tmp_path, tls=True) as influx,
        broker.subscribe() as heard,
        running([*DAQD, "run", write_station(tmp_path, STATION.format(broker=broker, influx=influx))]),
    ):
        wait_for(lambda: heard.json("daqd/hill/event"), "an event at the broker")
        wait_for(lambda: influx.query("show measurements"), "an event in InfluxDB")


async def test_an_authority_without_key_usage_is_trusted_as_before_python_3_13(tmp_path, monkeypatch):
    def as_in_3_13(create=ssl.create_default_context, **options):
        context = create(**options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    monkeypatch.setattr(ssl, "create_default_context", as_in_3_13)
    key = "-nodes -newkey ec -pkeyopt ec_paramgen_curve:prime256v1"
    for step in (  # as in mosquitto-tls(7)
        f"req -new -x509 -days 2 -extensions v3_ca -subj /CN=ca {key} -keyout ca.key -out ca.crt",
        f"req -new -subj /CN=localhost {key} -keyout server.key -out server.csr",
        "x509 -req -in server.csr -CA ca.crt -CAkey ca.key -CAcreateserial -days 2 -out server.crt",
    ):
        subprocess.run([require("openssl"), *step.split()], cwd=tmp_path, check=True, capture_output=True)
    server = Mosquitto(tmp_path, tls=True)
    server.certificate, server.key = tmp_path / "server.crt", tmp_path / "server.key"
    with server:
        async with mqtt_bench(tmp_path, server, ca=tmp_path / "ca.crt").running() as bench:
            bench.add_minutes([1])
            await bench.delivered()
    assert bench.kinds == []
