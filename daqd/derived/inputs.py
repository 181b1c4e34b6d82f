"""What a derived value reads, and how it declines to give a number."""

import contextlib
from collections.abc import Callable, Iterator, Sequence

from daqd.measurements.flags import DOUBTS
from daqd.measurements.records import Fields, Record


class Undefined(Exception):
    """Ends a computation. The fields set so far stay, and `flag` says why the rest are absent."""

    def __init__(self, flag: str) -> None:
        self.flag = flag


@contextlib.contextmanager
def if_possible(flags: list[str]) -> Iterator[None]:
    """For a part of a computation that the rest can do without."""
    try:
        yield
    except Undefined as undefined:
        flags.append(undefined.flag)


class Inputs:
    """One record as a derived value sees it: input that is missing or too thin raises `Undefined`."""

    def __init__(
        self, record: Record, min_coverage: float, derived: Callable[[str, int], Fields] | None = None
    ) -> None:
        self.record = record
        self._min_coverage = min_coverage
        self._derived = derived
        self.suspect = False
        """Whether anything that was read is in doubt."""

    def note_doubts(self, channel: str) -> None:
        if not DOUBTS.isdisjoint(self.record.values.get(channel, {}).get("flags", ())):
            self.suspect = True

    def value(self, channel: str, field: str = "mean") -> float:
        fields = self.record.values.get(channel)
        if fields is None or field not in fields:
            raise Undefined("missing_input")
        if fields["coverage"] < self._min_coverage:
            raise Undefined("low_coverage")
        self.note_doubts(channel)
        value: float = fields[field]
        return value

    def optional(self, channel: str, field: str) -> float | None:
        """A further field of a channel whose mean has been read."""
        return self.record.values[channel].get(field)

    def height(self, channel: str) -> float:
        if channel not in self.record.layout.series:
            raise Undefined("missing_input")
        if (height := self.record.layout.series[channel].height) is None:
            raise Undefined("bad_heights")
        return height

    def levels(
        self, channels: Sequence[str], floor: float = 0.0, foot: tuple[float, float] | None = None
    ) -> tuple[list[float], list[float]]:
        """The heights, rising and all above `floor`, and the means at them. `foot` is a level under all."""
        levels = sorted([(self.height(name), self.value(name)) for name in channels])
        if foot:
            if levels[0][0] <= foot[0]:
                raise Undefined("bad_heights")
            levels.insert(0, foot)
        heights = [height for height, _ in levels]
        if not floor < heights[0] < heights[-1]:
            raise Undefined("bad_heights")
        return heights, [mean for _, mean in levels]

    def derived_fields(self, name: str) -> Fields:
        """Another derived value's current fields; empty if it has none."""
        fields = self._derived(name, self.record.end) if self._derived else {}
        self.suspect |= "suspect_input" in fields.get("flags", ())
        return fields

    def derived(self, name: str, field: str) -> float:
        value: float | None = self.derived_fields(name).get(field)
        if value is None:
            raise Undefined(f"no_{field}")
        return value

    def density(self, setting: float | str | None, flags: list[str]) -> float | None:
        """A given density, or that of the `air` value named. Flags one that is named and lacking."""
        if not isinstance(setting, str):
            return setting
        air = self.derived_fields(setting)
        density: float | None = air.get("density")
        if density is None or "pressure_assumed" in air["flags"]:
            flags.append("density_assumed")
        return density
