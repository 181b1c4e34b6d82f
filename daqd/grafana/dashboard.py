"""A Grafana dashboard for the InfluxDB layout. Its queries are InfluxQL, which every version answers."""

from typing import Any, NamedTuple

from daqd.outputs.line_protocol import EVENTS, HEALTH
from daqd.times import MILLISECOND, MINUTE

Json = dict[str, Any]

_SOURCE = {"type": "influxdb", "uid": "${datasource}"}
_STATION = """"station" = '$station'"""
_LATELY = "time > now() - $lookback"
# InfluxDB 3 Core refuses a query over about 72 hours, and without a bound lists the tags of 24 hours only.
_LOOKBACKS = ("2d", "30d", "365d")
_LONGEST_LINE = 11 * MINUTE // MILLISECOND  # points further apart have a gap between them


class Curve(NamedTuple):
    """One line for each value of a tag."""

    select: str
    where: str
    suffix: str = ""
    source: str = '"$table"'
    tag: str = "channel"

    def target(self) -> Json:
        query = (
            f"SELECT {self.select} FROM {self.source} WHERE {_STATION} AND {self.where} AND $timeFilter"
            f' GROUP BY time($__interval), "{self.tag}" fill(null)'
        )
        return {
            "query": query,
            "alias": f"$tag_{self.tag} {self.suffix}".strip(),
            "resultFormat": "time_series",
        }


def _channels(quantity: str, select: str = 'mean("mean")', suffix: str = "") -> Curve:
    return Curve(select, f""""quantity" = '{quantity}'""", suffix)


def _derived(kind: str, field: str) -> Curve:
    """A derived value is in one table only, which need not be the chosen one."""
    return Curve(f'mean("{field}")', f""""quantity" = '{kind}'""", source="/.*/")


def _measured_and_estimated(measured: str, estimated: str = "") -> list[Curve]:
    return [
        _derived("flux", measured)._replace(suffix="measured"),
        _derived("stability", estimated or measured)._replace(suffix="estimated"),
    ]


def _graph(title: str, unit: str, *curves: Curve, points: bool = False, **axis: float) -> Json:
    style = {"drawStyle": "points", "pointSize": 4} if points else {"spanNulls": _LONGEST_LINE}
    return {
        "type": "timeseries",
        "title": title,
        "interval": "10s",
        "fieldConfig": {"defaults": {"unit": unit, "custom": style, **axis}, "overrides": []},
        "options": {"tooltip": {"mode": "multi"}, "legend": {"showLegend": True, "placement": "bottom"}},
        "targets": [curve.target() for curve in curves],
    }


def _table(title: str, query: str) -> Json:
    return {"type": "table", "title": title, "targets": [{"query": query, "resultFormat": "table"}]}


def _panels() -> list[Json]:
    gusts = _channels("wind_speed", 'max("gust")', "gust")
    directions = _channels("wind_direction", 'last("mean")')  # angles have no arithmetic mean
    backlogs = Curve('max("backlog")', '"part" =~ /^output:/', source=f'"{HEALTH}"', tag="part")
    return [
        _graph("Wind speed", "velocityms", _channels("wind_speed"), gusts, min=0),
        _graph("Wind direction", "degree", directions, points=True, min=0, max=360),
        _graph("Turbulence intensity", "percentunit", _channels("wind_speed", 'mean("ti")'), min=0),
        _graph("Shear exponent", "none", _derived("profile", "alpha")),
        _graph("Stability, 1/L", "suffix: 1/m", *_measured_and_estimated("inv_l")),
        _graph("Friction velocity", "velocityms", *_measured_and_estimated("ustar"), min=0),
        _graph("Heat flux", "Wm2", *_measured_and_estimated("sonic_heat_flux", "heat_flux")),
        _graph("Temperature", "celsius", _channels("temperature")),
        _graph("Humidity", "percent", _channels("humidity")),
        _graph("Pressure", "pressurehpa", _channels("pressure")),
        _graph("Irradiance", "Wm2", _channels("irradiance")),
        _graph("Coverage", "percentunit", Curve('mean("coverage")', '"channel" =~ /./'), min=0, max=1),
        _graph("Records waiting for each output", "none", backlogs, min=0),
        _table(
            "Events",
            f'SELECT "level", "source", "message" FROM "{EVENTS}" WHERE {_STATION} AND $timeFilter'
            " ORDER BY time DESC LIMIT 200",
        ),
        _table(
            "Last record of every station",
            f'SELECT last("coverage") AS "coverage" FROM "$table" WHERE {_LATELY} GROUP BY "station"',
        ),
    ]


def _selector(name: str, query: str) -> Json:
    return {"type": "query", "name": name, "datasource": _SOURCE, "query": query, "refresh": 1, "sort": 1}


def dashboard() -> Json:
    panels = _panels()
    for index, panel in enumerate(panels):
        row, column = divmod(index, 2)
        panel |= {"id": index + 1, "datasource": _SOURCE}
        panel["gridPos"] = {"x": 12 * column, "y": 8 * row, "w": 12, "h": 8}
        for letter, target in zip("AB", panel["targets"], strict=False):
            target |= {"refId": letter, "rawQuery": True, "datasource": _SOURCE}
    selectors = [
        {"type": "datasource", "name": "datasource", "query": "influxdb"},
        {
            "type": "custom",
            "name": "lookback",
            "label": "stations heard in",
            "query": ",".join(_LOOKBACKS),
            "current": {"text": _LOOKBACKS[0], "value": _LOOKBACKS[0]},
        },
        _selector("station", f'SHOW TAG VALUES WITH KEY = "station" WHERE {_LATELY}'),
        _selector("table", f'SHOW MEASUREMENTS WHERE {_STATION} AND "channel" =~ /./')
        | {"current": {"text": "min10", "value": "min10"}},
    ]
    return {
        "uid": "daqd",
        "title": "daqd stations",
        "schemaVersion": 39,
        "time": {"from": "now-24h", "to": "now"},
        "refresh": "1m",
        "graphTooltip": 1,
        "templating": {"list": selectors},
        "panels": panels,
    }
