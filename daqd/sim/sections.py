"""The `outputs` and `web` sections of a demo's station file, from the command line."""

import base64
import logging
import os
import socket
import urllib.parse
import urllib.request

from daqd.config.outputs import InfluxOutput
from daqd.config.web import Web, parse_endpoint
from daqd.errors import InputError
from daqd.station.settings import Station

log = logging.getLogger(__name__)


def outputs_section(mqtt: str | None, influxdb: str | None, database: str) -> dict[str, object]:
    outputs: dict[str, object] = {}
    if mqtt:
        outputs["mqtt"] = {"type": "mqtt", "url": off_the_disk("DAQD_DEMO_MQTT", mqtt)}
    if influxdb:
        where = {"version": 1, "database": database}
        if "INFLUX_TOKEN" in os.environ:  # version 3 takes the same requests as 2, and ignores the org
            where = {"org": os.environ.get("INFLUX_ORG", "-"), "bucket": database, "token": "${INFLUX_TOKEN}"}
        outputs["influxdb"] = {
            "type": "influxdb",
            "url": off_the_disk("DAQD_DEMO_INFLUXDB", influxdb),
            **where,
        }
    return outputs


def off_the_disk(variable: str, url: str) -> str:
    """A URL with a login goes through the environment."""
    if "@" not in url:
        return url
    os.environ[variable] = url
    return f"${{{variable}}}"


def web_section(listen: str | None) -> dict[str, object]:
    if listen is None:
        usual = Web().listen
        try:
            socket.create_server(usual).close()
        except OSError:
            usual = usual._replace(port=0)
        return {"listen": str(usual)}
    try:
        endpoint = parse_endpoint(listen)
    except ValueError as error:
        raise InputError(f"--listen {listen}: {error}") from None
    return {"listen": str(endpoint), "public": not endpoint.is_loopback}


def create_databases(station: Station) -> None:
    """InfluxDB 1 takes no data until its database exists."""
    for output in station.outputs.values():
        if isinstance(output, InfluxOutput) and output.version == 1:
            query = urllib.parse.urlencode({"q": f'CREATE DATABASE "{output.database}"'})
            request = urllib.request.Request(f"{output.url}/query", query.encode())
            user, password = output.login
            if user:
                login = base64.b64encode(f"{user}:{password or ''}".encode()).decode()
                request.add_unredirected_header("Authorization", f"Basic {login}")
            try:
                urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=3).close()
            except OSError as error:
                log.warning(
                    "could not create the database '%s' at %s: %s", output.database, output.target, error
                )
