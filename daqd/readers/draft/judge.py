"""Judges one column by its name, its unit and its numbers together. What they leave open is asked."""

from typing import Any, NamedTuple

import numpy as np

from daqd.measurements.arrays import Floats
from daqd.measurements.units import QUANTITIES, conversion
from daqd.readers.draft import values as evidence
from daqd.readers.draft.draft import Entry
from daqd.readers.formats.makers import OWN, Maker
from daqd.readers.labels import Label
from daqd.times import DAY, SECOND, format_duration

_PRESSURES = {"hPa": (800, 1100), "kPa": (50, 110), "Pa": (50_000, 110_000), "inHg": (20, 32)}
"""Lower than 800, hPa on a mountain cannot be told from mmHg."""
_GALE, _FAR = 25.0, 20.0
_COMPARED = ("wind_speed", "wind_direction", "temperature", "humidity", "pressure", "irradiance")
_NEVER_STILL = ("wind_speed", "wind_direction", "temperature", "humidity", "pressure")
_ANY_NUMBER = ("wind_direction", "humidity", "pressure")
"""No number within their range is odd."""


class Column(NamedTuple):
    place: int
    name: str
    field: str
    """How a channel's `from` names it."""
    label: Label
    values: Floats
    """For every row that was read, with NaN where there is none."""
    word: str = ""
    """One of its cells that is no number, if many are none."""

    def holds(self, *quantities: str) -> bool:
        return self.label.quantity in quantities

    @property
    def readings(self) -> Floats:
        return evidence.without_suspects(self.values)


class Judge:
    """Makes the `entry` of a channel."""

    def __init__(self, column: Column, maker: Maker, every: int | None) -> None:
        self._column, self._label, self._maker, self._every = column, column.label, maker, every
        self._readings = column.readings * column.label.scale
        self._readings = self._readings[~np.isin(column.readings, column.label.sentinels)]
        self.entry = Entry({"from": f"logger.{column.field}"})
        self.quantity = self._quantity()
        self._unit = self._find_unit()
        self._complete()

    def sentinels_of(self, column: Column) -> list[float]:
        """Those of a deviation or an extreme that cannot be the channel's own readings."""
        marks = evidence.suspects(column.values)
        return [mark for mark in marks if self.quantity != "other" and not self._is_plausible(np.array(mark))]

    def _quantity(self) -> str:
        label, ask = self._label, self.entry.ask
        quantity = label.quantity or "other"
        if label.statistic == "std":
            self.entry.remarks.append("A deviation without its mean.")
            return "other"
        if quantity == "rain" and label.period and self._every and label.period > 1.05 * self._every:
            ask(
                f"Its name says the rain of {format_duration(label.period)}, so its rows may overlap, "
                f"and it is "
                "left a plain number. If it starts anew from 0, add quantity: rain and counter: true."
            )
            return "other"
        if evidence.wraps(self._readings) and not label.unit and label.quantity is None:
            ask("Its numbers wrap at 360, so it is taken for a wind direction. Is it one?")
            return "wind_direction"
        if label.quantity is None and self._maker is not OWN:
            ask("What does it measure? Give its quantity and unit, or leave it a plain number.")
        elif label.unit and quantity != "other" and label.unit not in QUANTITIES[quantity].conversions:
            ask(f"Its name says {quantity}, but its unit is {label.spelling}. Which holds?")
            return quantity if quantity == "wind_direction" else "other"
        elif label.is_guess:
            ask(f"Only a letter or the unit suggests {quantity}. Is that right?")
        return quantity

    def _find_unit(self) -> str | None:
        label, quantity = self._label, QUANTITIES[self.quantity]
        if self.quantity == "other" or (self._maker is OWN and not label.spelling):
            return None
        if label.unit in quantity.conversions:
            return label.unit
        if unit := self._unit_by_size():
            if conversion(self.quantity, unit) != conversion(self.quantity, None):
                self.entry.remarks.append("The unit follows from the size of its numbers.")
            return unit
        told = f"The unit '{label.spelling}' is unknown" if label.spelling else "The file gives no unit"
        self.entry.ask(f"{told}, so it counts as {quantity.unit}. For another, add 'unit'.")
        return None

    def _unit_by_size(self) -> str | None:
        if not len(self._readings):
            return None
        low, middle, high = np.quantile(self._readings, (0.02, 0.5, 0.98))
        is_sonic = not self._label.spelling and (self._every or 0) <= SECOND
        units = {
            "pressure": next((unit for unit, (a, b) in _PRESSURES.items() if a <= middle <= b), None),
            "temperature": "K" if low > 180 and high < 340 else None,
            "humidity": "%" if high > 1.5 and not self._label.spelling else None,
            # Some services count in tens of degrees.
            "wind_direction": "deg" if high > 36 and not self._label.unit else None,
            "irradiance": "W/m2" if high > 50 and not self._label.spelling and self._is_brief() else None,
            "wind_component": "m/s" if max(-low, high) < _GALE and is_sonic else None,
            "voltage": "V" if 2 < middle < 60 else None,
        }
        return units.get(self.quantity)

    def _is_brief(self) -> bool:
        """Over an hour, W/m² and Wh/m² are the same number. Over a day they are not."""
        return (self._every or 0) < DAY

    def _standard(self, values: Floats) -> Floats:
        scale, offset = conversion(self.quantity, self._unit, self._every or DAY)
        return values * self._label.scale * scale + offset

    def _is_plausible(self, values: Floats) -> Any:
        low, high = QUANTITIES[self.quantity].plausible
        return (self._standard(values) >= low) & (self._standard(values) <= high)

    def _complete(self) -> None:
        label, settings = self._label, self.entry.settings
        if self.quantity != "other":
            settings["quantity"] = self.quantity
        if self.quantity == "other" and label.spelling:
            settings["unit"] = label.spelling.split()[-1] if label.scale != 1 else label.spelling
        elif conversion(self.quantity, self._unit) != conversion(self.quantity, None):
            settings["unit"] = self._unit
        if label.scale != 1:
            settings["calibration"] = {"slope": label.scale}
        if sentinels := self._sentinels():
            settings["sentinels"] = sentinels
        for doubt in label.doubts:
            self.entry.ask(doubt)
        if self._column.word:
            self.entry.ask(
                f"Many of its cells, such as '{self._column.word}', are no numbers and are left out."
            )
        self._add_height()
        if self.quantity in _COMPARED and (label.is_apart or label.statistic in ("gust", "max", "min")):
            settings["qc"] = {"compare": False}
        if self.quantity == "rain":
            self._judge_rain()
        elif self.quantity in ("other", "wind_speed", "power") and evidence.only_rises(self._readings):
            self.entry.ask("Its numbers only rise. If it is a running total, add counter: true for its rate.")
        if self.quantity != "other" and "counter" not in settings:
            self._judge_range()

    def _sentinels(self) -> list[float]:
        values, others = self._column.values, self._column.readings
        marks = list(self._label.sentinels)
        for mark in evidence.suspects(values):
            is_named = self.quantity != "other"
            if mark in marks:
                continue
            if is_named and not self._is_plausible(np.array(mark)):
                # 99 beside 98 is no mark, but a sign of a wrong unit.
                marks += [mark] * (mark in self._maker.marks or evidence.stands_apart(mark, others))
            elif (
                self.quantity not in _ANY_NUMBER
                and (mark, self._label.unit) != (99, "%")
                and evidence.stands_apart(mark, others)
            ):
                marks.append(mark)
                if mark not in self._maker.marks and mark > 0 and (is_named or mark < 999):
                    self.entry.ask(f"{mark:g} stands apart, and is taken for no reading. Is that right?")
        if self.quantity in ("wind_speed", "temperature", "humidity"):
            for mark in evidence.lone_extremes(others[~np.isin(others, marks)], _FAR / self._label.scale):
                marks.append(mark)
                self.entry.ask(f"{mark:g} stands apart, and is taken for no reading. Is that right?")
        return sorted(marks)

    def _add_height(self) -> None:
        label = self._label
        if label.height:
            self.entry.settings["height"] = label.height
        elif self.quantity.startswith("wind_") and self._column.field != f"column{self._column.place + 1}":
            numbers = [word for word in label.sensor if word.replace(".", "", 1).isdecimal()]
            if "ch" not in label.sensor and any(10 <= float(one) <= 300 or "." in one for one in numbers):
                self.entry.ask("If the number in its name is the height in metres, add 'height'.")

    def _judge_rain(self) -> None:
        looks, is_clear = evidence.rain_kind(self._readings)
        label = self._label
        is_running = label.is_running and self._is_brief() and not label.period
        said = "total" if is_running else "amounts" if label.statistic == "sum" or label.period else None
        if label.period and self._every and label.period < 0.95 * self._every:
            self.entry.ask(
                f"Its name says the rain of {format_duration(label.period)}, but the rows are further apart, "
                "so its sums would be too low."
            )
        kind = looks if is_clear else said or looks
        if kind == "total":
            self.entry.settings["counter"] = True
        if is_clear and said == "amounts" != looks:
            self.entry.ask("Its name says a sum, but it hardly ever falls: it is taken for a running total.")
        elif is_clear and said == "total" != looks:
            self.entry.ask(
                "Its name says a running total, but it often falls: it is taken for each row's rain."
            )
        elif kind == "total" and not (is_clear or looks == said):
            self.entry.ask("It is taken for a running total. If it is each row's rain, remove 'counter'.")
        elif not (is_clear or kind == "total" or (kind and looks != "total")):
            self.entry.ask("It is taken for each row's rain. If it is a running total, add counter: true.")

    def _judge_range(self) -> None:
        values = self._column.values
        values = values[~np.isnan(values) & ~np.isin(values, self.entry.settings.get("sentinels", ()))]
        if not len(values):
            return
        unit, standard = self._unit or QUANTITIES[self.quantity].unit, self._standard(values)
        if self.quantity in _NEVER_STILL and evidence.is_unconnected(values):
            self.entry.ask("It is always 0. If no sensor was connected, remove it.")
        elif self.quantity == "wind_direction" and -180 <= standard.min() < -5 and standard.max() <= 180:
            self.entry.settings["unit"] = self._unit or "deg"  # with a unit, it may leave the circle
            self.entry.ask("It runs from -180 to 180. Is 0 north?")
        elif np.mean(self._is_plausible(values)) < 0.95 or (
            self.quantity == "wind_speed" and np.median(standard) > _GALE
        ):
            self.entry.ask(
                f"Its numbers, {values.min():g} to {values.max():g}, do not fit {self.quantity} in {unit}."
            )
        elif (
            self.quantity == "wind_direction"
            and standard.max() <= 36
            and len(np.unique(values)) > 18
            and not np.any(standard % 1)
        ):
            self.entry.ask("It never passes 36. If it counts tens of degrees, add calibration: {slope: 10}.")
        elif self.quantity == "humidity" and 0 < standard.max() <= 1.05 and self._unit:
            self.entry.ask("It never passes 1. If it is a fraction, set unit: fraction.")
