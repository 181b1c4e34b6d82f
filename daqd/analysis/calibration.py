"""The study `calibration`: the line that brings a sensor onto a reference beside it."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from daqd.analysis.fits import fit_lines, some_of
from daqd.analysis.results import Result, Sheet, Tally, cell
from daqd.analysis.study import EVERYTHING, Selection, Study
from daqd.config.calibration import Calibration
from daqd.errors import InputError, suggest
from daqd.measurements.arrays import Floats, Ints
from daqd.measurements.records import Layout, Record
from daqd.measurements.units import conversion
from daqd.station.settings import Station

_FEWEST = 3
_FAR = 10
"""Median deviations, of which a normal σ is 1.5."""
_GOOD_R2 = 0.9
"""Under this, the scatter flattens the fitted slope by more than most sensors are wrong."""


class CalibrationResult(Result, frozen=True):
    """reference = slope × channel + offset"""

    records: Tally
    channel: str
    reference: str
    unit: str
    low: float
    high: float
    """The range of the reference."""
    bias: float | None
    """The mean of the channel less the reference. None for a channel of raw counts."""
    slope: float
    offset: float
    u_slope: float
    u_offset: float
    r2: float
    residual_sd: float
    calibration: dict[str, float] | None
    """The channel's new setting."""
    advice: str
    points: list[tuple[float, float]]
    """The channel and the reference in some of the records."""

    def sheets(self) -> list[Sheet]:
        columns = ["range", "bias", "slope", "±", "offset", "±", "r²", "residual"]
        row = [
            f"{self.low:.4g} to {self.high:.4g} {self.unit}".strip(),
            cell(self.bias),
            *(cell(self.slope, ".5g"), cell(self.u_slope, ".2g")),
            *(cell(self.offset, ".5g"), cell(self.u_offset, ".2g")),
            *(cell(self.r2, ".5f"), cell(self.residual_sd, ".3g")),
        ]
        title = f"{self.reference} = slope × {self.channel} + offset"
        return [self.records.sheet(), Sheet(title, columns, [row], self.advice)]


class CalibrationStudy(Study):
    name, title = "calibration", "Calibration against a reference"

    def __init__(
        self, station: Station, selection: Selection = EVERYTHING, *, channel: str, reference: str
    ) -> None:
        super().__init__(station, selection)
        sensors = [name for name, one in station.channels.items() if not one.best_of]
        if channel not in sensors:
            raise InputError(f"there is no sensor's channel '{channel}'{suggest(channel, sensors)}")
        units = {name: one.standard_unit for name, one in station.channels.items() if name != channel} | {
            f"{name}.{field}": derived.units[field]
            for name, derived in station.derived.items()
            for field in derived.fields
            if derived.units.get(field) and station.kind_of(name) != "solar"
        }
        if reference not in units:
            hint = suggest(reference, units)
            raise InputError(f"there is no other channel, and no derived field, '{reference}'{hint}")
        self._name, self._channel = channel, station.channels[channel]
        self._reference, self._unit, self._digest = reference, units[reference], station.digest()
        self._raw = self._channel.quantity == "other" and self._channel.standard_unit != self._unit
        if self._channel.quantity == "wind_direction" or self._unit == "°":
            raise InputError("no straight line calibrates a direction: set the vane's 'north'")
        if not self._raw and self._unit not in ("", own := self._channel.standard_unit):
            raise InputError(f"'{channel}' is in {own}, but '{reference}' is in {self._unit}")
        self._include(reference.partition(".")[0])

    def run(self, records: Iterable[Record]) -> CalibrationResult:
        rows, (name, _, field) = self._open(records), self._reference.partition(".")
        x, y = rows.need(self._name), rows.derived(name, field) if field else rows.need(name)
        used = rows.finish()
        x, y = x[used], y[used]
        slope, offset, r2 = map(float, fit_lines(x, y))
        if len(x) < _FEWEST or not math.isfinite(r2):
            raise InputError(f"a line needs {_FEWEST} records or more, over which both readings change")
        residual = float((y - slope * x).std(ddof=2))
        u_slope, bias = residual / math.sqrt(len(x) * x.var()), None if self._raw else float((x - y).mean())
        times = rows.period.columns((), used)
        rows.tally.warnings += self._warnings(
            y - slope * x - offset, [] if rows.period.files else times.used_layouts()
        )
        if r2 >= _GOOD_R2:
            calibration, advice = self._advice(times.starts, slope, offset)
        elif bias is None:
            calibration, advice = None, "The two agree too poorly for a calibration."
        else:
            calibration, advice = self._advice(times.starts, 1.0, -bias)
            advice = (
                f"The scatter is too large for this range to give a slope; only the bias counts. {advice}"
            )
        return CalibrationResult(
            *(rows.tally, self._name, self._reference, self._unit, float(y.min()), float(y.max()), bias),
            *(slope, offset, u_slope, u_slope * math.sqrt(np.mean(x**2)), r2, residual),
            *(calibration, advice, list(zip(some_of(x), some_of(y), strict=True))),
        )

    def _warnings(self, residuals: Floats, stored: list[Layout]) -> Iterator[str]:
        if any(layout.settings != self._digest for layout in stored):
            yield (
                f"Some records were made under other settings. If the calibration of {self._name} has "
                "changed since, run 'daqd reprocess' first, or it will be corrected twice."
            )
        away = abs(residuals - np.median(residuals))
        far = away > _FAR * np.median(away)
        if (away[far] ** 2).sum() > (away[~far] ** 2).sum() and np.median(away) > 1e-6:
            yield f"Records far off the line pull it: {far.sum()}. Try --skip-suspect or --where."

    def _advice(self, starts: Ints, slope: float, offset: float) -> tuple[dict[str, float] | None, str]:
        """The setting acts on the input, so it takes in the one that made the records, and the unit."""
        name, history = self._name, self._channel.calibration
        if any(starts[0] < change <= starts[-1] for change in history.changes):
            return None, f"The calibration of {name} changed in this time: choose one side by --from or --to."
        old = history.at(int(starts[0])) or Calibration()
        if old.piecewise or old.polynomial or old.table:
            return None, f"The calibration of {name} is no straight line: apply this line to its values."
        unit = conversion(self._channel.quantity, self._channel.unit, self.station.interval(name))
        at_zero = slope * (old.line[1] * unit.scale + unit.offset) + offset
        new = {"slope": slope * old.line[0], "offset": (at_zero - unit.offset) / unit.scale}
        written = ", ".join(f"{key}: {value:z.6g}" for key, value in new.items())
        return new, f"In the settings of {name}, write calibration: {{{written}}}"
