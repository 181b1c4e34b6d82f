"""What is published where over MQTT."""

from typing import Any, NamedTuple

from msgspec.json import encode

import daqd
from daqd.measurements.records import Event, LiveValue, Record, Series
from daqd.station.settings import Station
from daqd.times import SECOND, format_time

_PACKET_OVERHEAD = 10


class Message(NamedTuple):
    topic: str
    payload: bytes
    retain: bool = False
    family: str = ""
    """A filter for the topics that an ACL is likely to treat as this one, if there are others."""

    @property
    def size(self) -> int:
        return len(self.topic.encode()) + len(self.payload) + _PACKET_OVERHEAD


class Topics:
    def __init__(self, prefix: str, station: Station) -> None:
        self.root = f"{prefix}/{station.site.id}"
        self._station = station
        self._id = station.site.id
        self._units = {name: channel.standard_unit for name, channel in station.channels.items()}
        self._series: dict[str, Series] = {}
        """As in the last `meta`."""

    def stored(self, item: Record | Event) -> Message:
        if isinstance(item, Event):
            return Message(f"{self.root}/event", encode(item.as_json(self._id)))
        return Message(f"{self.root}/table/{item.table}", encode(self._record(item)))

    def latest(self, record: Record) -> Message:
        return Message(self.latest_topic(record.table), encode(self._record(record)))

    def _record(self, record: Record) -> dict[str, Any]:
        """Under `series` it describes the names that `meta` does not, or describes otherwise."""
        earlier = {
            name: series for name, series in record.layout.series.items() if series != self._series.get(name)
        }
        return record.as_json(self._id) | ({"series": earlier} if earlier else {})

    def latest_topic(self, table: str) -> str:
        return f"{self.root}/latest/{table}"

    def live_topic(self, channel: str) -> str:
        return f"{self.root}/live/{channel}"

    def live(self, sample: LiveValue) -> Message:
        unit = self._units.get(sample.channel, "")
        body: dict[str, Any] = {"time": format_time(sample.time), "value": sample.value, "unit": unit}
        if sample.flags:
            body["flags"] = sample.flags
        return Message(self.live_topic(sample.channel), encode(body), family=self.live_topic("#"))

    def probe(self, size: int = 0) -> Message:
        """Says nothing, in `size` bytes."""
        least = Message(f"{self.root}/probe", b"{}")
        return least._replace(payload=least.payload + b" " * (size - least.size))

    def status(self, *, online: bool) -> Message:
        return Message(f"{self.root}/status", b"online" if online else b"offline", retain=True)

    def health(self, health: dict[str, Any], now: int) -> Message:
        body = {"station": self._id, "time": format_time(now), "health": health}
        return Message(f"{self.root}/health", encode(body), retain=True)

    def meta(self, now: int) -> Message:
        station, site = self._station, self._station.site
        series = {name: each for table in station.tables for name, each in station.series(table, now).items()}
        self._series = series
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
