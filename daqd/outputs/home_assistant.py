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
from daqd.outputs.topics import Message, Topics
from daqd.station.settings import Station
from daqd.times import MINUTE, SECOND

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
_QUANTITY_OF_UNIT = {
    "m/s": "wind_speed",
    "°C": "temperature",
    "W/m²": "irradiance",
    "W": "power",
    "kW": "power",
}
_DECIMALS = {"m/s": 2, "K": 2, "°C": 1, "°": 1, "%": 1, "W/m²": 1, "W": 1, "kW": 1, "s": 1, "1/m": 4, "m": 4}
_WORDS = ("class", "state")

Sensor = dict[str, Any]


class Discovery:
    def __init__(self, settings: MqttOutput, station: Station, topics: Topics) -> None:
        self._settings, self._station, self._topics = settings, station, topics
        self.tables: set[str] = set()
        """Those whose `latest` a sensor reads."""
        prefix = "homeassistant" if settings.home_assistant is True else settings.home_assistant
        node = f"{prefix}/sensor/{re.sub(r'[^A-Za-z0-9_-]', '_', topics.root)}"
        self._family = f"{node}/#"
        self.topic_filter = f"{node}/+/config"
        self.announcements = [
            Message(f"{node}/{key}/config", self._config(key, sensor), retain=True, family=self._family)
            for key, sensor in self._sensors()
        ]

    def removal(self, topic: str) -> list[Message]:
        """Deletes a sensor that an earlier station file announced and this one does not."""
        current = any(message.topic == topic for message in self.announcements)
        return [] if current else [Message(topic, b"", retain=True, family=self._family)]

    def _sensors(self) -> Iterator[tuple[str, Sensor]]:
        station, live = self._station, self._settings.live_every
        tables = [name for name in station.tables if self._settings.takes(name)]
        fastest = min(tables, key=lambda name: station.tables[name].length, default=None)
        for name, channel in station.channels.items():
            if channel.quantity == "rain":  # a live sample is only the last tips
                yield from ((f"{name}_sum_{table}", self._rain_sensor(table, name)) for table in tables)
            elif live is not None:
                yield f"{name}_value", self._live_sensor(name, channel, live)
            elif fastest:
                sensor = self._record_sensor(fastest, name, "mean", channel.standard_unit)
                yield f"{name}_value", sensor | _kind(channel.quantity) | {"name": name}
        for name, derived in station.derived.items():
            for field in derived.fields if derived.table in tables else ():
                if (unit := derived.units.get(field)) is not None:
                    sensor = self._record_sensor(derived.table, name, field, unit)
                    yield f"{name}_{field}", sensor | _derived_kind(field, unit)

    def _live_sensor(self, name: str, channel: Channel, every: int) -> Sensor:
        silence = max(self._station.stale_after(name), _MISSED * every, MINUTE)
        return _kind(channel.quantity) | {
            "name": name,
            "state_topic": self._topics.live_topic(name),
            "value_template": "{{ value_json.value }}",
            "unit_of_measurement": channel.standard_unit,
            "expire_after": silence // SECOND,
        }

    def _rain_sensor(self, table: str, name: str) -> Sensor:
        sensor = self._record_sensor(table, name, "sum", self._station.channels[name].standard_unit)
        sensor |= _kind("rain") | {"name": f"{name} {table}"}
        if self._station.tables[table].length == self._station.tables[table].every:
            # Home Assistant adds up the records, and knows a repeated one by its start.
            sensor |= {"state_class": "total", "last_reset_value_template": "{{ value_json.start }}"}
        return sensor

    def _record_sensor(self, table: str, name: str, field: str, unit: str) -> Sensor:
        self.tables.add(table)
        apart = self._station.tables[table].every / SECOND if self._settings.metered else 0
        return {
            "name": f"{name} {field}",
            "state_topic": self._topics.latest_topic(table),
            # An absent field renders as None, which Home Assistant shows as unknown.
            "value_template": f"{{{{ value_json['values'].get('{name}', {{}}).get('{field}') }}}}",
            "unit_of_measurement": unit,
            "expire_after": round(_MISSED * max(apart, REPEAT_LATEST)),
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


def _kind(quantity: str) -> Sensor:
    return {
        "device_class": _DEVICE_CLASSES.get(quantity),
        "state_class": "measurement_angle" if quantity == "wind_direction" else "measurement",
    }


def _derived_kind(field: str, unit: str) -> Sensor:
    """With a channel's device class, it is shown in the same unit as that channel."""
    if field in _WORDS:
        return {}
    if field.endswith("direction"):
        quantity = "wind_direction"
    elif unit == "W/m²" and ("flux" in field or "density" in field):
        quantity = "other"
    else:
        quantity = "humidity" if field == "humidity" else _QUANTITY_OF_UNIT.get(unit, "other")
    return _kind(quantity) | {"suggested_display_precision": _DECIMALS.get(unit, 3)}
