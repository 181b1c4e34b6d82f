"""Sums up how new records differ from the stored ones."""

from collections import Counter, defaultdict

from msgspec import Struct

from daqd.measurements.records import Fields, Record, is_same
from daqd.times import FOREVER, SECOND, format_time

_ANGLES = ("mean", "vector_mean")


class _Shift(Struct):
    count: int = 0
    total: float = 0.0
    largest: float = 0.0


class Changes:
    def __init__(self) -> None:
        self.added = Counter[str]()
        self.changed = Counter[str]()
        self.same = self.withdrawn = 0
        self.vanished: dict[str, set[str]] = defaultdict(set)
        """For each table, the names that lose a field, or whose quantity changes."""
        self._stations: set[str] = set()
        self.vanished_between = (FOREVER, -FOREVER)
        """The first and the last end of those records."""
        self._records = Counter[tuple[str, str]]()
        self._gained = Counter[tuple[str, str]]()
        self._lost = Counter[tuple[str, str]]()
        self._shifts: dict[tuple[str, str], dict[str, _Shift]] = defaultdict(dict)
        self._others: dict[tuple[str, str], set[str]] = defaultdict(set)

    def __bool__(self) -> bool:
        return bool(self.added or self.changed or self.withdrawn)

    def note(self, new: Record, stored: Record | None) -> bool:
        """Whether there is a difference."""
        if stored is None:
            self.added[new.table] += 1
            return True
        if is_same(stored, new):
            self.same += 1
            return False
        self.changed[new.table] += 1
        for name, series in new.layout.series.items():
            fields, old = new.values.get(name, {}), stored.values.get(name, {})
            was = stored.layout.series.get(name, series)
            if fields == old and was == series:
                continue
            key = (name, new.table)
            self._records[key] += 1
            self._others[key] |= {
                one for one in ("height", "quantity", "unit") if getattr(was, one) != getattr(series, one)
            }
            self._note_fields(key, fields, old, series.quantity == "wind_direction")
            if old.keys() - fields.keys() or was.quantity != series.quantity:
                self.vanished[new.table].add(name)
                self._stations.add(stored.layout.station)
                first, last = self.vanished_between
                self.vanished_between = min(first, new.end), max(last, new.end)
        return True

    def _note_fields(self, key: tuple[str, str], new: Fields, old: Fields, is_direction: bool) -> None:
        self._gained[key] += bool(new.keys() - old.keys() - {"flags"})
        self._lost[key] += bool(old.keys() - new.keys())
        for field, value in new.items():
            if field not in old or value == old[field]:
                continue
            if isinstance(value, float) and isinstance(old[field], float) and field != "coverage":
                change = value - old[field]
                change = (change + 180) % 360 - 180 if is_direction and field in _ANGLES else change
                shift = self._shifts[key].setdefault(field, _Shift())
                shift.count, shift.total = shift.count + 1, shift.total + change
                shift.largest = max(shift.largest, change, key=abs)
            else:
                self._others[key].add(field)

    def lines(self) -> list[str]:
        """A table with a row for each channel or derived value that changes."""
        rows = [
            ("channel", "table", "records", "field", "mean change", "largest", "gain values", "lose values")
        ]
        for key, count in sorted(self._records.items()):
            shifts = self._shifts[key]
            if field := "mean" if "mean" in shifts else next(iter(shifts), None):
                shift = shifts[field]
                change = (field, f"{shift.total / shift.count:+.4g}", f"{shift.largest:+.4g}")
            else:
                change = (",".join(sorted(self._others[key])), "", "")
            rows.append((*key, str(count), *change, str(self._gained[key] or ""), str(self._lost[key] or "")))
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows] if self._records else []
        total = f"{self.changed.total()} record(s) would change, {self.added.total()} would be new"
        return [*lines, f"{total}, and {self.same} stay as they are."]

    def influx_advice(self, station: str) -> list[str]:
        if not self.vanished:
            return []
        first, last = self.vanished_between
        statements = [
            f"""  DELETE FROM "{table}" WHERE station = '{own}' AND channel = '{name}' """
            f"AND time >= '{format_time(first)}' AND time <= '{format_time(last)}'"
            for own in sorted({one or station for one in self._stations})
            for table, names in self.vanished.items()
            for name in sorted(names)
        ]
        return [
            "Some values vanish, or change their quantity. InfluxDB cannot unset a field or a tag, so it "
            "would keep the old numbers beside the new. If you use it, afterwards delete those points:",
            *statements,
            f"and send them again: daqd resend CONFIG OUTPUT --from {format_time(first - SECOND)}",
        ]
