"""Conditions on records, as in `--where "0.1 <= ws80.ti < 0.14"`."""

import operator
import re

import numpy as np

from daqd.errors import InputError, suggest
from daqd.measurements.arrays import Floats, Mask
from daqd.station.settings import Station

_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_WORDS = ("flags", "class", "state")


class Condition:
    def __init__(self, text: str, station: Station) -> None:
        self.text = " ".join(text.split())
        parts = [part.strip() for part in re.split(r"([<>]=?)", text)]
        terms, self._comparisons = parts[::2], [_COMPARISONS[sign] for sign in parts[1::2]]
        self._terms = [float(term) if _NUMBER.fullmatch(term) else None for term in terms]
        if self._terms.count(None) != 1 or not all(terms) or not self._comparisons:
            raise self._wrong("expected one name compared with numbers, such as '0.1 <= ws80.ti < 0.14'")
        name, _, field = str(terms[self._terms.index(None)]).partition(".")
        self.name: str = name
        self.field, self.is_derived = field or "mean", self.name in station.derived
        owner = station.channels.get(self.name) or station.derived.get(self.name)
        if not owner:
            hint = suggest(self.name, [*station.channels, *station.derived])
            raise self._wrong(f"there is no channel or derived value '{self.name}'{hint}")
        if station.kind_of(self.name) == "solar":
            raise self._wrong("a daily value cannot choose between the records of its day")
        if self.field not in (fields := [field for field in owner.fields if field not in _WORDS]):
            raise self._wrong(f"'{self.name}' has no number '{self.field}'{suggest(self.field, fields)}")

    def _wrong(self, message: str) -> InputError:
        return InputError(f"--where '{self.text}': {message}")

    def holds(self, values: Floats) -> Mask:
        terms = [values if term is None else term for term in self._terms]
        held: Mask = np.all(
            [compare(*terms[at : at + 2]) for at, compare in enumerate(self._comparisons)], axis=0
        )
        return held
