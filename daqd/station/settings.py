"""The station file as a whole."""

import hashlib
from collections.abc import Collection
from typing import Annotated, Any, Literal

import msgspec
from msgspec import field

from daqd.config.channels import Channel
from daqd.config.cleaning import Cleaning
from daqd.config.instruments import Instrument
from daqd.config.outputs import OUTPUT_TYPES, Output
from daqd.config.quality import Limits
from daqd.config.site import Site
from daqd.config.storage import Storage
from daqd.config.tables import Table, default_tables
from daqd.config.tunnel import Tunnel
from daqd.config.web import Web
from daqd.derived import DERIVED_TYPES, type_name
from daqd.derived.base import Derived
from daqd.measurements.records import Series
from daqd.schema import History, Name, Settings, Tagged
from daqd.times import SECOND


class Station(Settings, frozen=True, kw_only=True):
    version: Literal[1] = 1
    """The version of the station file's format."""
    site: Site = field(name="station")
    """Its name and its place."""
    storage: Storage = Storage()
    """Where and for how long data are kept."""
    instruments: dict[Name, Instrument] = field(default_factory=dict)
    """What is on the ports, or in the files to replay."""
    channels: dict[Name, Channel] = field(default_factory=dict)
    """The quantities to log, each from an instrument's field or a formula."""
    cleaning: Cleaning | None = None
    """A log of periods to leave out, as if each were in its channels' `exclude`."""
    tables: dict[Name, Table] = field(default_factory=default_tables)
    """Default: `min1`, `min10`, `run30` (30 minutes, every minute) and `day`."""
    derived: dict[Name, Annotated[Derived, Tagged("type", lambda: DERIVED_TYPES)]] = field(
        default_factory=dict
    )
    """Estimates and alarms, each added to one table's records."""
    outputs: dict[Name, Annotated[Output, Tagged("type", lambda: OUTPUT_TYPES)]] = field(default_factory=dict)
    """Where records are published. With none, daqd is a local logger."""
    web: Web | None = None
    """Serves the dashboard and its API. Absent: no page."""
    tunnel: Tunnel | None = None
    """Makes the file a wind-tunnel bench, for `daqd calibrate run`."""

    def kind_of(self, name: str) -> str:
        """A channel's quantity, or a derived value's type."""
        if name in self.channels:
            return self.channels[name].quantity
        return type_name(self.derived[name])

    def instruments_of(self, channel: str) -> list[str]:
        """Those that a channel's value comes from, through formulae too."""
        owners: list[str] = []
        waiting, seen = [channel], set[str]()
        while waiting:
            if (name := waiting.pop()) in self.channels and name not in seen:
                seen.add(name)
                settings = self.channels[name]
                owners += [field.partition(".")[0] for field in settings.used_fields]
                waiting += reversed(settings.formula.names if settings.formula else settings.best_of)
        return list(dict.fromkeys(owners))

    def interval(self, channel: str) -> int:
        """The time between a channel's samples."""
        instruments = [self.instruments[name] for name in self.instruments_of(channel)]
        return min((instrument.grid or instrument.interval for instrument in instruments), default=SECOND)

    def limits(self, channel: str) -> Limits:
        return self.channels[channel].qc.limits(self.channels[channel].quantity, self.interval(channel))

    def stale_after(self, channel: str) -> int:
        return self.limits(channel).stale

    def series(self, table: str, time: int) -> dict[str, Series]:
        """What a table's records hold, with the heights in force at `time`."""
        series = {
            name: Series(channel.quantity, channel.standard_unit, channel.height.at(time), channel.fields)
            for name, channel in self.channels.items()
        }
        for name, derived in self.derived.items():
            if derived.table == table:
                series[name] = Series(
                    self.kind_of(name), "", getattr(derived, "height", None), derived.fields
                )
        return series

    def changes(self) -> list[int]:
        """The `since` dates at which the way from bytes to values changes."""
        histories: list[History[Any]] = [instrument.driver for instrument in self.instruments.values()]
        for channel in self.channels.values():
            histories += [channel.source, channel.calibration, channel.north]
        return sorted({since for history in histories for since in history.changes})

    def tables_for(self, wanted: Collection[str]) -> list[str]:
        """These tables, and those that their derived values draw on."""
        needed = set(wanted)
        for _ in self.derived:
            for derived in self.derived.values():
                if derived.table in needed:
                    needed |= {
                        self.derived[use.name].table for use in derived.uses() if use.name in self.derived
                    }
        return [name for name in self.tables if name in needed]

    def recipe(self) -> bytes:
        """As JSON, all the settings that records depend on. It holds no secrets."""
        sections = ("site", "instruments", "channels", "tables", "derived")
        recipe: dict[str, Any] = {section: getattr(self, section) for section in sections}
        return msgspec.json.encode(recipe, enc_hook=str)

    def digest(self) -> str:
        return hashlib.sha256(self.recipe()).hexdigest()[:12]
