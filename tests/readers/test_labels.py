"""What one column's header says."""

import pytest

from daqd.readers.labels import read_label

# The name, and its quantity, statistic, unit and height.
NAMES = [
    ("wind_speed_mph", "wind_speed", None, "mph", None),
    ("WindSpeedKMH", "wind_speed", None, "km/h", None),
    ("windgustmph", "wind_speed", "gust", "mph", None),
    ("Wind Speed (km/h) at 10m", "wind_speed", None, "km/h", 10),
    ("10 min avg wind speed (knots)", "wind_speed", "mean", "kn", None),
    ("WS 60 m A [m s-1]", "wind_speed", None, "m/s", 60),
    ("Windgeschwindigkeit 2,5m in km/h", "wind_speed", None, "km/h", 2.5),
    ("Wind speed 100ft (mph)", "wind_speed", None, "mph", 30.48),
    ("Horizontal Wind Speed Std. Dev. (m/s) at 80m", "wind_speed", "std", "m/s", 80),
    ("40m Wind Speed Dispersion (m/s)", "wind_speed", "std", "m/s", 40),
    ("Spd80mWMax", "wind_speed", "max", None, 80),
    ("Wind Speed, mph (LGR S/N: 103, SEN S/N: 1036)", "wind_speed", None, "mph", None),
    ("WS_ms_S_WVT", "wind_speed", "mean", "m/s", None),
    ("WindSpeed_96m_Turbulence_Intensity", "wind_speed", "detail", None, 96),
    ("Top 80m;wind_speed;Count", "wind_speed", "detail", None, 80),
    ("WDIR [degT]", "wind_direction", None, "deg", None),
    ("Avg Wind Direction @ 3m [deg from N]", "wind_direction", "mean", "deg", 3),
    ("WindDir_SD1_WVT", "wind_direction", "std", None, None),
    ("Nacelle position (°)", "angle", None, "deg", None),
    ("40m Z-wind (m/s)", "wind_component", None, "m/s", 40),
    ("Vertical Wind Speed (m/s) at 19m", "wind_component", None, "m/s", 19),
    ("40m Radial Wind Speed (m/s)", "other", None, "m/s", 40),
    ("Rotor speed (RPM)", "rotation", None, "rpm", None),
    ("TemperatureF", "temperature", None, "degF", None),
    ("AirTC_Avg(2)", "temperature", "mean", "degC", None),
    ("Temp_in", "temperature", None, None, None),
    ("Ch5_Avg_deg_C", "temperature", "mean", "degC", None),
    ("CH1Min", None, "min", None, None),
    ("T2M_degC", "temperature", None, "degC", 2),
    ("Dew point 2m (°C)", "temperature", None, "degC", 2),
    ("Vapor pressure [kPa]", "other", None, "kPa", None),
    ("BP_mmHg", "pressure", None, "mmHg", None),
    ("baromin", "pressure", None, None, None),
    ("rain_in", "rain", None, "in", None),
    ("Rain in mm", "rain", None, "mm", None),
    ("mm Precipitation", "rain", None, "mm", None),
    ("Precipitation since 9am local time in mm", "rain", None, "mm", None),
    ("Precip (kg m-2 s-1)", "other", None, None, None),
    ("u_unrot [m+1s-1]", "wind_speed", None, "m/s", None),
    ("co2_flux [µmol+1s-1m-2]", "other", None, None, None),
    ("Soil temperature 5cm (°C)", "temperature", None, "degC", -0.05),
    ("Sigma Theta (deg)", "wind_direction", "std", "deg", None),
    ("Wind speed RMS (m/s)", "other", None, "m/s", None),
    ("Wind speed 1200m", "wind_speed", None, None, 1200),
    ("solar_radiation", "irradiance", None, None, None),
    ("VENTO, RAJADA MAXIMA (m/s)", "wind_speed", "gust", "m/s", None),
    ("Rain (mm/h)", "other", None, None, None),
    ("Rain_int", "other", None, None, None),
    ("Net radiation (W/m2)", "other", None, "W/m2", None),
    ("Global Horiz (tracker) [W/m^2]", "irradiance", None, "W/m2", None),
]


@pytest.mark.parametrize("case", NAMES, ids=lambda case: case[0])
def test_a_name(case):
    label = read_label(case[0])
    assert (label.quantity, label.statistic, label.unit, label.height, label.doubts) == (*case[1:], [])


def test_the_rows_under_a_name_count_as_the_name_does():
    label = read_label("Speed", ("0.1 m/s", "Max", "80 m"))
    assert (label.statistic, label.unit, label.scale, label.height) == ("max", "m/s", 0.1, 80)


@pytest.mark.parametrize(
    ("name", "under", "doubt"),
    [("WS_mph", ("m/s",), "two units"), ("ws_2_5m", (), "2.5 m"), ("Speed 10m to 80m", (), "heights")],
)
def test_a_header_that_contradicts_itself(name, under, doubt):
    assert doubt in read_label(name, under).doubts[0]
