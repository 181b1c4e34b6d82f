"""Home Assistant's MQTT discovery.

Its sensors take each message for the present, so they read the live values and `latest/<table>`, and never
`table/<table>`, where a backlog goes.
"""

import re
from collections.abc import Iterator
from typing import Any

from msgspec.json import encode

import daqd
from daqd.config.channels import Channel
from daqd.config.outputs import MqttOutput
from daqd.measurements.records import Record
from daqd.outputs.broker import Message
from daqd.outputs.topics import Topics
from daqd.station.settings import Station
from daqd.store.reader import StoreReader
from daqd.times import DAY, HOUR, MINUTE, SECOND

REPEAT_LATEST = 60.0
"""In seconds. A sensor that subscribes late, or is about to expire, gets a slow table's record again."""
_MISSED = 3
_DEVICE_CLASSES = {
    "wind_speed": "wind_speed",
    "wind_direction": "wind_direction",
    "temperature": "temperature",
    "humidity": "humidity",
    "pressure": "atmospheric_pressure",
    "differential_pressure": "pressure",
    "irradiance": "irradiance",
    "rotation": "frequency",
    "power": "power",
    "rain": "precipitation",
    "voltage": "voltage",
}
_WORDS = ("class", "state")

Sensor = dict[str, Any]


class Discovery:
    def __init__(self, settings: MqttOutput, station: Station, topics: Topics) -> None:
        self._settings, self._station, self._topics = settings, station, topics
        self._tables: set[str] = set()
        prefix = "homeassistant" if settings.home_assistant is True else settings.home_assistant
        node = f"{prefix}/sensor/{re.sub(r'[^A-Za-z0-9_-]', '_', topics.root)}"
        self.topic_filter = f"{node}/+/config"
        self.announcements = [
            Message(f"{node}/{key}/config", self._config(key, sensor), retain=True)
            for key, sensor in self._sensors()
        ]

    def removal(self, topic: str) -> list[Message]:
        """Deletes a sensor that an earlier station file announced and this one does not."""
        current = any(message.topic == topic for message in self.announcements)
        return [] if current else [Message(topic, b"", retain=True)]

    def current_records(self, store: StoreReader, now: int) -> list[Record]:
        """The newest record of each table that a sensor reads, unless the next is overdue."""
        records = []
        for name in sorted(self._tables):
            every = self._station.tables[name].every
            since = now - every - (HOUR if every == DAY else 0) - MINUTE  # a day may have 25 hours
            if record := next(store.records(name, since, now + SECOND, newest_first=True), None):
                records.append(record)
        return records

    def _sensors(self) -> Iterator[tuple[str, Sensor]]:
        station = self._station
        for name, channel in station.channels.items():
            if channel.quantity != "rain":
                yield f"{name}_value", self._live_sensor(name, channel)
                continue
            for table in filter(self._settings.takes, station.tables):  # a live sample is only the last tips
                sensor = self._record_sensor(table, name, "sum", channel.standard_unit)
                yield f"{name}_sum_{table}", sensor | _kind(channel) | {"name": f"{name} {table}"}
        for name, derived in station.derived.items():
            if self._settings.takes(derived.table):
                for field, unit in derived.units.items():
                    yield f"{name}_{field}", self._record_sensor(derived.table, name, field, unit)

    def _live_sensor(self, name: str, channel: Channel) -> Sensor:
        assert self._settings.live != "off"
        silence = max(self._station.stale_after(name), _MISSED * self._settings.live, MINUTE)
        return _kind(channel) | {
            "name": name,
            "state_topic": self._topics.live_topic(name),
            "value_template": "{{ value_json.value }}",
            "unit_of_measurement": channel.standard_unit,
            "expire_after": silence // SECOND,
        }

    def _record_sensor(self, table: str, name: str, field: str, unit: str) -> Sensor:
        self._tables.add(table)
        return {
            "name": f"{name} {field}",
            "state_topic": self._topics.latest_topic(table),
            # An absent field renders as None, which Home Assistant shows as unknown.
            "value_template": f"{{{{ value_json['values'].get('{name}', {{}}).get('{field}') }}}}",
            "unit_of_measurement": unit,
            "state_class": None if field in _WORDS else "measurement",
            "expire_after": round(_MISSED * REPEAT_LATEST),
        }

    def _config(self, key: str, sensor: Sensor) -> bytes:
        site, root = self._station.site, self._topics.root
        device = {"identifiers": [root], "name": site.name or site.id, "model": "daqd"}
        shared = {
            "unique_id": f"{root}/{key}",
            "availability_topic": self._topics.status(online=True).topic,
            "device": device | {"sw_version": daqd.__version__},
        }
        return encode({option: value for option, value in sensor.items() if value} | shared)


def _kind(channel: Channel) -> Sensor:
    return {
        "device_class": _DEVICE_CLASSES.get(channel.quantity),
        "state_class": "measurement_angle" if channel.quantity == "wind_direction" else "measurement",
    }
