"""What makers and weather services leave unsaid in their files: the meaning of their codes, and so on."""

import re
from collections.abc import Mapping
from datetime import UTC, tzinfo
from typing import NamedTuple

from daqd.readers.labels import Label, Note, read_label
from daqd.readers.rows import Stamp
from daqd.times import FOREVER, parse_time


class Maker(NamedTuple):
    format: str
    sign: str
    """A pattern that its title and the names of its columns, with a tab round each, have."""
    codes: Mapping[str, str] = {}
    """For a pattern of a column's name, what it means. `\\1` stands for the pattern's first group, and `#2`
    for a lidar's second height."""
    sentinels: Mapping[str, tuple[float, ...]] = {}
    """Likewise. They are a column's marks for no reading, whatever its other numbers."""
    marks: tuple[float, ...] = ()
    """Each is a mark in some of its columns, and may be a reading in others."""
    zone: tzinfo | None = None
    zone_since: int = -FOREVER
    """Some of its older files are in another zone."""
    stamp: Stamp | None = None
    usual_stamp: Stamp | None = None
    """For a draft only, since other programs write this format too."""
    title: tuple[str, ...] = ()
    """What the cells of its first line are."""
    hours_end: bool = False
    """Its hours are numbered 1 to 24, by their ends."""

    def note(self, name: str) -> Note:
        matches = ((re.fullmatch(pattern, name), meaning) for pattern, meaning in self.codes.items())
        sentinels = [marks for pattern, marks in self.sentinels.items() if re.fullmatch(pattern, name)]
        words = next((match.expand(meaning) for match, meaning in matches if match), "")
        return Note(words, sentinels=sentinels[0] if sentinels else ())


OWN = Maker(
    "daqd's records",
    r"\t\w+_n\t\w+_coverage\t",
    {r"(.+)_(n|coverage|flags|ti|circstd|vector_mean|vector_speed|positive_mean|height)": "quality"},
)
OTHER = Maker("text table", "")
MAKERS = (
    OWN,
    Maker("Campbell TOA5", r"(?im)^\W*TOA5\b"),
    Maker("Windographer text", "Windographer"),
    Maker("NRG LOGR text", r"(?s)NRG Systems Data Logger.*Sensor History", stamp="start"),
    Maker("NRG SymphoniePRO text", r"(?ms)(NRG|SymphoniePRO).*^\W*Sensor History", stamp="start"),
    Maker("NRG SDR text", r"(?is)^\W*SDR\b.*\tCH1Avg\t", usual_stamp="start"),
    Maker("Ammonit", r";wind_speed;Avg\t"),
    Maker("ZephIR", r"CSV Converter: "),
    Maker("WindCube", r"m Wind Speed Dispersion \(m/s\)\t"),
    Maker(
        "WindCube v1",
        r"\tVhm1\tdVh1\t",
        {
            r"Vh(?:m|(Max|Min))(\d+)": r"wind speed \1 #\2 [m/s]",
            r"dVh(\d+)": r"wind speed std #\1 [m/s]",
            r"Azim(\d+)": r"wind direction #\1 [deg]",
            r"([uvw])m(\d+)": r"wind \1 #\2 [m/s]",
            r"d([uvw])(\d+)": r"wind \1 std #\2 [m/s]",
            r"d?(CNR|spectral_)\w*": "quality",
        },
    ),
    Maker("HOBO", r"LGR S/N"),
    Maker(
        "Davis WeatherLink",
        r"\tHi Speed\t",
        {
            "(Hi|Low) Temp": r"\1 temperature out",
            "Hi Dir": "gust direction",
            "Bar": "sea level pressure",
            "Rain": "rain sum",
            "(Hi )?Solar Rad.?": r"\1global radiation [W/m2]",
            "Wind Samp|Wind Tx|ISS Recept|Arc. Int.": "status",
            "(Heat|Cool) D-D|(In )?ET|In EMC": "days",
        },
        usual_stamp="end",
    ),
    Maker(
        "NDBC",
        r"\tMM\tDD\thh\t(mm\t)?(WDIR|WD|DIR)\t",
        {
            "WDIR|WD|DIR": "wind direction [deg]",
            "WSPD|SPD": "wind speed [m/s]",
            "GST|GSP": "gust of its own period [m/s]",
            "GDR": "gust direction [deg]",
            "GTIME|GMN": "time",
            "MWD": "wave direction [deg]",
            "PRES|BAR": "sea level pressure [hPa]",
            "PTDY": "pressure tendency [hPa]",
            "ATMP|WTMP|DEWP": r"\g<0> [degC]",
            "WVHT": "wave height [m]",
            "DPD|APD": r"\g<0> wave period [s]",
        },
        marks=(99, 999, 9999),
        zone=UTC,
    ),
    Maker(
        "DWD",
        r"\tSTATIONS_ID\tMESS_DATUM",
        {
            "FF_10|FF?|FM": "wind speed [m/s]",
            "FX(_10|_911)?": "wind speed max [m/s]",
            "FNX_10": "wind speed min [m/s]",
            "FMX_10": "gust of the means [m/s]",
            "DD_10|DD?": "wind direction [deg]",
            "DX_10": "gust direction [deg]",
            "TT(_10|_TU)?|TMK": "temperature 2m [degC]",
            "TXK": "temperature 2m max [degC]",
            "TNK": "temperature 2m min [degC]",
            "TM5_10": "temperature 5cm [degC]",
            "TD(_10)?": "dew point [degC]",
            "RF_10|RF_TU|UPM": "humidity [%]",
            "PP_10|P0|PM": "pressure [hPa]",
            "P": "sea level pressure [hPa]",
            "RWS_10|R1|RSK": "rain sum [mm]",
            "RWS_DAU_10": "duration [minutes]",
            "GS_10": "global radiation [J/cm2]",
            "DS_10": "diffuse radiation [J/cm2]",
            "LS_10": "longwave [J/cm2]",
            "SD_10|SDK": "sunshine [h]",
            r"QN(_\d+)?|\w+_IND(_10)?|WRTR|RSKF": "quality",
        },
        sentinels={"DD?": (990,)},
        marks=(-999,),
        zone_since=parse_time("2000-01-01"),
        zone=UTC,
    ),
    Maker(
        "KNMI",
        r"\tSTN\tYYYYMMDD\t",
        {
            "STN": "station",
            "DD|DDVEC": "wind direction [deg]",
            "FH|FG": "wind speed [0.1 m/s]",
            "FF|FHVEC": r"wind speed \g<0> [0.1 m/s]",
            "FX|FXX": "gust [0.1 m/s]",
            "T|TG": "temperature 1.5m [0.1 degC]",
            "TX": "temperature 1.5m max [0.1 degC]",
            "TN": "temperature 1.5m min [0.1 degC]",
            "T10N?": "temperature 10cm min [0.1 degC]",
            "TD": "dew point 1.5m [0.1 degC]",
            "U|UG": "humidity 1.5m [%]",
            "P|PG": "sea level pressure [0.1 hPa]",
            "RH": "rain sum [0.1 mm]",
            "Q": "global radiation [J/cm2]",
            "SQ|DR": r"\g<0> duration [0.1 h]",
            r"VV\w*|NG?|WW|IX|[MRSOY]|\w{2,4}H": "code",
        },
        # A calm and a variable wind; less than 0.05.
        sentinels={"DD|DDVEC": (0, 990), "RH|SQ": (-1,)},
        hours_end=True,
        zone=UTC,
    ),
    Maker("Open-Meteo", "utc_offset_seconds", {r"(precipitation|rain|showers) (\(.*\))": r"\1 rain sum \2"}),
    Maker("NREL NSRDB", r"(?m)^\W*NSRDB\W"),
    Maker(
        "NREL TMY3",
        r"\tDate \(MM/DD/YYYY\)\tTime \(HH:MM\)\tETR ",
        {r"ETRN? \((.*)\)": r"extraterrestrial [\1]"},
        title=("site", "name", "state", "time zone", "latitude", "longitude", "elevation"),
        stamp="end",
    ),
    Maker(
        "Iowa Environmental Mesonet",
        r"\tstation\tvalid\b.*\t(tmpf|sknt)\t",
        {
            "gust": "gust of its own period [kn]",
            "peak_wind_gust": "peak gust of its own period [kn]",
            "alti": "altimeter [inHg]",
            "p01i": "rain of the last hour [in]",
            "feel": "feels like [degF]",
        },
    ),
    Maker(
        "Météo-France",
        r"\tNUM_POSTE\t.*\tAAAAMMJJ",
        {
            "NUM_POSTE|ALTI": "station",
            "FFM?": "wind speed 10m [m/s]",
            "FX[YI]": r"gust \g<0> 10m [m/s]",
            "DD": "wind direction 10m [deg]",
            "T|TM": "air temperature [degC]",
            "TX": "air temperature max [degC]",
            "TN": "air temperature min [degC]",
            "TD": "dew point [degC]",
            "U": "humidity [%]",
            "PSTAT": "pressure [hPa]",
            "PMER": "sea level pressure [hPa]",
            "RR1?": "rain sum [mm]",
            r"Q\w+": "quality",
        },
    ),
    Maker(
        "FLUXNET",
        r"\tTIMESTAMP_START\tTIMESTAMP_END\t",
        {
            r"\w+_QC": "quality",
            r"(TA|T_SONIC|TS)(_F)?(_MDS|(_\d+)*)": r"\1 \3 temperature [degC]",
            r"WS(_F)?((_\d+)*)": r"wind speed \2 [m/s]",
            r"PA(_F)?((_\d+)*)": r"pressure \2 [kPa]",
            r"P(_F)?((_\d+)*)": r"rain sum \2 [mm]",
            r"SW_IN(_F)?(_MDS|(_\d+)*)": r"shortwave \2 [W/m2]",
        },
    ),
)


def own_label(name: str, unit: str) -> Label:
    """For a field of daqd's records."""
    return read_label(name, (unit,), OWN.note(name))
