"""The dashboard's queries, with Grafana's variables filled in, on an InfluxDB that the demo filled."""

import json
import re
import subprocess

from tests.support.processes import DAQD, daqd, running, wait_for


def filled_in(query, **variables):
    variables |= {"timeFilter": "time > now() - 24h AND time <= now()", "__interval": "1m", "lookback": "2d"}
    return re.sub(r"\$(\w+)", lambda match: variables[match[1]], query)


def test_every_query_returns_data_of_the_chosen_station(tmp_path, influx):
    dashboard = json.loads(daqd("grafana").stdout)
    selectors = {selector["name"]: selector for selector in dashboard["templating"]["list"]}
    queries = [target["query"] for panel in dashboard["panels"] for target in panel["targets"]]

    def values(query, station):
        rows = influx.query(filled_in(query, station=station, table=selectors["table"]["current"]["value"]))
        return [row for row in rows if row.keys() - {"time", "channel", "part", "station"}]

    demo = ["demo", "--influxdb", influx.url, "--database", "met", "--past", "3h", "--listen", "127.0.0.1:0"]
    with running([*DAQD, *demo, "--folder", tmp_path / "demo"], stdout=subprocess.DEVNULL):
        (station,) = [
            row["value"]
            for row in wait_for(lambda: influx.query(filled_in(selectors["station"]["query"])))[:1]
        ]
        for query in queries:
            wait_for(lambda query=query: values(query, station), query)

    tables = values(selectors["table"]["query"], station)
    assert {row["name"] for row in tables} >= {"min1", "min10", "run30"}
    assert not any(row["name"].startswith("daqd_") for row in tables)
    assert [query for query in queries if values(query, "another")] == [queries[-1]]  # the list of stations


def test_by_default_no_query_spans_more_than_influxdb_3_core_allows():
    text = daqd("grafana").stdout
    selectors = {selector["name"]: selector for selector in json.loads(text)["templating"]["list"]}
    assert set(re.findall(r"now\(\) - ([$\w]+)", text)) == {"$lookback"}
    assert selectors["lookback"]["current"]["value"] == "2d"  # Core's limit is about 72 hours
    assert "$lookback" in selectors["station"]["query"]  # or it would list the last 24 hours only
