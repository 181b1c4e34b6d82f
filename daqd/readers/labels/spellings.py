"""The words of column names, in lower case and without accents."""

from typing import NamedTuple


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


class Spellings(NamedTuple):
    names: frozenset[str]
    """Each says the quantity by itself."""
    hints: frozenset[str]
    """Each says it together with a unit that fits."""
    unless: frozenset[str]
    """With one of these it is something else, of the same unit."""


def _spellings(names: str, hints: str = "", unless: str = "") -> Spellings:
    return Spellings(_words(names), _words(hints), _words(unless))


# Of two that a name gives, and that its unit allows, the first holds: a vane's temperature is a temperature.
QUANTITY_WORDS = {
    "temperature": _spellings(
        "temp tmp temperature temperatur temperatuur temperatura lufttemperatur tair tamb ta airt atmp wtmp "
        "dew dewp dewpt dewpoint taupunkt bulb chill thermometer",
        "t ts tsonic sonic",
        "difference diff delta dt gradient lapse days",
    ),
    "wind_direction": _spellings(
        "dir direction wd wdir drct vane richtung windrichtung windfahne richting windrichting direccion "
        "direcao direzione riktning retning vindretning vindriktning",
        "wind d dd wv dv",
        "tilt zenith elevation pitch roll inflow inclination veer lat lon latitude longitude misalignment "
        "offset",
    ),
    "wind_component": _spellings("ux uy uz vertical vert zonal meridional eastward northward component"),
    "wind_speed": _spellings(
        "spd speed ws wspd wsp wdsp anem anemo anemometer cup velocity vel gust gusts gst geschwindigkeit "
        "windgeschwindigkeit snelheid windsnelheid vitesse velocidad velocidade velocita vindhastighet",
        "wind winds vent viento vento ff f v u vv",
        "radial run shear ratio doppler dopp friction ustar star sound sos",
    ),
    "humidity": _spellings(
        "rh hum huma humid humidity relhum relh rhum hygrometer feuchte luftfeuchte luftfeuchtigkeit "
        "vochtigheid humidite humedad umidade umidita",
        "u h rf hr",
        "absolute abs specific soil",
    ),
    "pressure": _spellings(
        "bp baro barom barometer barometric press pres pressure slp mslp qnh qfe druck luftdruck luchtdruk "
        "pression presion pressao pressione",
        "p pa ps sp bar pair patm",
        "vapor vapour vap vp vpd saturation deficit differential diff delta tendency trend oil hydraulic "
        "water altitude",
    ),
    "irradiance": _spellings(
        "ghi dni dhi poa gti irradiance irradiation pyranometer shortwave globalstrahlung",
        "global solar slr sw swd swin radiation rad direct diffuse strahlung straling",
        "net longwave lw lwd lwu ir infrared thermal par uv pyrgeometer illum accumulated energy",
    ),
    "rain": _spellings(
        "rain rainfall prcp pcp precip precipitation regen niederschlag neerslag pluie lluvia precipitacion "
        "chuva pioggia tbrg tipping",
        "rr ppt",
        "rate intensity int intensitat duration dur probability hits hours type detect",
    ),
    "power": _spellings("power leistung puissance potencia", "p", "reactive apparent factor density"),
    "voltage": _spellings("batt bat battery vbat vbatt voltage spannung", "supply", "current charge"),
    **dict.fromkeys(("co2_density", "co2_mixing_ratio"), _spellings("", "co2")),
    **dict.fromkeys(("h2o_density", "h2o_mixing_ratio"), _spellings("", "h2o")),
    "rotation": _spellings("rotation drehzahl", "rotor generator frequency"),
}
OF_ITS_OWN = _words("dew dewp dewpt dewpoint taupunkt bulb chill wtmp slp mslp qnh ghi dni dhi poa gti")
"""The names of a quantity that are no synonyms of its other names."""
NOT_THE_WIND = _words(
    "rotor generator gen shaft fan ship boat vessel sog cog course heading current water wave waves swell "
    "nacelle yaw compass azimuth bearing sun"
)
"""Whose speed or direction it is, unless the name also says `wind`."""
OTHER_THINGS = _words(
    "albedo density cloud clouds visibility vis snow snowfall sunshine cnr snr ozone aod altitude "
    "height depth level tide period moisture vwc evaporation evapotranspiration precipitable flux index "
    "fog raining wiper et eto etos"
).union(NOT_THE_WIND, *(spellings.unless for spellings in QUANTITY_WORDS.values()))

QUANTITY_OF_UNIT = {
    **dict.fromkeys(("degC", "degF"), "temperature"),
    "hPa": "pressure",
    "inHg": "pressure",
    "V": "voltage",
    "kW": "power",
    "rpm": "rotation",
}
"""The units that have one use."""
SHORT_UNITS = _words("c f k v w in ms mm cm pa mb bar rad kn kt oc mw rh% fraction")
"""Outside brackets these are units only of the quantity that the name gives."""

# Of two in one name, the first holds.
STATISTIC_WORDS = {
    "detail": _words(
        "ti turbulence count counts cnt samples samp smpls flag flags qc qn quality status source uncert "
        "uncertainty availability avail coverage diag error valid packets cov covariance variance skewness "
        "kurtosis tmx tmn time timestamp notused code"
    ),
    "std": _words("std sd sdu stdev stddev stdv sdev dev deviation dispersion sigma sig stdabw"),
    "gust": _words("gust gusts gst boe windstoot rafale racha"),
    "max": _words("max maximum maximo peak highest"),
    "min": _words("min minimum minimo lowest lull"),
    "sum": _words("sum tot total summe"),
    "mean": _words("avg ave av average mean wvt wvc mittel mittelwert gem moy moyenne media"),
}
LEADING_STATISTICS = {"hi": "max", "high": "max", "low": "min", "lo": "min"}
"""Further back in a name these tell where the sensor is."""
RUNNING_WORDS = _words(
    "daily day today weekly week monthly month yearly year annual hourly event storm season since "
    "cum cumul cumulative accum accumulated accumulation acc running counter"
)
BOOKKEEPING_WORDS = _words(
    "record recnum rec rn loggerid logger id index idx addr eor reference unnamed row line nr number "
    "sequence seq scan serial year month day hour minute second doy date"
)
SERIES_WORDS = _words(
    "id station stations stn site location turbine wtg asset array logger device node sensor name serial "
    "mast variable parameter height"
)
"""In the name of a column that tells whose row it is."""
TIME_WORDS = _words(
    "time timestamp date datetime yyyymmdd year yy yyyy datum zeit zeitstempel uhrzeit tijd fecha hora data "
    "heure horodatage dato tid jahr"
)
_INDOORS = "in inside indoor int internal panel logger cpu board box pod room"
SET_APART = {
    "temperature": _words(
        f"{_INDOORS} soil ground water wtmp boden surface sfc dew dewp dewpt dewpoint taupunkt chill "
        "apparent wet heat feels p sonic tsonic ts heater module bearing gear oil"
    ),
    "humidity": _words(_INDOORS),
    "irradiance": _words("dni direct dhi diffuse clear clearsky reflected out up upwelling poa gti"),
}
"""With one of these it is not the air's, or not the global irradiance."""
FILLERS = _words("wind air at of the per in horizontal rel relative standard st smp and val value")
"""They do not tell one sensor from another."""
ALSO_GLUED = _words("out outdoor indoor dry wet point sea top hub")
ABBREVIATIONS = {"tc": "temp c", "tf": "temp f", "tk": "temp k"}
_POINTS = (
    "n nne ne ene e ese se sse s ssw sw wsw w wnw nw nnw",
    "north northeast east southeast south southwest west northwest",
)
COMPASS_POINTS = {
    name: 360 * index / len(names) for names in map(str.split, _POINTS) for index, name in enumerate(names)
}
