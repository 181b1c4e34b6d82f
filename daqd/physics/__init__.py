"""The formulae behind daqd's derived values and studies: numbers in, numbers out.

The names in `__all__` are the public API; the modules that hold them are internal.

Units are those of the records: m, m/s, °C, hPa, %, degrees, W/m² and kW, with differential pressure in Pa.
A formula takes numbers and gives a float, or takes arrays and broadcasts them. Input outside its domain
gives NaN. `fit_profile`, `surface_layer`, `score`, `rugosity` and `elevation_variance` reduce one profile or
series, and `stability_class` takes one number.
"""

from daqd.physics.air import (
    air_density,
    blockage_factor,
    dew_point,
    pitot_pressure,
    pitot_speed,
    potential_temperature,
    pressure_above,
    psychrometer_humidity,
    standard_pressure,
    wet_bulb_humidity,
)
from daqd.physics.direction import circular_std, direction_difference, mean_direction, yamartino_std
from daqd.physics.extrapolation import drag_speed, heuristic_inv_l, power_law_speed, similarity_speed
from daqd.physics.power import Turbine, mean_power, normalised_speed, power_density, power_std
from daqd.physics.profiles import ProfileFit, alpha_from_roughness, fit_profile, roughness_from_alpha
from daqd.physics.scores import Scores, score
from daqd.physics.similarity import (
    BELJAARS_HOLTSLAG,
    DURRE_BEER,
    DYER,
    FluxProfile,
    vegetation_displacement,
    vegetation_roughness,
    wind_profile,
)
from daqd.physics.solar import (
    angstrom_prescott,
    day_length,
    extraterrestrial_irradiation,
    hargreaves_samani,
    solar_day,
)
from daqd.physics.stability import SurfaceLayer, heat_flux, stability_class, surface_layer
from daqd.physics.sun import annaburroo_clear_sky, clear_sky, solar_zenith, sunshine_threshold
from daqd.physics.terrain import elevation_variance, rugosity

__all__ = [
    "BELJAARS_HOLTSLAG",
    "DURRE_BEER",
    "DYER",
    "FluxProfile",
    "ProfileFit",
    "Scores",
    "SurfaceLayer",
    "Turbine",
    "air_density",
    "alpha_from_roughness",
    "angstrom_prescott",
    "annaburroo_clear_sky",
    "blockage_factor",
    "circular_std",
    "clear_sky",
    "day_length",
    "dew_point",
    "direction_difference",
    "drag_speed",
    "elevation_variance",
    "extraterrestrial_irradiation",
    "fit_profile",
    "hargreaves_samani",
    "heat_flux",
    "heuristic_inv_l",
    "mean_direction",
    "mean_power",
    "normalised_speed",
    "pitot_pressure",
    "pitot_speed",
    "potential_temperature",
    "power_density",
    "power_law_speed",
    "power_std",
    "pressure_above",
    "psychrometer_humidity",
    "roughness_from_alpha",
    "rugosity",
    "score",
    "similarity_speed",
    "solar_day",
    "solar_zenith",
    "stability_class",
    "standard_pressure",
    "sunshine_threshold",
    "surface_layer",
    "vegetation_displacement",
    "vegetation_roughness",
    "wet_bulb_humidity",
    "wind_profile",
    "yamartino_std",
]
