"""`daqd run` starts without OpenSSL, so TLS needs a test in a process of its own."""

from tests.support.files import write_station
from tests.support.processes import DAQD, running, wait_for
from tests.support.servers import InfluxDB, Mosquitto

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
