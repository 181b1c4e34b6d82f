"""What the studies of records share: choosing the records, and accounting for those left out."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, TypeVar

from msgspec.structs import replace

from daqd.analysis.channels import choose_table, with_choices
from daqd.analysis.conditions import Condition
from daqd.analysis.derived import DerivedColumns
from daqd.analysis.period import Period
from daqd.analysis.results import Result
from daqd.analysis.rows import Rows
from daqd.derived.base import Derived
from daqd.derived.stability import Stability
from daqd.errors import InputError
from daqd.measurements.arrays import Ints
from daqd.measurements.columns import Columns
from daqd.measurements.records import Record
from daqd.schema import within
from daqd.station.references import References
from daqd.station.settings import Station
from daqd.times import MINUTE

if TYPE_CHECKING:
    from daqd.derived.flux.settings import Flux

D = TypeVar("D", bound=Derived)


class Selection(NamedTuple):
    table: str | None = None
    where: Sequence[str] = ()
    skip_suspect: bool = False


EVERYTHING = Selection()


def overridden(settings: D, **options: Any) -> D:
    """With those of the options that were given."""
    return replace(settings, **{key: value for key, value in options.items() if value is not None})


class Study:
    """Making one raises InputError if the station lacks what it needs."""

    name: ClassVar[str]
    title: ClassVar[str]

    def __init__(self, station: Station, selection: Selection = EVERYTHING) -> None:
        self.station = with_choices(station)
        self.table = choose_table(station, selection.table)
        self._skip_suspect = selection.skip_suspect
        self._conditions = [Condition(text, station) for text in selection.where]
        self._derived: dict[str, Derived] = {}
        """The derived values that `Rows.derived` may be asked for."""
        for condition in self._conditions:
            self._include(condition.name)

    def run(self, records: Iterable[Record]) -> Result:
        """Takes a `Period` of `table`, or its records, oldest first. Raises InputError if none is usable."""
        raise NotImplementedError

    def _include(self, name: str) -> None:
        if name in self.station.derived:
            self._derived[name] = self.station.derived[name]
            for use in self._derived[name].uses():
                self._include(use.name)

    def _with_derived(self, derived: Mapping[str, Derived]) -> Station:
        """The station with just these derived values, all in the study's table, and checked."""
        moved = {name: replace(value, table=self.table) for name, value in derived.items()}
        station = replace(self.station, derived=moved)
        own = [within(("derived",), value.problems()) for value in moved.values()]
        for problem in itertools.chain(*own, References(station).problems()):
            if problem.where[:1] == ("derived",) and not problem.warning:
                raise InputError(problem.message)
        return station

    def _open(self, records: Iterable[Record]) -> Rows:
        period = Period.of(self.station, self.table, records)
        derived = DerivedColumns(period, self._with_derived(self._derived))
        return Rows(period, derived, self._conditions, self._skip_suspect)

    def _stability_of(self, period: Period, name: str, value: "Stability | Flux") -> tuple[Columns, Ints]:
        """Its fields, and each record's place in them. Shorter records share those of their ten minutes."""
        if isinstance(value, Stability):
            value = replace(value, density=1.2)  # only the heat flux depends on it
        wanted = [(name, field) for field in ("class", "inv_l", "drag", "flags")]
        return DerivedColumns(period, self._with_derived({name: value})).over(10 * MINUTE, wanted)
