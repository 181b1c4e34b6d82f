"""The bytes a day that 16 channels at 1 Hz write to an ext4 device, its journal included. It needs root.

python -m benchmarks.wear [--mount OPTIONS] [--sync DURATION] [--minutes N]
"""

import argparse
import contextlib
import os
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks import rig, work

MINUTES = 60
_PAST = 6 * 3600
"""Seconds of simulated past. They bring the store's WAL to its full size, as in a station that has run."""


@contextlib.contextmanager
def ext4(options: str) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as scratch:
        image, folder = Path(scratch, "image"), Path(scratch, "mounted")
        folder.mkdir()
        eager = "lazy_itable_init=0,lazy_journal_init=0"
        subprocess.run(
            ["mkfs.ext4", "-q", "-b", "4096", "-E", eager, image, "1G"], check=True, stdout=subprocess.DEVNULL
        )
        subprocess.run(["mount", "-o", f"loop,{options}", image, folder], check=True)
        try:
            yield folder
        finally:
            subprocess.run(["umount", folder], check=True)


def device_bytes(folder: Path) -> int:
    device = folder.stat().st_dev
    return 512 * int(
        Path(f"/sys/dev/block/{os.major(device)}:{os.minor(device)}/stat").read_text().split()[6]
    )


def megabytes_a_day(mount: str = "defaults", sync: str = "10s", minutes: int = MINUTES) -> float:
    with ext4(mount) as folder:
        return _written(folder, sync, minutes) * 1440 / minutes / 1e6


def _written(folder: Path, sync: str, minutes: int) -> int:
    port = rig.Port(work.lines())
    station = work.write_station(folder, work.station([port.path], 1) | {"storage": {"sync": sync}})
    work.archive_past(folder / "data", _PAST)
    with rig.on_ports([*rig.DAQD, "run", station], [port]):
        rig.talk([(port, 1)], 90)
        subprocess.run(["sync", "--file-system", folder], check=True)
        before = device_bytes(folder)
        rig.talk([(port, 1)], 60 * minutes)
        return device_bytes(folder) - before


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mount", default="defaults", help="the options of the ext4 file system")
    parser.add_argument("--sync", default="10s", help="the station's storage.sync")
    parser.add_argument("--minutes", type=int, default=MINUTES, help="a short run miscounts checkpoints")
    asked = parser.parse_args()
    if os.geteuid():
        parser.error("mounting an image takes root")
    written = megabytes_a_day(asked.mount, asked.sync, asked.minutes)
    print(f"mounted with {asked.mount}, sync: {asked.sync}: {written:.0f} MB a day")


if __name__ == "__main__":
    main()
