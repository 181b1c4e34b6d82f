"""What the store reads in the settings that its records were made under."""

import msgspec

from daqd.store.connection import Connection
from daqd.store.rows import unstamped
from daqd.times import DAY, HOUR


class _Site(msgspec.Struct):
    id: str = ""
    timezone: str = ""


class _Table(msgspec.Struct, frozen=True):
    every: int
    window: int | None = None
    day_starts: int | None = None


class _Recipe(msgspec.Struct):
    site: _Site = msgspec.field(default_factory=_Site)
    tables: dict[str, _Table] = {}


class Recipes:
    def __init__(self, db: Connection) -> None:
        self._db = db
        self._known: dict[str, _Recipe] = {}
        self._last = 0
        self._reaches: dict[str, int] = {}

    def station(self, digest: str) -> str:
        """Format 1 had the station's id only here."""
        self._refresh()
        return self._known[digest].site.id if digest in self._known else ""

    def reach(self, table: str) -> int:
        """How far apart the ends of two records can be that overlap because the table was changed, or 0."""
        self._refresh()
        if table not in self._reaches:
            grids = {
                (one.every, one.day_starts or 0, recipe.site.timezone if one.every == DAY else "")
                for recipe in self._known.values()
                if (one := recipe.tables.get(table))
            }
            longest = max(grids)[0] if len(grids) > 1 else 0
            self._reaches[table] = longest + 2 * HOUR * (longest == DAY)
        return self._reaches[table]

    def step(self, digest: str, table: str) -> int | None:
        """For a running window, the part of it that is its own. One that may be running has only its end."""
        if not (one := self._known.get(digest, _Recipe()).tables.get(table)):
            return 1
        return one.every if (one.window or 0) > one.every else None

    def _refresh(self) -> None:
        query = "SELECT rowid, digest, body FROM recipes WHERE rowid > ? ORDER BY rowid"
        for last, digest, body in self._db.rows(query, self._last):
            self._last, self._known[digest] = last, unstamped(body, _Recipe) or _Recipe()
            self._reaches.clear()
