"""Each example in config/ is loaded and run."""

import contextlib
import csv

import pytest

from daqd.protocols.checksums import xor
from daqd.sim.lines import plugged_in
from daqd.sim.modbus import ModbusUnit, float_registers
from daqd.station.load import load_station
from daqd.store.reader import StoreReader
from daqd.times import MINUTE, SECOND, format_time, parse_time
from daqd.tunnel.runfile import read_run
from tests.support.files import ROOT
from tests.support.processes import DAQD, daqd, running, wait_for

CONFIG = ROOT / "config"
NOON = parse_time("1986-08-14T03:00:00Z")


def test_every_example_has_a_test_here():
    assert {path.stem for path in CONFIG.glob("*.yaml")} == {"minimal", "annaburroo", "razdrto", "bench"}


def replay(folder, example, instrument, frames, every, table):
    capture = folder / "capture.log"
    capture.write_text(
        "".join(f"{format_time(NOON + n * every)} {frame}\n" for n, frame in enumerate(frames))
    )
    done = daqd("replay", CONFIG / example, f"{instrument}={capture}", "--table", table)
    return list(csv.DictReader(done.stdout.splitlines()))


def numbers(record, *columns):
    return [float(record[column]) for column in columns]


def test_minimal(tmp_path):
    body = "Q,229,002.74,M,00,"
    (record,) = replay(
        tmp_path, "minimal.yaml", "sonic", [f"\2{body}\3{xor(body.encode()):02X}"] * 5, SECOND, "min10"
    )
    assert numbers(record, "ws10_mean", "wd10_mean") == pytest.approx([2.74, 229])


def test_annaburroo_conversions(tmp_path):
    frames = ["5,10,200,200,70,95,127.5,0", "4,0,200,200,70,95,0,127.5"]
    frames += [f"4,10,200,200,70,95,{cs},{cw}" for cs, cw in ((0, 127.5), (0, 255), (255, 255), (255, 0))]
    first, calm, *turning = replay(tmp_path, "annaburroo.yaml", "logger", frames, MINUTE, "min1")
    assert numbers(
        first, "ws2_mean", "ws10_mean", "t2_mean", "t10_mean", "rh_mean", "sun_mean"
    ) == pytest.approx([2.931, 1.627, 27.886, 27.466, 48.571, 902.5])
    assert numbers(calm, "ws2_mean", "ws10_mean") == pytest.approx([2.4, 0])
    assert not calm["wd10_mean"]
    assert [float(each["wd10_mean"]) for each in (first, *turning)] == pytest.approx([0, 90, 135, 225, 315])


def test_annaburroo_stability_and_flame_wind(tmp_path):
    """4.0 and 4.8 m/s at 31 and 30 °C; the expected values were found by quadrature."""
    counts = [
        (4 - 0.4705) / 0.4921,
        (4.8 - 0.24) / 0.1387,
        (31 + 17.714) / 0.228,
        (30 + 18.534) / 0.23,
        70,
        95,
        9,
        9,
    ]
    frames = [",".join(map(str, counts))] * 372
    record = replay(tmp_path, "annaburroo.yaml", "logger", frames, 5 * SECOND, "run30")[29]
    assert numbers(record, "stab_inv_l", "stab_ustar") == pytest.approx([-0.0609099, 0.317777], rel=1e-5)
    record = replay(tmp_path, "annaburroo.yaml", "logger", frames, 5 * SECOND, "min1")[30]
    assert float(record["flame_speed"]) == pytest.approx(3.65961, rel=1e-5)


@contextlib.contextmanager
def on_simulated_ports(folder, example, devices, *replacements):
    text = (CONFIG / example).read_text().replace("/dev/", f"{folder}/")
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new)
    (path := folder / example).write_text(text)
    with plugged_in(load_station(path), devices, folder):
        yield path


def test_razdrto(tmp_path):
    tenths = {"cup20": 112, "cup31": 121, "cup40": 125, "cup42": 127, "vane": 450}
    devices = {
        name: ModbusUnit(address, lambda _, value=value: {0: value})
        for address, (name, value) in enumerate(tenths.items(), 1)
    }
    devices["probe"] = ModbusUnit(240, lambda times: {**float_registers(2, 0.0 * times + 3.5), 0x200: 1})
    tables = ("derived:", "tables: {min10: {every: 1m}, quick: {every: 2s}}\nderived:")
    changes = tables, ("profile, table: min10", "profile, table: quick"), ("    profile: shear\n", "")

    def fitted():
        with contextlib.suppress(Exception), StoreReader(tmp_path / "data") as store:
            return [record.values for record in store.records("quick") if "alpha" in record.values["shear"]]

    with (
        on_simulated_ports(tmp_path, "razdrto.yaml", devices, *changes) as path,
        running([*DAQD, "run", path]),
    ):
        values = wait_for(fitted, "a profile")[0]
    # By scipy.stats.linregress, with κ = 0.41.
    assert (values["shear"]["alpha"], values["shear"]["ustar"]) == pytest.approx(
        (0.165062, 0.805546), rel=1e-5
    )
    assert values["wd41"]["mean"] == pytest.approx(45)


def test_the_papers_bench_takes_a_step(tmp_path):
    replies = {b"K": [b"305\r"], b"A": [bytes.fromhex("02 80 00 B2 50 06 15 14 30 03")]}  # 25.0 °C
    devices = {
        "tachometer": lambda request, times: [bytes.fromhex("0D 01 00 01 01 00 39 30 00 00")],  # 1234.5 rpm
        "thermometer": lambda request, times: replies.get(request, []),
    }
    changes = ("average: 50s", "average: 1s\n  settle: 300ms"), ("ttyUSB0}", "ttyUSB0, every: 50ms}")
    with on_simulated_ports(tmp_path, "bench.yaml", devices, *changes) as path:
        done = daqd("calibrate", "run", path, input="\n0\n960\n18\n\n0.091 0.092\n\n\n", code=1)
    assert "1 of 29 steps are saved" in done.stderr
    step = read_run(next(tmp_path.rglob("run.json"))).log[1]
    assert (step.reading, step.frequencies["cup"]) == pytest.approx((9.15, 41.15))
    assert step.air.density == pytest.approx(1.11461, rel=1.5e-4)  # MetPy 1.7.1
