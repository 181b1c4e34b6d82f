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
        "dew dewp dewpt dewpoint dwp dwpt taupunkt bulb chill feels feelslike thermometer",
        "t ts tsonic sonic tem",
        "difference diff delta dt gradient lapse days anomaly depression",
    ),
    "wind_direction": _spellings(
        "dir direction wd wdir drct vane richtung windrichtung windfahne richting windrichting direccion "
        "direcao direzione riktning retning vindretning vindriktning",
        "wind d dd wv dv",
        "tilt zenith elevation pitch roll inflow inclination veer lat lon latitude longitude misalignment "
        "offset days sin cos",
    ),
    "wind_component": _spellings("ux uy uz vertical vert zonal meridional eastward northward component"),
    "wind_speed": _spellings(
        "spd speed ws wspd wsp wdsp anem anemo anemometer cup velocity vel gust gusts gst geschwindigkeit "
        "windgeschwindigkeit geschw snelheid windsnelheid vitesse velocidad velocidade velocita "
        "vindhastighet "
        "boe windstoot rukwind rafale racha rajada",
        "wind winds vent viento vento ff f v u vv",
        "radial run shear ratio doppler dopp friction ustar star sound sos crosswind headwind rms "
        "difference diff bias factor cubed",
    ),
    "humidity": _spellings(
        "rh hum huma humid humidity relhum relh rhum hygrometer feuchte luftfeuchte luftfeuchtigkeit "
        "vochtigheid humidite humedad umidade umidita luftfuktighet",
        "u h rf hr",
        "absolute abs specific soil",
    ),
    "pressure": _spellings(
        "bp baro barom barometer barometric press pres pressure slp mslp qnh qfe druck luftdruck luchtdruk "
        "pression presion pressao pressione lufttryck altimeter",
        "p pa ps sp bar pair patm",
        "vapor vapour vap vp vpd saturation deficit differential diff delta tendency trend change oil "
        "hydraulic water altitude",
    ),
    "irradiance": _spellings(
        "ghi dni dhi poa gti irradiance irradiation pyranometer shortwave globalstrahlung globalstr",
        "global solar slr sw swd swin radiation rad direct diffuse strahlung straling radiacao radiacion",
        "net longwave lw lwd lwu ir infrared thermal par uv pyrgeometer illum accumulated energy "
        "terrestrial extraterrestrial",
    ),
    "rain": _spellings(
        "rain rainfall prcp pcp precip precipitation precipitations regen niederschlag neerslag pluie "
        "lluvia precipitacion "
        "precipitacao chuva pioggia nederbord tbrg tipping",
        "rr ppt prec",
        "rate intensity int intensitat intensiteit duration dur prob probability hits type detect",
    ),
    "power": _spellings("power leistung puissance potencia", "p", "reactive apparent factor density"),
    "voltage": _spellings("batt bat battery vbat vbatt voltage spannung", "supply", "current charge"),
    **dict.fromkeys(("co2_density", "co2_mixing_ratio"), _spellings("", "co2")),
    **dict.fromkeys(("h2o_density", "h2o_mixing_ratio"), _spellings("", "h2o")),
    "rotation": _spellings("rotation drehzahl", "rotor generator frequency", "grid"),
}
PHRASES = {
    frozenset(phrase.split()): kind
    for kind, phrases in {
        "irradiance": "solar radiation, solar rad, global radiation, global horizontal, direct normal, "
        "diffuse horizontal, sw in, sw out",
        "wind_direction": "sigma theta",
        "wind_speed": "wind avg, wind mean, wind lull",
    }.items()
    for phrase in phrases.split(", ")
}
"""Hints that say the quantity when they stand together."""
_DEW = "dew dewp dewpt dewpoint dwp dwpt taupunkt"
OF_ITS_OWN = _words(f"{_DEW} bulb chill feels feelslike wtmp slp mslp qnh altimeter ghi dni dhi poa gti")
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
        "var kurtosis tmx tmn time ctime timestamp notused code indicator kvalitet"
    ),
    "std": _words("std sd sdu stdev stddev stdv sdev dev deviation dispersion sigma sig stdabw"),
    "gust": _words("gust gusts gst boe windstoot rukwind rafale racha rajada"),
    "max": _words("max maximum maximo maxima peak highest"),
    "min": _words("min minimum minimo minima lowest lull"),
    "sum": _words("sum tot total summe som"),
    "mean": _words("avg ave av average mean wvt wvc mittel mittelwert gem moy moyenne media"),
}
DETAILS_WITHOUT_UNIT = _words("time valid")
"""With a reading's unit they only say more of it, as in `Rain since 9am local time (mm)`."""
LEADING_STATISTICS = {"hi": "max", "high": "max", "low": "min", "lo": "min"}
"""Further back in a name these may tell where the sensor is."""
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
_INDOORS = "in inside indoor innen int internal panel logger cpu board box pod room"
SET_APART = {
    "temperature": _words(
        f"{_INDOORS} {_DEW} orvalho rocio rosee soil ground water sea wtmp boden surface sfc chill index "
        "apparent wet globe heat feels feelslike p sonic tsonic ts heater module cell bearing gear oil "
        "potential virtual "
        "sky road snow leaf fuel"
    ),
    "wind_speed": _words("resultant vector adjusted term median percentile range forecast apparent"),
    "humidity": _words(_INDOORS),
    "irradiance": _words(
        "dni direct beam dhi diffuse diffused clear clearsky reflected out up upwelling poa gti inclined "
        "tilted array"
    ),
}
"""With one of these it is not the air's, or not the global irradiance."""
OF_THE_AIR = _words("air airt ta tair ambient amb tamb out outdoor outside ext external dry luft aussen")
UNDERGROUND = _words("soil boden depth")
NOT_FROM_NORTH = {
    **dict.fromkeys(("to", "towards"), "where the wind blows to. If so, add north: 180"),
    **dict.fromkeys(("relative", "apparent"), "relative to its mount. If that stands still, add 'north'"),
    "magnetic": "magnetic. If so, add the declination as 'north'",
}
"""What a direction with one of these may be."""
FILLERS = _words("wind air at of the per in horizontal rel relative standard st smp and val value du theta")
"""They do not tell one sensor from another."""
ALSO_GLUED = _words("out outdoor indoor dry wet point sea top hub luft boden innen aussen vento")
ABBREVIATIONS = {"tc": "temp c", "tf": "temp f", "tk": "temp k", "sknt": "speed kn"}
_POINTS = (
    "n nne ne ene e ese se sse s ssw sw wsw w wnw nw nnw",
    "north northeast east southeast south southwest west northwest",
)
COMPASS_POINTS = {
    name: 360 * index / len(names) for names in map(str.split, _POINTS) for index, name in enumerate(names)
}
