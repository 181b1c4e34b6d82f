"""Runs the benchmarks, and prints a Markdown table."""

import argparse
import compileall
import importlib.metadata
import os
import platform
import re
import statistics
import sys
import traceback
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import daqd
from benchmarks import (
    crowd,
    feeds,
    live,
    metered,
    month,
    office,
    offline,
    resident,
    runs,
    sonics,
    viewer,
    wear,
    year,
)
from benchmarks.live import Cost
from benchmarks.runs import Row, median, once, repeated

SECONDS = 60
"""Whole minutes, so that each run pays for the same records."""


def median_costs(measure: Callable[..., dict[str, Cost]], *arguments: Any) -> dict[str, Cost]:
    found = repeated(lambda: once(measure, *arguments))
    return {
        name: Cost(*map(statistics.median, zip(*(run[name] for run in found), strict=True)))
        for name in found[0]
    }


def paced() -> Iterator[Row]:
    costs = median_costs(live.paced, SECONDS)
    cpu = {name: cost.cpu for name, cost in costs.items()}

    def beside_peers(rate: int) -> str:
        ours = cpu[f"daqd {rate}"]
        peers = {"WeeWX": "weewx", "WeeWX buffered": "weewx buffered", "the floor": "floor"}
        theirs = {title: cpu[f"{name} {rate}"] for title, name in peers.items()}
        ratios = (f"{ours / cost:.2f} × {title} ({cost:.0f} µs)" for title, cost in theirs.items())
        return f"{ours:.0f} µs: {', '.join(ratios)}"

    ours = cpu["daqd 20"]
    reached = ours <= cpu["weewx 20"] / 3 and ours <= 2 * cpu["floor 20"]
    yield "CPU a reading at 20 Hz", "1/3 × WeeWX, 2 × the floor", beside_peers(20), reached
    yield "CPU a reading at 1 Hz", "1 × WeeWX", beside_peers(1), cpu["daqd 1"] <= cpu["weewx 1"]
    memory = costs["daqd 20"].memory
    figures = f"{memory:.1f} MiB; WeeWX {costs['weewx 20'].memory:.0f} MiB"
    yield "resident memory, no output or page", "50 MiB", figures, memory <= 50
    for what, factor in (("channels", cpu["channels 20"] / ours), ("rate", 10 * cpu["rate 20"] / ours)):
        yield f"ten times the {what}", "11 × the CPU", f"{factor:.1f} ×", factor <= 11
    factor = cpu["window 20"] / ours
    yield "a window ten times longer", "1 ×, within the noise of 5 %", f"{factor:.2f} ×", factor <= 1.05


def flat_out() -> Iterator[Row]:
    cpu = {name: cost.cpu for name, cost in median_costs(live.flat_out).items()}
    replayed = median(lambda: once(offline.replay, offline.READINGS)[0])
    ways = {"flat out": cpu["daqd"], "in `replay`": replayed}
    ways["in `reprocess`"] = median(lambda: once(offline.reprocess))
    for way, ours in ways.items():
        figures = f"{1e6 / ours:,.0f}: {cpu['weewx'] / ours:.0f} × WeeWX ({1e6 / cpu['weewx']:,.0f}), "
        figures += f"{cpu['weewx buffered'] / ours:.1f} × WeeWX buffered ({1e6 / cpu['weewx buffered']:,.0f})"
        yield f"readings a CPU second, {way}", "20 × WeeWX", figures, cpu["weewx"] >= 20 * ours
    factor = 10 * replayed / median(lambda: once(offline.replay, offline.READINGS // 10)[0])
    yield "ten times the file size", "11 × the CPU", f"{factor:.1f} ×", factor <= 11


def modbus() -> Iterator[Row]:
    costs = median_costs(live.polled, SECONDS)
    ours, theirs = costs["daqd"].cpu, costs["pymodbus"].cpu
    figures = f"{ours:.0f} µs: {ours / theirs:.2f} × pymodbus ({theirs:.0f} µs)"
    yield "CPU a Modbus poll at 20 Hz, with logging", "1 × pymodbus", figures, ours <= theirs


def memory() -> Iterator[Row]:
    found = once(resident.with_everything)
    figures = "{steady:.1f} MiB; {peak:.1f} at most, and {family:.0f} with its short-lived child processes"
    what = "resident memory, every output and the page"
    yield what, "70 MiB", figures.format(**found), found["steady"] <= 70


def growth() -> Iterator[Row]:
    outage = once(feeds.outage_memory)
    spans = {"a simulated month": once(month.month_memory)}
    spans["a simulated week's outage"] = outage["first_day_mib"], outage["last_day_mib"]
    for span, (first, last) in spans.items():
        yield (
            f"resident memory over {span}",
            "flat, within 2 MiB",
            f"{first:.1f} to {last:.1f} MiB",
            last <= first + 2,
        )


def ports() -> Iterator[Row]:
    found = once(crowd.crowd, SECONDS)
    figures = (
        f"{found['lost']} lost, {found['skipped']} skipped; {100 * found['punctual']:.1f} % within 10 ms, "
        f"99 % within {found['p99_ms']:.1f} ms; the backlog fell by {found['drained']:,} "
        f"to {found['left']:,}; {found['memory_mib']:.0f} MiB"
    )
    reached = not found["lost"] and not found["skipped"] and found["punctual"] >= 0.99
    what = "32 ports at 20 Hz, dashboard open, a backlog draining"
    yield what, "none lost or skipped; 99 % of polls within 10 ms", figures, reached


def delivery() -> Iterator[Row]:
    found = once(feeds.live_latency)
    figures = f"99 % within {found['p99_ms']:.0f} ms; {found['missing']} missing"
    yield (
        "frame to MQTT live message",
        "99 % within 100 ms",
        figures,
        found["p99_ms"] <= 100 and not found["missing"],
    )
    found = once(feeds.week_backlog)
    figures = (
        f"{found['records']:,} records: MQTT {found['mqtt_s']:.0f} s, InfluxDB {found['influxdb_s']:.0f} s"
    )
    reached = max(found["mqtt_s"], found["influxdb_s"]) <= 60 and not found["missing"]
    yield "a week's backlog of the default tables", "60 s", f"{figures}; {found['missing']} missing", reached
    found = once(feeds.many_stations)
    figures = f"{found['records']:,} records: {found['missing']} missing, {found['misplaced']} misplaced"
    reached = found["stations"] == 50 and not found["missing"] and not found["misplaced"]
    yield "50 stations to one broker and one InfluxDB", "each record, under its own station", figures, reached


def flux() -> Iterator[Row]:
    found = once(sonics.live, 2 * SECONDS)
    ratio, lost = found["ratio"], (found["eight"], found["fast"])
    yield "CPU of a 20 Hz sonic with `flux`", "1.3 × without", f"{ratio:.2f} ×", ratio <= 1.3
    yield "eight sonics at 20 Hz; one at 100 Hz", "no sample lost", "{}; {} lost".format(*lost), not any(lost)
    pairs = sorted(once(sonics.replay), key=lambda pair: pair[0] / pair[1])
    ratios, (ours, theirs) = [ours / theirs for ours, theirs in pairs], pairs[len(pairs) // 2]
    figures = (
        f"{ours:.1f} s: {ours / theirs:.2f} × pandas ({theirs:.1f} s); {ratios[0]:.2f} to {ratios[-1]:.2f}"
    )
    yield "replaying a day at 20 Hz, with `flux`", "2 × pandas reading it", figures, ours <= 2 * theirs


def link() -> Iterator[Row]:
    for is_metered, how in ((False, "as it comes"), (True, "ten-minute records with `metered: true`")):
        for name, (used, estimate) in once(metered.month, is_metered).items():
            reached = abs(estimate / used - 1) <= 0.25 and (used <= 15 or not is_metered)
            target = "15 MB; " * is_metered + "`check` within 25 %"
            figures = f"{used:,.0f} MB; `check` says {estimate:,.0f}"
            yield f"a month of {name}, {how}", target, figures, reached


def commands() -> Iterator[Row]:
    example = Path(__file__).parents[1] / "config" / "annaburroo.yaml"
    for arguments, target in ((["--help"], 0.3), (["check", example], 1)):
        seconds = median(lambda arguments=arguments: offline.wall_time(*arguments))
        yield f"`daqd {arguments[0]}`", f"{target} s", f"{seconds:.2f} s", seconds <= target


def page() -> Iterator[Row]:
    found = once(viewer.page_bytes)
    figures = "{open:.0f} kB a minute; {hidden:.0f} while hidden".format(**found)
    reached = found["open"] <= 30 and not found["hidden"]
    yield "the page, left open", "30 kB a minute; 0 while hidden", figures, reached
    figures = "live values after {live:.0f} kB, {first:,.0f} kB with charts; {second:.0f} kB".format(**found)
    reached = found["live"] <= 100 and found["second"] <= 50
    yield "the page's first view; a second visit", "live values after 100 kB; 50 kB", figures, reached


def card() -> Iterator[Row]:
    if os.geteuid():
        print("`card` is left out: mounting an image takes root", file=sys.stderr)
        return
    written = wear.megabytes_a_day()
    yield "written to the card a day, on ext4's defaults", "200 MB", f"{written:.0f} MB", written <= 200


def fleet() -> Iterator[Row]:
    found = once(office.backlog, ["*"])
    memory, rate = found["memory_mib"], found["rate"]
    yield "a collector's memory, with 500 stations", "300 MiB", f"{memory:.0f} MiB", memory <= 300
    figures = f"{rate:,.0f}, or {found['cpu_rate']:,.0f} a CPU second; {found['missing']} missing"
    yield "its records a second, in a day's backlog", "2,000", figures, rate >= 2000 and not found["missing"]
    idle, busy = found["page_s"], found["busy_page_s"]
    yield (
        "its fleet page's data",
        "0.2 s",
        f"{idle:.2f} s; {busy:.2f} s in the backlog",
        max(idle, busy) <= 0.2,
    )
    found = once(office.backlog, ["*[02468]", "*[13579]"])
    figures = f"{found['stores']} stores, {found['missing']} missing; {found['rate']:,.0f} records a second"
    reached = found["stores"] == office.STATIONS and not found["missing"]
    yield "two collectors that share them by pattern", "each station once, and whole", figures, reached


PARTS = {
    part.__name__: part
    for part in (
        paced,
        flat_out,
        modbus,
        memory,
        growth,
        ports,
        delivery,
        link,
        page,
        card,
        year.year,
        fleet,
        flux,
        commands,
    )
}


def _machine() -> str:
    models = re.findall(r"(?im)^model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    versions = [f"{name} {importlib.metadata.version(name)}" for name in ("weewx", "pymodbus", "numpy")]
    processor = models[0] if models else platform.machine()
    return f"{os.cpu_count()} × {processor}; Python {platform.python_version()}, {', '.join(versions)}"


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"by default all: {' '.join(PARTS)}")
    parser.add_argument("--runs", type=int, default=runs.RUNS, help="how many a median is taken of")
    asked = parser.parse_args()
    if not PARTS.keys() >= set(asked.parts):
        parser.error(f"the parts are: {' '.join(PARTS)}")
    runs.RUNS = max(asked.runs, 1)
    compileall.compile_dir(Path(daqd.__file__).parent, quiet=1)  # as an install does
    print(f"{_machine()}\n\n| measure | target | measured | reached |\n| --- | --- | --- | --- |", flush=True)
    failed = []
    for name in asked.parts or PARTS:
        try:
            for *cells, reached in PARTS[name]():
                print(f"| {' | '.join(cells)} | {'yes' if reached else '**no**'} |", flush=True)
        except Exception:  # the others may have an hour's figures to give
            traceback.print_exc()
            failed.append(name)
    if failed:
        sys.exit(f"these parts failed: {' '.join(failed)}")


if __name__ == "__main__":
    main()
