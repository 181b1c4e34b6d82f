"""`daqd demo`."""

import csv
import itertools
import json
import signal
import subprocess
import urllib.request

import numpy as np
import pytest

from daqd.engine.engine import Engine
from daqd.errors import InputError
from daqd.measurements.flags import DOUBTS
from daqd.sim.folder import write_station_file
from daqd.sim.past import simulate, write_past
from daqd.sim.tunnel import OFFSET, SLOPE
from daqd.sim.view import estimates
from daqd.station.load import load_station
from daqd.store.reader import StoreReader
from daqd.times import DAY, MINUTE, parse_time
from tests.support.processes import DAQD, daqd, running, wait_for
from tests.support.servers import InfluxDB, Mosquitto


@pytest.fixture
def station(tmp_path):
    return load_station(write_station_file("mast.yaml", tmp_path, {}))


@pytest.mark.parametrize(
    ("time", "sign"), [("2026-06-21T13:00", -1), ("2026-12-21T12:00", -1), ("2026-03-01T03:00", 1)]
)
def test_estimates_from_the_frames_recover_what_was_simulated(station, time, sign):
    end = parse_time(time)
    engine = Engine(station, tables=["run30"])
    engine.feed(simulate(station, end - 30 * MINUTE, end + MINUTE))
    (record,) = [record for record in engine.advance(end + MINUTE).records if record.end == end]
    ustar, length, heat_flux, hub = estimates(record)
    assert ustar.estimated == pytest.approx(ustar.simulated, rel=0.03)
    assert length.estimated == pytest.approx(length.simulated, rel=0.08)
    assert np.sign(length.estimated) == sign
    assert heat_flux.estimated == pytest.approx(heat_flux.simulated, rel=0.08)
    # Half an hour of turbulence has a random error of several per cent.
    assert ustar.measured == pytest.approx(ustar.simulated, rel=0.1)
    assert heat_flux.measured == pytest.approx(heat_flux.simulated, rel=0.15)
    assert record.values["eddy"]["direction"] == pytest.approx(record.values["wd10"]["mean"], abs=3)
    assert hub.estimated == pytest.approx(hub.simulated, rel=0.03)


def test_a_simulated_day_is_plausible_throughout(station):
    write_past(station, DAY)
    with StoreReader(station.storage.path) as store:
        records = list(store.records("run30"))[30:]
    assert len(records) > 22 * 60
    assert not {
        flag for record in records for each in record.values.values() for flag in each["flags"]
    } & set(DOUBTS)
    assert all("ustar" in record.values["stab"] for record in records)
    measured = [estimates(record) for record in records[::30]]
    for field in (0, 2):
        ratios = [each[field].measured / each[field].simulated for each in measured]
        assert np.median(ratios) == pytest.approx(1, abs=0.03)
    assert {np.sign(record.values["stab"]["inv_l"]) for record in records} >= {-1, 1}


def test_the_demo_publishes_serves_and_stops(tmp_path):
    folder, output = tmp_path / "demo", tmp_path / "output"
    with (
        Mosquitto(tmp_path) as broker,
        InfluxDB(tmp_path) as influx,
        broker.subscribe() as heard,
        output.open("w") as file,
    ):
        influx.database = "made_by_the_demo"
        command = [
            *DAQD,
            "demo",
            "--folder",
            folder,
            "--past",
            "2h",
            "--listen",
            "0",
            "--database",
            influx.database,
        ]
        command += [
            "--mqtt",
            f"mqtt://127.0.0.1:{broker.port}",
            "--influxdb",
            f"http://127.0.0.1:{influx.port}",
        ]
        with running(command, stdout=file, stderr=file) as process:
            wait_for(
                lambda: "u*=" in output.read_text() and "dashboard is at" in output.read_text(), "the table"
            )
            address = output.read_text().split("dashboard is at ")[1].split()[0]
            with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(address) as page:
                assert page.status == 200
            wait_for(lambda: heard.json("daqd/demo/live/t10"), "a live value from the Modbus bus")
            wait_for(
                lambda: len(influx.query("SELECT ustar FROM run30 WHERE channel = 'stab'")) > 90, "records"
            )
            (folder / "cups.unplugged").touch()
            wait_for(lambda: "ws2=silent" in output.read_text(), "the cups to fall silent")
            (folder / "cups.unplugged").unlink()
            wait_for(
                lambda: "ws2=silent" not in output.read_text().rpartition("simulated:")[2], "their return"
            )
            process.send_signal(signal.SIGINT)
            assert process.wait() == 0
    assert "Traceback" not in output.read_text()
    records = list(
        csv.DictReader(daqd("export", folder / "mast.yaml", "--table", "min1").stdout.splitlines())
    )
    assert all(one["end"] == other["start"] for one, other in itertools.pairwise(records))
    assert all(float(record["ws40_coverage"]) > 0.9 for record in records[:115])  # across the archive's start


def test_the_demo_keeps_out_of_a_folder_that_is_not_its_own(tmp_path):
    (tmp_path / "mast.yaml").write_text("station: {id: real}")
    with pytest.raises(InputError, match="expected an empty folder"):
        write_station_file("mast.yaml", tmp_path, {})
    assert (tmp_path / "mast.yaml").read_text() == "station: {id: real}"


def test_the_tunnel_demo_certifies_its_cup(tmp_path):
    done = daqd("demo", "tunnel", "--folder", tmp_path, "--listen", "0", stdin=subprocess.DEVNULL)
    assert "PASSED" in done.stdout and "SIMULATED" in done.stdout
    results = json.loads(next(tmp_path.rglob("cup.json")).read_text())["daqd"]
    assert results["simulated"] and len(results["points"]) == 13
    for row in results["points"]:
        assert row["speed"] - row["residual"] == pytest.approx(SLOPE * row["frequency"] + OFFSET, abs=0.1)
