"""`daqd calibrate run` as a process, on the simulated bench's pseudo-terminals."""

import json
import signal
import subprocess

import pytest

from daqd.errors import InputError
from daqd.sim.folder import write_station_file
from daqd.sim.lines import plugged_in
from daqd.sim.tunnel import SLOPE, WindTunnel, devices
from daqd.station.load import load_station
from daqd.tunnel.bench import take_run
from daqd.tunnel.history import open_run, run_folder
from daqd.tunnel.runfile import RUN_FILE, read_run, save_json
from tests.support.bench import Rig, make_bench
from tests.support.processes import DAQD, daqd, running, wait_for

QUICK = (
    "speeds: [4, 10, 16, 7]\n  timeout: 4s\n  limits: {r: 0.999, steadiness: 0.2, step: 6, both_ways: false, "
)


class Bench:
    def __init__(self, folder):
        self.folder = folder
        self.path = write_station_file("bench.yaml", folder, {})
        self.path.write_text(self.path.read_text().replace("limits: {", QUICK))
        self.station = load_station(self.path)
        self.tunnel = WindTunnel(self.station.tunnel, seed=1, lag=0.05)

    def start(self):
        command = [*DAQD, "calibrate", "run", self.path]
        return running(command, stdin=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)

    def steps(self):
        log = [entry for path in self.folder.rglob(RUN_FILE) for entry in read_run(path).log]
        return [entry.number for entry in log if hasattr(entry, "number")]


@pytest.fixture
def bench(tmp_path):
    bench = Bench(tmp_path)
    with plugged_in(bench.station, devices(bench.tunnel), tmp_path):
        yield bench


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP", "SIGTSTP", "a dead manometer"])
def test_the_fan_is_stopped_on(bench, name):
    with bench.start() as process:
        wait_for(lambda: bench.tunnel.set_point, "the fan to start")
        if name.startswith("SIG"):
            process.send_signal(getattr(signal, name))
        else:
            (bench.folder / "manometer.unplugged").touch()
        errors = process.communicate()[1]
    assert bench.tunnel.set_point == 0
    assert process.returncode == 1 and "Traceback" not in errors
    assert ("was interrupted" if name.startswith("SIG") else "'pitot' has given no value") in errors


def test_a_killed_run_resumes_and_stops_the_fan_that_it_left_running(bench):
    with bench.start():
        wait_for(lambda: len(bench.steps()) >= 2, "two steps")
    assert bench.tunnel.set_point > 0
    done = daqd("calibrate", "run", bench.path, stdin=subprocess.DEVNULL)
    assert "resuming run" in done.stderr and "PASSED" in done.stdout
    assert bench.steps() == [1, 2, 3, 4]
    assert bench.tunnel.set_point == 0
    (certificate,) = bench.folder.rglob("cup.json")
    slope = json.loads(certificate.read_text())["result"]["linear_regression"]["slope"]["value"]
    assert slope == pytest.approx(SLOPE, rel=0.02)


def test_a_bench_without_instruments_is_typed_in_and_a_step_repeated(tmp_path):
    (path := tmp_path / "bench.yaml").write_text("""
        station: {id: bench}
        tunnel:
          cups: {cup: {tachometer: {typed: rpm}, pulses_per_revolution: 2}}
          pitot: {typed: Pa}
          temperature: {typed: degC}
          pressure: {typed: kPa}
          wet_bulb: {typed: degC}
          speeds: [4, 10, 16, 7]
          average: 10ms
          manometer_accuracy: 1
    """)

    def answers(*steps):
        zero, air = ["", "0"], ["25", "96", "18"]  # 1.114870 kg/m³
        typed = [
            line for speed, rpm in steps for line in ("", f"{0.557435 * speed**2}", f"{rpm}", "", "", "")
        ]
        return "\n".join([*zero, *air, *typed, *zero])

    slipped = answers((4, 240), (10, 660), (16, 960), (7, 420))
    done = daqd("calibrate", "run", path, "--serial", "A-17", input=slipped, code=1)
    assert "step 2 is furthest off" in done.stdout and "did not pass" in done.stderr
    assert "V = 0.5000" in daqd("calibrate", "run", path, "--repeat", 2, input=answers((10, 600))).stdout
    (certificate,) = tmp_path.rglob("cup.json")
    document = json.loads(certificate.read_text())
    assert (document["test_item"]["serial_number"], document["revision"]) == ("A-17", "1")


def test_a_run_is_resumed_only_with_the_same_cups_and_speeds(tmp_path):
    station = make_bench(tmp_path, speeds="[4, 10, 16, 7]")
    rig = Rig(station)
    rig.run = run = open_run(station, ["17"], new=True, repeat=())
    del rig.perform().log[3:]
    save_json(run_folder(station, run) / RUN_FILE, run)

    def resumes(station, serials=(), new=False):
        return open_run(station, serials, new=new, repeat=()).id == run.id

    assert resumes(station) and resumes(station, ["17"])
    assert resumes(make_bench(tmp_path, speeds="[4, 10, 16, 7]", patience="1h"))
    assert not resumes(station, ["18"]) and not resumes(station, new=True)
    assert not resumes(make_bench(tmp_path))
    assert not resumes(make_bench(tmp_path, speeds="[4, 10, 16, 7]", cups="{a: {pulses: rev}}"))
    with pytest.raises(InputError, match="no step 9"):
        open_run(station, (), new=False, repeat=[9])


def test_settling_needs_several_readings(tmp_path):
    station = make_bench(tmp_path, settle="1s")
    with pytest.raises(InputError, match="settle: expected at least 3s"):
        take_run(station, open_run(station, (), new=True, repeat=()))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"cups": "{a: {tachometer: rev}}"}, "needs 'pulses_per_revolution'"),
        ({"pitot": "{typed: Pa}"}, "only while it can read the Pitot"),
        ({"pitot": "t"}, "differential_pressure"),
        ({"speeds": "{high: 25}"}, "below 'max_speed'"),
        ({"fan": "{instrument: box, set: {register: 1}, max: 50}"}, "expected 'text'"),
        ({"fan": "{instrument: box, set: {text: GO}, max: 50}"}, "expected <value>"),
    ],
)
def test_mistakes_in_the_bench_file(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        make_bench(tmp_path, **changes)
