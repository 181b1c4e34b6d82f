"""The `station` section."""

from datetime import UTC
from typing import Annotated

from msgspec import Meta

from daqd.readers.time.zones import Zone
from daqd.schema import Name, Settings


class Site(Settings, frozen=True, kw_only=True):
    id: Name
    """Names the station in topics and tags."""
    name: str | None = None
    """A title for pages and reports."""
    latitude: Annotated[float, Meta(ge=-90, le=90)] | None = None
    """Degrees north."""
    longitude: Annotated[float, Meta(ge=-180, le=180)] | None = None
    """Degrees east."""
    elevation: Annotated[float, Meta(ge=-500, le=9000)] | None = None
    """Metres above sea level."""
    timezone: Zone = UTC
    """Where daily records begin and end. Times themselves are always UTC."""
