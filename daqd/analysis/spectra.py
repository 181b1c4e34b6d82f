"""The study `spectra`: how a sonic's variances and fluxes are spread over frequency."""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator

import numpy as np
from msgspec import Struct

from daqd.analysis.results import Result, Sheet, cell, known
from daqd.derived.base import ChannelSamples
from daqd.derived.flux.samples import sonic_spikes, whole_frames
from daqd.derived.flux.settings import Flux
from daqd.derived.inputs import Undefined
from daqd.engine.samples import Samples
from daqd.errors import InputError
from daqd.measurements.arrays import Floats, Ints
from daqd.measurements.flags import Flag
from daqd.physics import eddy_covariance as eddy
from daqd.physics.regression import fit_line
from daqd.physics.spectra import cospectra
from daqd.station.settings import Station
from daqd.times import MINUTE, SECOND, format_time

PAIRS = {"u": (0, 0), "v": (1, 1), "w": (2, 2), "t": (3, 3), "uw": (0, 2), "wt": (2, 3)}
THEORY = {name: -2 / 3 if one == other else -4 / 3 for name, (one, other) in PAIRS.items()}
"""The slope of f·S at high frequency. Kaimal et al. (1972)."""
_BINS_A_DECADE = 6
_LOWEST_BIN, _BINS = -5 * _BINS_A_DECADE, 10 * _BINS_A_DECADE
_INERTIAL = 2.0
"""The f·Z/U from which slopes are fitted."""
_UNALIASED = 0.25
"""They are fitted up to this share of the sampling rate."""
_WEAKEST_WIND = 0.5
_WEAKEST_CORRELATION = 0.1
"""A cospectrum over a smaller covariance than this is noise."""


class Curve(Struct, frozen=True):
    periods: int
    frequency: list[float]
    """f·Z/U"""
    density: list[float]
    """f·S over the variance or covariance: the median of the periods."""
    slope: float | None
    theory: float


class SpectraResult(Result, frozen=True):
    flux: str
    start: str
    end: str
    used: int
    left_out: dict[str, int]
    spectra: dict[str, dict[str, Curve]]
    """For unstable and for stable air, by name."""

    def sheets(self) -> list[Sheet]:
        reasons = ", ".join(f"{reason} {count}" for reason, count in self.left_out.items())
        row = [self.flux, self.start, self.end, str(self.used)]
        slopes = [
            [air, name, str(curve.periods), cell(curve.slope, ".2f"), cell(curve.theory, ".2f")]
            for air, curves in self.spectra.items()
            for name, curve in curves.items()
        ]
        note = (
            "t is the temperature. A flatter slope is noise or aliasing, and a steeper one a slow sensor.\n"
            "There is none where the sonic is too slow, or too low, to reach the inertial subrange."
        )
        return [
            Sheet("Periods", ["flux", "from", "to", "used"], [row], reasons and f"Left out: {reasons}."),
            Sheet(
                "Slopes of f·S at high frequency", ["air", "of", "periods", "slope", "theory"], slopes, note
            ),
        ]


class SpectraStudy:
    def __init__(self, station: Station, name: str, settings: Flux, length: int) -> None:
        self._station, self._name, self._settings, self._length = station, name, settings, length
        self._every = station.interval(settings.u)

    def run(self, batches: Iterable[Samples], origin: int) -> SpectraResult:
        """Takes samples of u, v, w and the temperature. A period starts at `origin`."""
        found: dict[tuple[str, str], list[tuple[Floats, float]]] = defaultdict(list)
        starts, left_out = [], Counter[str]()
        for start, samples in _periods(batches, origin, self._length):
            try:
                for air, name, binned, highest in self._spectra(start, samples):
                    found[air, name].append((binned, highest))
                starts.append(start)
            except Undefined as undefined:
                left_out[undefined.flag] += 1
        if not starts:
            reasons = ", ".join(f"{reason} {count}" for reason, count in left_out.items())
            raise InputError(f"no period can be used: {reasons or 'there are no samples'}")
        spectra = {
            air: {name: _curve(found[air, name], THEORY[name]) for name in PAIRS if found[air, name]}
            for air in ("unstable", "stable")
            if found[air, "w"]
        }
        first, last = format_time(min(starts)), format_time(max(starts) + self._length)
        return SpectraResult(self._name, first, last, len(starts), dict(left_out), spectra)

    def _spectra(self, start: int, samples: Samples) -> Iterator[tuple[str, str, Floats, float]]:
        """Each in bins of f·Z/U, with the highest f·Z/U that is clear of aliasing."""
        settings = self._settings
        series, rate = self._evenly_spaced(samples)
        mean = series.mean(axis=1)
        wind = mean[:3] - (0, 0, settings.plane[0] if settings.plane else 0)
        height = (self._station.channels[settings.u].height.at(start) or 0.0) - settings.zero_plane()
        if math.hypot(*wind[:2]) < _WEAKEST_WIND or height <= 0:
            raise Undefined("calm" if height > 0 else "bad_heights")
        axes = eddy.wind_axes(wind, settings.plane)
        series -= mean[:, None]
        series[:3] = axes @ series[:3]
        if settings.detrend:
            ramp = np.linspace(-1, 1, series.shape[1])
            series -= np.outer(series @ ramp / (ramp @ ramp), ramp)
        matrix, scale = series @ series.T / series.shape[1], height / float(axes[0] @ wind)
        if matrix.diagonal().min() < 1e-12:
            raise Undefined("no_turbulence")
        frequency, densities = cospectra(series, list(PAIRS.values()), rate)
        bins = (
            (np.floor(np.log10(frequency * scale) * _BINS_A_DECADE) - _LOWEST_BIN)
            .clip(0, _BINS - 1)
            .astype(int)
        )
        counts = np.bincount(bins, minlength=_BINS)
        for (name, (one, other)), density in zip(PAIRS.items(), densities, strict=True):
            if matrix[one, other] ** 2 >= _WEAKEST_CORRELATION**2 * matrix[one, one] * matrix[other, other]:
                sums = np.bincount(bins, frequency * density / matrix[one, other], _BINS)
                binned = sums / np.where(counts, counts, np.nan)
                yield "unstable" if matrix[2, 3] > 0 else "stable", name, binned, _UNALIASED * rate * scale

    def _evenly_spaced(self, samples: Samples) -> tuple[Floats, float]:
        """With spikes and gaps filled linearly, and the samples a second."""
        if (samples.flags & Flag.TIMING).any():
            raise Undefined("timing")
        columns = map(samples.column, range(4))
        times, values = whole_frames([ChannelSamples(c.times, c.values[:, 0], self._every) for c in columns])
        if self._settings.despike and len(times):
            minutes = np.split(values, np.flatnonzero(np.diff(times // MINUTE)) + 1, axis=1)
            kept = ~np.concatenate([sonic_spikes(minute) for minute in minutes])
            times, values = times[kept], values[:, kept]
        if len(times) < max(self._settings.min_coverage * self._length / self._every, 16):
            raise Undefined("low_coverage")
        numbers: Ints = np.append(0, np.cumsum(np.rint(np.diff(times) / self._every).clip(1))).astype(int)
        filled = np.array([np.interp(np.arange(numbers[-1] + 1), numbers, row) for row in values])
        return filled, float(numbers[-1] / (times[-1] - times[0]) * SECOND)


def _periods(batches: Iterable[Samples], origin: int, length: int) -> Iterator[tuple[int, Samples]]:
    def pieces() -> Iterator[tuple[int, Samples]]:
        for batch in batches:
            starts = batch.times - (batch.times - origin) % length
            for start in np.unique(starts).tolist():
                yield start, batch.rows(starts == start)

    for start, group in itertools.groupby(pieces(), lambda piece: piece[0]):
        parts = [(part.times, part.values, part.flags) for _, part in group]
        times, values, flags = map(np.concatenate, zip(*parts, strict=True))
        yield start, Samples(times, values, flags)


def _curve(periods: list[tuple[Floats, float]], theory: float) -> Curve:
    binned = np.array([spectrum for spectrum, _ in periods])
    shown = np.flatnonzero((~np.isnan(binned)).sum(axis=0) * 2 >= len(periods))
    frequency = 10 ** ((shown + _LOWEST_BIN + 0.5) / _BINS_A_DECADE)
    density = np.nanmedian(binned[:, shown], axis=0)
    fitted = (frequency >= _INERTIAL) & (frequency <= np.median([top for _, top in periods])) & (density > 0)
    slope = math.nan
    if fitted.sum() >= 3:
        slope = fit_line(np.log(frequency[fitted]).tolist(), np.log(density[fitted]).tolist()).slope
    return Curve(len(periods), frequency.tolist(), density.tolist(), known(slope), theory)
