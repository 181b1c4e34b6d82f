"""`type: flux`: eddy covariance."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from daqd.derived.base import ChannelSamples, Computation, DerivedType
from daqd.derived.flux.blocks import PARTS, SCALAR, TIME, Blocks, Window
from daqd.derived.flux.settings import Flux
from daqd.derived.flux.transport import Transport, W, ratio
from daqd.derived.inputs import Inputs, Undefined, if_possible
from daqd.measurements.arrays import Floats
from daqd.measurements.records import Fields
from daqd.physics import eddy_covariance as eddy
from daqd.physics.air import standard_pressure
from daqd.physics.constants import ZERO_CELSIUS
from daqd.physics.direction import in_sector
from daqd.physics.stability import stability_class
from daqd.times import MINUTE, SECOND

STILL = 0.01
"""m/s. A weaker mean wind has no axes."""
_MANY_SPIKES = 0.01
_SHORT_PERIOD = 15 * MINUTE
_SLOWEST = SECOND // 4
"""Samples further apart than this miss much of the turbulence in a short period."""
_SHORTEST_PART = 20 * SECOND
"""Shorter parts are not independent, and would understate the random error."""
_LARGEST_CORRECTION = 2.0
_LARGEST_KURTOSIS = 8.0
"""The hard limit of Vickers and Mahrt (1997)."""
_STEEPEST = 30.0
"""Degrees, between the mean wind and the plane that it should blow in."""
_BREEZE = 1.0
"""m/s. A weaker wind may well rise steeply."""
_USUAL_LATITUDE = 45.0
_TO_MOLES = {
    "h2o_density": 1e-3 / eddy.WATER,
    "h2o_mixing_ratio": 1e-3,
    "co2_density": 1e-6 / eddy.CO2,
    "co2_mixing_ratio": 1e-6,
}


class _Gas(NamedTuple):
    """In mol/m³ or, for a mixing ratio, mol/mol."""

    is_ratio: bool
    mean: float
    covariance: float
    error: float


class FluxComputation(Computation[Flux]):
    _blocks: Blocks | None = None

    @property
    def sampled(self) -> tuple[str, ...]:
        return (*self.settings.sonic, *self.settings.gases.values())

    def observe_samples(self, start: int, end: int, samples: Mapping[str, ChannelSamples]) -> None:
        if not self._blocks:
            table = self.station.tables[self.settings.table]
            self._blocks = Blocks(self.settings, table, self.station.interval(self.settings.u))
        self._blocks.add(start, end, samples)

    def compute(self, inputs: Inputs, out: Fields, flags: list[str]) -> None:
        if self._blocks:
            _Period(self, self._blocks, inputs, out, flags).compute()
        else:  # a study, which has no samples and must take what was stored
            out.update(inputs.record.values.get(self.name, {}))
            flags += out.pop("flags", ["missing_input"])


class _Period:
    """The work on one record."""

    _axes: Floats
    _speed: float
    _height: float
    _zeta: float
    _turbulence: float
    """σw/u* over what it should be."""

    def __init__(
        self, computation: FluxComputation, blocks: Blocks, inputs: Inputs, out: Fields, flags: list[str]
    ) -> None:
        self._settings, self._station = computation.settings, computation.station
        self._blocks, self._inputs, self._out, self._flags = blocks, inputs, out, flags
        self._length = inputs.record.end - inputs.record.start

    def compute(self) -> None:
        settings, out = self._settings, self._out
        window = self._window("sonic", settings.sonic)
        out["coverage"] = self._coverage(window)
        self._require_coverage(window)
        sonic = self._mean_wind(window)
        temperature = float(sonic.all.mean[SCALAR]) + ZERO_CELSIUS
        self._scales(sonic, temperature)
        gases = {}
        for gas, channel in settings.gases.items():
            with if_possible(self._flags):
                gases[gas] = self._gas(gas, channel)
        self._heat_and_gases(temperature, gases.get("h2o"), gases.get("co2"))

    def _window(self, name: str, channels: tuple[str, ...]) -> Window:
        record = self._inputs.record
        window = self._blocks.window(name, record.start, record.end)
        if not window or not window.blocks.n.any():
            raise Undefined("missing_input")
        for channel in channels:
            self._inputs.note_doubts(channel)
        if window.spikes > _MANY_SPIKES * self._length / self._blocks.every:
            self._flags.append("spikes")
        return window

    def _coverage(self, window: Window) -> float:
        return min(float(window.blocks.n.sum()) * self._blocks.every / self._length, 1.0)

    def _require_coverage(self, window: Window) -> None:
        if not 0 < self._coverage(window) >= self._settings.min_coverage:
            raise Undefined("low_coverage")

    def _mean_wind(self, window: Window) -> Transport:
        settings, out, whole = self._settings, self._out, window.blocks.merged()
        matrix = eddy.detrended(whole.matrix, TIME) if settings.detrend else whole.matrix
        out["tke"] = max(float(np.trace(matrix[:3, :3])) / 2, 0.0)
        mean = whole.mean[:3] - (0, 0, settings.plane[0] if settings.plane else 0)
        u, v, w = mean.tolist()
        if math.hypot(u, v) < STILL:
            raise Undefined("calm")
        self._axes = eddy.wind_axes(mean, settings.plane)
        out["speed"] = self._speed = float(self._axes[0] @ mean)
        out["pitch"] = math.degrees(math.atan2(w, math.hypot(u, v)))
        rise = settings.plane[1] * u + settings.plane[2] * v if settings.plane else 0.0
        slope = math.degrees(math.atan2(rise, math.hypot(u, v)))
        if abs(out["pitch"] - slope) > _STEEPEST and math.hypot(u, v, w) > _BREEZE:
            self._flags.append("tilted")
        if settings.bearing is not None:
            out["direction"] = eddy.wind_direction(u, v, settings.bearing)
            if settings.shadow and in_sector(out["direction"], *settings.shadow):
                self._flags.append("shadow")
        sonic = Transport(window, whole, self._axes, settings.detrend)
        for axis, name in enumerate("uvw"):
            out[f"sigma_{name}"] = math.sqrt(max(sonic.matrix[axis, axis], 0.0))
        return sonic

    def _scales(self, sonic: Transport, temperature: float) -> None:
        settings, out = self._settings, self._out
        (uw, vw, *_), wt = sonic.whole, sonic.whole[SCALAR]
        if (ustar := eddy.friction_velocity(uw, vw)) < 1e-6:
            raise Undefined("no_turbulence")
        self._height = self._inputs.height(settings.u) - settings.zero_plane()
        if self._height <= 0:
            raise Undefined("bad_heights")
        if self._length < _SHORT_PERIOD or self._blocks.every > _SLOWEST:
            self._flags.append("short_period" if self._length < _SHORT_PERIOD else "slow_samples")
        self._zeta = self._height * eddy.inverse_obukhov_length(ustar, wt, temperature, settings.kappa)
        paths = settings.paths
        factor = self._correction(paths.horizontal / 2.8, paths.vertical / 5.7) if paths else 1.0
        out["ustar"], out["wt"] = ustar * math.sqrt(factor), wt * factor
        out["drag"] = (out["ustar"] / self._speed) ** 2
        out["inv_l"] = eddy.inverse_obukhov_length(out["ustar"], out["wt"], temperature, settings.kappa)
        out["class"] = stability_class(out["inv_l"], settings.class_limits)
        out["footprint_peak"], out["footprint_90"] = eddy.footprint(
            self._speed, out["ustar"], self._height, self._height * out["inv_l"], settings.kappa
        )
        stress_error = self._error(sonic, {0: uw / ustar**2, 1: vw / ustar**2}) * factor
        self._put("ustar_error", stress_error / (2 * out["ustar"]))
        self._put("wt_error", self._error(sonic, {SCALAR: factor}))
        self._grade(sonic, ustar)

    def _grade(self, sonic: Transport, ustar: float) -> None:
        out, latitude = self._out, self._station.site.latitude
        along, up = eddy.expected_deviations(
            self._zeta, ustar, _USUAL_LATITUDE if latitude is None else latitude
        )
        self._turbulence = ratio(out["sigma_w"] / ustar, up)
        within, whole = sonic.steady
        steady = ratio(eddy.friction_velocity(*within[:W]), eddy.friction_velocity(*whole[:W]))
        out["qc_momentum"] = self._grade_of(sonic, [0, 1, W], steady, ratio(out["sigma_u"] / ustar, along))
        out["qc_heat"] = self._grade_of(sonic, [W, SCALAR], ratio(within[SCALAR], whole[SCALAR]))

    def _grade_of(self, transport: Transport, variables: list[int], *ratios: float) -> float:
        if transport.kurtosis(variables) <= _LARGEST_KURTOSIS:
            return eddy.quality_grade(self._turbulence, *ratios)
        if "disturbed" not in self._flags:
            self._flags.append("disturbed")
        return 2.0

    def _correction(self, *lengths: float) -> float:
        time_constant = math.hypot(*lengths) / self._speed
        factor = eddy.spectral_factor(
            self._speed, self._height, self._zeta, time_constant, self._length / SECOND
        )
        if factor > _LARGEST_CORRECTION:
            self._flags.append("beyond_theory")
        return factor

    def _error(self, transport: Transport, weights: dict[int, float]) -> float:
        return transport.random_error(weights) if self._length >= PARTS * _SHORTEST_PART else math.nan

    def _put(self, field: str, value: float) -> None:
        """For what a record may lack without a flag."""
        if not math.isnan(value):
            self._out[field] = value

    def _gas(self, gas: str, channel: str) -> _Gas:
        settings, values = self._settings, self._inputs.record.values
        window = self._window(gas, (channel,))
        if any("timing" in values.get(name, {}).get("flags", ()) for name in (channel, settings.u)):
            raise Undefined("timing")  # without even times there is no lag
        lag = self._best_lag(window)
        window = window._replace(blocks=window.blocks.pick(np.s_[:, lag]))
        self._require_coverage(window)
        transport = Transport(window, window.blocks.merged(), self._axes, settings.detrend)
        quantity = self._station.channels[channel].quantity
        within, whole = transport.steady
        self._out[f"lag_{gas}"] = int(self._blocks.lags[lag]) / SECOND
        self._out[f"qc_{gas}"] = self._grade_of(transport, [W, SCALAR], ratio(within[SCALAR], whole[SCALAR]))
        scale = factor = _TO_MOLES[quantity]
        if paths := settings.paths:
            factor *= self._correction(paths.vertical / 8.4, paths.analyser / 4, paths.separation / 1.1)
        return _Gas(
            quantity.endswith("ratio"),
            float(transport.all.mean[SCALAR]) * scale,
            transport.whole[SCALAR] * factor,
            self._error(transport, {SCALAR: factor}),
        )

    def _best_lag(self, window: Window) -> int:
        """McMillen (1988)."""
        lags, matrix = self._blocks.lags, window.blocks.merged().matrix
        if self._settings.detrend:
            matrix = eddy.detrended(matrix, TIME)
        best = int(np.abs(matrix[:, SCALAR, :3] @ self._axes[W]).argmax())
        if 0 < best < len(lags) - 1 or len(lags) == 1:
            return best
        self._flags.append("nominal_lag")
        return int(np.abs(lags - self._settings.lag.fallback).argmin())

    def _heat_and_gases(self, sonic_temperature: float, h2o: _Gas | None, co2: _Gas | None) -> None:
        out, air = self._out, self._air(sonic_temperature, h2o)
        out["sonic_heat_flux"] = air.heat_capacity * out["wt"]
        expansion = None
        if h2o:
            vapour_flux = h2o.covariance * (air.dry if h2o.is_ratio else 1.0)
            temperature_flux = air.temperature_flux(out["wt"], sonic_temperature, vapour_flux)
            out["heat_flux"] = air.heat_capacity * temperature_flux
            expansion = air.expansion(temperature_flux, vapour_flux, h2o.is_ratio)
            self._gas_flux("latent_heat_flux", h2o, air, expansion, air.latent_heat)
        if co2 and (co2.is_ratio or expansion is not None):
            self._gas_flux("co2_flux", co2, air, expansion or 0.0, 1e6)

    def _gas_flux(self, field: str, gas: _Gas, air: eddy.MoistAir, expansion: float, scale: float) -> None:
        flux = gas.covariance * air.dry if gas.is_ratio else gas.covariance + gas.mean * expansion
        self._out[field] = flux * scale
        self._put(f"{field}_error", gas.error * (air.dry if gas.is_ratio else 1.0) * scale)

    def _air(self, sonic_temperature: float, h2o: _Gas | None) -> eddy.MoistAir:
        settings, pressure = self._settings, None
        if settings.pressure:
            with if_possible([]):
                pressure = self._inputs.value(settings.pressure)
        if pressure is None:
            pressure = standard_pressure(self._station.site.elevation or 0.0)
            self._flags.append("pressure_assumed")
        vapour = (h2o.mean, h2o.is_ratio) if h2o else (0.0, False)
        if settings.air_temperature:
            with if_possible([]):
                temperature = self._inputs.value(settings.air_temperature) + ZERO_CELSIUS
                return eddy.MoistAir.at(pressure * 100, temperature, *vapour)
            self._flags.append("density_assumed")
        return eddy.MoistAir.from_sonic(pressure * 100, sonic_temperature, *vapour)


TYPE = DerivedType(Flux, FluxComputation)
