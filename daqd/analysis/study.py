"""What the studies of records share: choosing the records, and accounting for those left out."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, TypeVar

import numpy as np
from msgspec.structs import replace

from daqd.analysis.channels import choose_table, with_choices
from daqd.analysis.conditions import Condition
from daqd.analysis.derived import DerivedColumns
from daqd.analysis.derived import derive as derive
from daqd.analysis.period import Period
from daqd.analysis.results import Result, Tally
from daqd.analysis.rows import Rows
from daqd.derived.base import Derived
from daqd.derived.inputs import Inputs, Undefined
from daqd.engine.deriver import Deriver
from daqd.errors import InputError
from daqd.measurements.records import Record
from daqd.schema import within
from daqd.station.references import References
from daqd.station.settings import Station
from daqd.times import format_time

Row = TypeVar("Row")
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

    def _rows(self, records: Iterable[Record], tally: Tally, read: Callable[[Inputs], Row]) -> Iterator[Row]:
        """What `read` makes of each chosen record. It raises `Undefined` to leave one out."""
        deriver = Deriver(self._with_derived(self._derived))
        min_coverage, last = self.station.tables[self.table].min_coverage, None
        for last in Period.of(self.station, self.table, records):
            derive(deriver, last)
            tally.start, tally.read = tally.start or format_time(last.start), tally.read + 1
            inputs = Inputs(last, min_coverage, deriver.current)
            try:
                row = self._chosen(inputs, read)
            except Undefined as undefined:
                tally.left_out[undefined.flag] = tally.left_out.get(undefined.flag, 0) + 1
                continue
            tally.used, tally.suspect = tally.used + 1, tally.suspect + inputs.suspect
            yield row
        if not last:
            raise InputError(f"the table '{self.table}' has no records in that time")
        tally.end = format_time(last.end)
        if not tally.used:
            raise InputError(
                f"none of the {tally.read} records of '{self.table}' is usable: {tally.reasons()}"
            )

    def _chosen(self, inputs: Inputs, read: Callable[[Inputs], Row]) -> Row:
        row = read(inputs)
        for condition in self._conditions:
            value = (inputs.derived if condition.is_derived else inputs.value)(
                condition.name, condition.field
            )
            if not condition.holds(np.array(value)):
                raise Undefined(f"not ({condition.text})")
        if inputs.suspect and self._skip_suspect:
            raise Undefined("suspect")
        return row
