"""What is published where over MQTT."""

from typing import Any

from msgspec.json import encode

import daqd
from daqd.measurements.records import Event, LiveValue, Record
from daqd.outputs.broker import Message
from daqd.station.settings import Station
from daqd.times import SECOND, format_time


class Topics:
    def __init__(self, prefix: str, station: Station) -> None:
        self.root = f"{prefix}/{station.site.id}"
        self._station = station
        self._id = station.site.id
        self._units = {name: channel.standard_unit for name, channel in station.channels.items()}

    def stored(self, item: Record | Event) -> Message:
        topic = f"table/{item.table}" if isinstance(item, Record) else "event"
        return Message(f"{self.root}/{topic}", encode(item.as_json(self._id)))

    def latest(self, record: Record) -> Message:
        return Message(self.latest_topic(record.table), encode(record.as_json(self._id)))

    def latest_topic(self, table: str) -> str:
        return f"{self.root}/latest/{table}"

    def live_topic(self, channel: str) -> str:
        return f"{self.root}/live/{channel}"

    def live(self, sample: LiveValue) -> Message:
        unit = self._units.get(sample.channel, "")
        body: dict[str, Any] = {"time": format_time(sample.time), "value": sample.value, "unit": unit}
        if sample.flags:
            body["flags"] = sample.flags
        return Message(self.live_topic(sample.channel), encode(body))

    def status(self, *, online: bool) -> Message:
        return Message(f"{self.root}/status", b"online" if online else b"offline", retain=True)

    def health(self, health: dict[str, Any], now: int) -> Message:
        body = {"station": self._id, "time": format_time(now), "health": health}
        return Message(f"{self.root}/health", encode(body), retain=True)

    def meta(self, now: int) -> Message:
        station, site = self._station, self._station.site
        series = {name: each for table in station.tables for name, each in station.series(table, now).items()}
        body = {
            "station": site.id,
            **{key: getattr(site, key) for key in ("name", "latitude", "longitude", "elevation")},
            "timezone": str(site.timezone),
            "version": daqd.__version__,
            "channels": {name: series[name] for name in station.channels},
            "derived": {
                name: {
                    "type": series[name].quantity,
                    "table": derived.table,
                    "height": series[name].height,
                    "fields": derived.fields,
                }
                for name, derived in station.derived.items()
            },
            "tables": {
                name: {"every": table.every / SECOND, "window": table.length / SECOND}
                for name, table in station.tables.items()
            },
        }
        return Message(f"{self.root}/meta", encode(body), retain=True)
