"""Kills daqd and harms its servers, lines, disk and store; then shows that nothing was lost or made wrong."""

import argparse
import contextlib
import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.soak.audit import audit
from tests.soak.campaign import STATION, Campaign
from tests.soak.disks import LARGEST_DISK, SizeLimit, SmallDisk, with_tmpfs
from tests.soak.lines import FaultyLines
from tests.soak.talker import Talker
from tests.support.files import write_station
from tests.support.servers import InfluxDB, Mosquitto


def main():
    parser = argparse.ArgumentParser(prog="make soak ARGS=", description=__doc__)
    parser.add_argument("--seed", type=int, default=1, help="decides the order of the faults")
    parser.add_argument("--kills", type=int, default=100, help="at random moments; aimed ones come on top")
    parser.add_argument("--pause", type=float, default=3.0, help="the most seconds between two steps")
    parser.add_argument(
        "--loss-bound", type=float, default=1.0, help="seconds of readings that a kill may cost"
    )
    parser.add_argument("--disk", type=Path, help="the mount point of a small, empty file system to fill")
    parser.add_argument("--no-tmpfs", action="store_true", help="do as where none can be mounted")
    options = parser.parse_args()
    if disk := options.disk:
        if not disk.is_mount() or shutil.disk_usage(disk).total > LARGEST_DISK:
            parser.error(f"{disk} is not the mount point of a file system of at most 1 GiB")
        if {path.name for path in disk.iterdir()} - {"lost+found"}:
            parser.error(f"{disk} is not empty")
        with tempfile.TemporaryDirectory(dir=disk.absolute()) as folder:
            return soak(options, Path(folder), SmallDisk(Path(folder)))
    with tempfile.TemporaryDirectory() as folder:
        again = [sys.executable, "-m", "tests.soak", *sys.argv[1:], "--disk", folder]
        if not options.no_tmpfs and (command := with_tmpfs(folder, again)):
            return subprocess.call(command)
        return soak(options, Path(folder), SizeLimit())


def soak(options, storage, disk):
    print(f"seed {options.seed}; the disk is {disk.description}", flush=True)
    folder = Path(tempfile.mkdtemp(prefix="daqd-soak-"))
    failed = True
    try:
        with contextlib.ExitStack() as stack:
            broker, influx = stack.enter_context(Mosquitto(folder)), stack.enter_context(InfluxDB(folder))
            heard = stack.enter_context(broker.subscribe("daqd/#"))
            talker = stack.enter_context(Talker(folder / "port", options.seed))
            text = STATION.format(disk=storage, port=talker.link, broker=broker.url, influx=influx.url)
            lines = stack.enter_context(FaultyLines(folder, options.seed))
            path = write_station(folder, lines.added_to(text))
            campaign = Campaign(
                path, storage / "data", talker, lines, disk, broker, influx, heard, options.seed
            )
            until = campaign.run(options.kills, options.pause)
            print("; ".join(f"{count} × {step}" for step, count in campaign.done.most_common() if count))
            print(
                f"load average: {statistics.mean(campaign.loads):.1f}, and at most {max(campaign.loads):.1f}"
            )
            failed = report(audit(campaign, influx, until, options.loss_bound))
    finally:
        if failed:
            shutil.copytree(storage, folder / "disk")
            print(f"FAILED. The log and the data are in {folder}")
        else:
            shutil.rmtree(folder)
    return int(failed)


def report(checks):
    failed = False
    for found, wrong in checks:
        print(f"{f'{len(wrong)} WRONG' if wrong else 'ok':10}{found}", *wrong[:8], sep="\n    ", flush=True)
        failed |= bool(wrong)
    return failed


if __name__ == "__main__":
    sys.exit(main())
