"""What is published where over MQTT."""

import zlib
from collections.abc import Sequence
from typing import Any, NamedTuple

from msgspec import structs
from msgspec.json import encode

import daqd
from daqd.config.outputs import MqttOutput
from daqd.config.written import as_written
from daqd.engine.quality.sensors import comparable
from daqd.measurements.records import Event, LiveValue, Record, Series
from daqd.outputs.delivery import METERED_HEALTH_EVERY, Entry
from daqd.station.settings import Station
from daqd.times import SECOND, format_time

SHARED_SETTINGS = ("height", "boom", "speed", "best_of")
"""Those of a channel that the office's reports and studies go by."""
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
    def __init__(self, settings: MqttOutput, station: Station) -> None:
        self.root = f"{settings.prefix}/{station.site.id}"
        self.store: str | None = None
        """The record store's identity, if messages are numbered."""
        self._settings, self._station = settings, station
        self._digest = station.digest()
        self._checksum = 0
        self._comparable = comparable(station)
        self._id = station.site.id
        self._units = {name: channel.standard_unit for name, channel in station.channels.items()}
        self._series: dict[str, Series] = {}
        """As in the last `meta`."""

    def stored(self, entry: Entry, *, again: bool = False) -> Message:
        item, root = entry.item, f"{self.root}/resent" if again else self.root
        serial = self._serial(entry.after, entry.position)
        if isinstance(item, Event):
            topic, body = f"{root}/event", item.as_json(self._id)
        else:
            topic, body = f"{root}/table/{item.table}", self._record(item)
            if serial:
                serial["serial"]["meta"] = self._checksum
                if item.layout.settings != self._digest:
                    body["settings"] = item.layout.settings
        return Message(topic, encode(body | serial), family=f"{root}/#" if again else "")

    def resend_done(self, spans: Sequence[tuple[int, int]]) -> Message:
        body = {"store": self.store, "spans": spans}
        return Message(f"{self.root}/resent/done", encode(body), family=f"{self.root}/resent/#")

    def _serial(self, after: int, position: int) -> dict[str, Any]:
        return {"serial": {"store": self.store, "after": after, "position": position}} if self.store else {}

    def latest(self, record: Record) -> Message:
        return Message(self.latest_topic(record.table), encode(self._record(record)))

    def _record(self, record: Record) -> dict[str, Any]:
        """With what `meta` does not say of it, or says otherwise."""
        layout, body = record.layout, record.as_json(self._id)
        if earlier := {name: one for name, one in layout.series.items() if one != self._series.get(name)}:
            body["series"] = earlier
        return body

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

    def health(self, health: dict[str, Any], now: int, sent: int) -> Message:
        body = {"station": self._id, "time": format_time(now), "health": health} | self._serial(sent, sent)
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
            "settings": self._digest,
            **({"health_every": METERED_HEALTH_EVERY} if self._settings.metered else {}),
            "channels": {
                name: structs.asdict(series[name]) | self._channel(name) for name in station.channels
            },
            "derived": {
                name: {
                    "type": series[name].quantity,
                    "table": derived.table,
                    "height": series[name].height,
                    "fields": derived.fields,
                    "settings": as_written(derived),
                }
                for name, derived in station.derived.items()
            },
            "tables": {
                name: {"every": table.every / SECOND, "window": table.length / SECOND}
                for name, table in station.tables.items()
            },
        }
        self._checksum = zlib.crc32(payload := encode(body))
        return Message(f"{self.root}/meta", payload, retain=True)

    def _channel(self, name: str) -> dict[str, Any]:
        channel = self._station.channels[name]
        keys = (*SHARED_SETTINGS, "std")
        settings = {key: as_written(value) for key in keys if (value := getattr(channel, key))}
        others = channel.formula.names if channel.formula else ()
        made_of_its_kind = any(
            one.quantity == channel.quantity for key, one in self._station.channels.items() if key in others
        )
        if made_of_its_kind or not (name in self._comparable or channel.best_of):
            settings["compare"] = False  # so that no study at the office takes it for a sensor
        return {"interval": self._station.interval(name) / SECOND, "settings": settings}
