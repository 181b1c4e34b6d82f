"""Records what a commit wrote and offered in tests/releases/COMMIT/, where the tests hold later code to it.

    .venv/bin/python scripts/record_release.py COMMIT

It runs that commit's code with the packages of this environment, and needs the `test` extra and mosquitto.
"""

import argparse
import contextlib
import datetime
import gzip
import json
import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))

from tests.releases import mast, served  # noqa: E402
from tests.support.processes import wait_for  # noqa: E402
from tests.support.servers import Mosquitto  # noqa: E402

RELEASES = ROOT / "tests" / "releases"
TABLES = ("sec1", "min10", "run30", "day")

# The mast is logged with the clock set back, so its data are years old from the start, and lie in the past
# of any computer that runs the tests.
START = datetime.datetime(2020, 6, 2, 12, tzinfo=datetime.UTC)
SET_BACK = """
import runpy, time
real = time.time_ns
time.time_ns = lambda: real() - {0}
time.time = lambda: time.time_ns() / 1e9
runpy.run_module("daqd", run_name="__main__")
"""
# An event names the storage folder. By this path it names no folder of the computer that recorded it.
CONFIG = "/proc/self/cwd/mast.yaml"

EXAMPLES = {
    "fields": "ws2.mean",
    "from": "2020-06-01",
    "to": "2020-06-02",
    "table": "min10",
    "points": "100",
    "names": "ws2",
    "direction": "wd2",
    "name": "shear",
    "limit": "100",
}
"""A value for each parameter of the API."""

README = """\
# daqd {version}, commit {commit}

`scripts/record_release.py` wrote this folder by running that commit. Do not edit it.
**All data are simulated**, and the mast's clock was set back to {start:%Y}.

| path | holds |
| --- | --- |
| `mast.yaml`, `cup.json`, `bench.yaml` | The station files, and the certificate that the mast uses |
| `data/` | The archive, the store and a tunnel run, as the release left them |
| `exports/`, `events.jsonl` | What the release read from that store |
| `computed/` | What it computed from the archive, the run and the certificate |
| `backlog.jsonl` | What it still had to deliver |
| `offered.txt`, `plugin.py.txt` | What it offered, and the plug-in that its manual showed |
| `release.json` | The commands and requests behind these files |
"""


class Release:
    """The `daqd` command of a checkout."""

    def __init__(self, checkout: Path) -> None:
        self.checkout = checkout
        self.environment = os.environ | mast.variables() | {"PYTHONPATH": str(checkout)}
        self.command = [sys.executable, "-m", "daqd"]
        found = self.python(checkout.parent, "-c", "import daqd; print(daqd.__file__)")
        require(found.startswith(str(checkout)), "Python finds another daqd than the commit's")

    def set_clock_back(self) -> None:
        self.command = [
            sys.executable,
            "-c",
            SET_BACK.format(time.time_ns() - int(START.timestamp()) * 10**9),
        ]

    def python(self, folder: Path, *arguments: str, code: int = 0) -> str:
        done = subprocess.run(
            [sys.executable, *arguments],
            cwd=folder,
            env=self.environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
        )
        require(done.returncode == code, f"{arguments} exited with {done.returncode}:\n{done.stderr}")
        return done.stdout

    def run(self, folder: Path, *arguments: str, code: int = 0) -> str:
        return self.python(folder, *self.command[1:], *arguments, code=code)

    def daemon(
        self, folder: Path, broker: Mosquitto | None
    ) -> contextlib.AbstractContextManager[mast.Daemon]:
        return mast.daemon(self.command, CONFIG, broker, cwd=folder, env=self.environment)

    def manual(self, page: str) -> str:
        return (self.checkout / "docs" / page).read_text()


def require(condition: object, complaint: str) -> None:
    if not condition:
        sys.exit(complaint)


def git(*arguments: str) -> bytes:
    done = subprocess.run(["git", "-C", ROOT, *arguments], stdout=subprocess.PIPE)
    require(done.returncode == 0, f"git {' '.join(arguments)} failed")
    return done.stdout


def write_json_lines(path: Path, items: Iterable[object]) -> None:
    path.write_text("".join(json.dumps(item, ensure_ascii=False) + "\n" for item in items))


def calibrate(release: Release, out: Path) -> str:
    """Gives the run's folder. The tunnel's own archive is large, and of the same format as the mast's."""
    tunnel = out.with_name("tunnel")
    release.run(out, "demo", "tunnel", "--folder", str(tunnel), "--listen", "127.0.0.1:0")
    (out / "bench.yaml").write_text((tunnel / "bench.yaml").read_text().replace(f"{tunnel}/", ""))
    (run,) = shutil.copytree(tunnel / "data/calibrations", out / "data/calibrations").iterdir()
    shutil.copy(run / "cup.json", out)
    return str(run.relative_to(out))


def log(release: Release, out: Path) -> None:
    """Leaves records that are delivered, replaced, imported for the store alone, and still to deliver."""
    station = (RELEASES / "mast.yaml").read_text()
    (out / "mast.yaml").write_text(station.replace("slope: 0.62", "slope: 0.6"))
    with Mosquitto(out.parent) as broker, release.daemon(out, broker) as daemon:
        daemon.wait_for_records(3)

    # The broker is down from here on, so the commands that publish store their records and exit with 1.
    (out / "mast.yaml").write_text(station)
    release.run(out, "reprocess", CONFIG, "--yes", code=1)
    capture = out.with_name("capture.txt")
    midnight = START - datetime.timedelta(hours=36)
    with capture.open("w") as file:
        for second in range(86400):
            said = "noise" if second % 900 == 5 else mast.frame(second)
            print(f"{midnight + datetime.timedelta(seconds=second):%FT%TZ} {said}", file=file)
    # With a table of seconds, a day takes minutes to replay.
    (out / "mast.yaml").write_text(re.sub(r".*sec1.*\n", "", station))
    replay = ("replay", CONFIG, f"mast={capture}")
    noon = ("--from", "2020-06-01T11:30Z", "--to", "2020-06-01T12:10Z")
    release.run(out, *replay, "--store", "--table", "day")
    release.run(out, *replay, "--store", "--table", "run30", *noon)
    release.run(out, *replay, "--publish", "--table", "min10", *noon, code=1)
    (out / "mast.yaml").write_text(station)
    with release.daemon(out, None) as daemon:
        daemon.wait_for_records(3)
    (out / "data/reserve").unlink(missing_ok=True)  # a megabyte of nothing, which daqd makes again


def export(release: Release, copy: Path, out: Path) -> dict[str, list[str]]:
    """Gives each file's options. They end at the last record, so that they hold after more logging too."""
    (folder := out / "exports").mkdir()
    exports, digests = {}, set()
    for table in TABLES:
        text = release.run(copy, "export", "mast.yaml", "--table", table, "--versions")
        records = [json.loads(line) for line in text.splitlines()]
        require(records and records[-1]["end"].startswith("2020"), f"expected records of 2020 in {table}")
        digests |= {record["settings"] for record in records}
        period = ["--table", table, "--to", records[-1]["end"]]
        exports |= {f"{table}.jsonl": [*period, "--versions"], f"{table}.csv": [*period, "--units"]}
        if table == "min10":
            exports[f"{table}.dat"] = [*period, "--format", "toa5"]
        if table == "sec1":
            require(len({record["end"] for record in records}) < len(records), "no record was replaced")
    for name, options in exports.items():
        release.run(copy, "export", "mast.yaml", *options, "--output", str(folder / name))
    for digest in digests:
        recipe = release.run(copy, "export", "mast.yaml", "--settings", digest)
        (folder / f"settings-{digest}.json").write_text(json.dumps(json.loads(recipe)) + "\n")
    return exports


def compute(release: Release, copy: Path, out: Path, run: str, period: list[str]) -> dict[str, list[str]]:
    commands = {
        "archive.jsonl": ["replay", "mast.yaml", "mast=data/raw", *period, "--format", "jsonl"],
        "run.json": ["calibrate", "fit", run, "--json"],
        "certificate.json": ["calibrate", "fit", f"{run}/cup.json", "--json"],
    }
    (out / "computed").mkdir()
    for name, words in commands.items():
        require(text := release.run(copy, *words), f"{name} would be empty")
        (out / "computed" / name).write_text(text)
    return commands


def documented_requests(release: Release) -> list[str]:
    """Each route of the manual with all its parameters. daqd refuses one that it does not know."""
    requests, summary = ["/"], release.manual("api.md").partition("\n## ")[0]
    for path, cell in re.findall(r"^\| `(/[^`]*)` \|([^|]*)\|", summary, re.MULTILINE):
        names = re.findall(r"`(\w+)`", cell)
        require(set(names) <= set(EXAMPLES), f"EXAMPLES lacks a parameter of {path}")
        # Events are made at the time of logging, after the examples' period.
        values = EXAMPLES | ({"to": "2020-06-03"} if path == "/api/events" else {})
        requests.append(f"{path}?{'&'.join(f'{name}={values[name]}' for name in names)}".removesuffix("?"))
    require("/metrics" in requests, "the routes were not found in the manual")
    return requests


def serve(release: Release, copy: Path, out: Path, requests: list[str]) -> set[str]:
    """Starts the release on a copy as the tests start later ones, and gives what it offers there."""
    with (
        Mosquitto(out.parent) as broker,
        broker.subscribe() as heard,
        release.daemon(copy, broker) as daemon,
    ):
        daemon.wait_for_records(3)
        names = served.own_names(daemon)
        with broker.subscribe() as late:
            # A message that is not retained comes after all those that are.
            wait_for(lambda: late.texts("daqd/+/table/+") and late.texts("daqd/+/latest/+"), "delivery")
        offers = set(served.topics([*heard.messages, *late.messages], names))
        for request in requests:
            require(facts := set(served.route(daemon, request, names)), f"{request} was refused")
            offers |= facts
        events = daemon.events()
    last = max(index for index, event in enumerate(events) if event["kind"] == "stopped")
    write_json_lines(out / "events.jsonl", events[: last + 1])
    messages: list[dict[str, Any]] = served.stored(heard.messages)
    backlog = messages[: [message["payload"] for message in messages].index(events[last]) + 1]
    require(events[0] not in [message["payload"] for message in backlog], "nothing had been delivered")
    write_json_lines(out / "backlog.jsonl", backlog)
    return offers


def installed(release: Release, out: Path) -> set[str]:
    examples = re.findall(r"```python\n(.*?)```", release.manual("adding-instruments.md"), re.DOTALL)
    (plugin,) = (example for example in examples if "class JsonDriver" in example)
    (out / "plugin.py.txt").write_text(plugin)
    offers = set(release.python(out, str(RELEASES / "installed.py"), "plugin.py.txt").splitlines())
    # That counts any word in the code as a flag. The manual says which are.
    flags = set()
    for paragraph in "\n\n".join(map(release.manual, ("records.md", "science.md"))).split("\n\n"):
        if paragraph.startswith("| flag |"):
            paragraph = " ".join(row.split("|")[1] for row in paragraph.splitlines())
        else:
            paragraph = " ".join(re.findall(r"(?s)^Flags:.*|[Ff]lag(?:ged| is)\s`\w+`", paragraph))
        flags |= {f"flag {word}" for word in re.findall(r"`(\w+)`", re.sub(r"\(.*?\)", "", paragraph))}
    require(flags, "the flags were not found in the manual")
    return {line for line in offers if line in flags or not re.fullmatch(r"flag \w+", line)}


def require_anonymous(out: Path) -> None:
    private = (str(out.parent), str(ROOT), f"{Path.home()}/", f"{sys.prefix}/")
    host = re.compile(
        rf"(?<![!-~]){re.escape(socket.gethostname())}(?![!-~])|[\"/@]{socket.gethostname()}[\":/]"
    )
    for path in filter(Path.is_file, out.rglob("*")):
        data = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
        text = data.decode("latin-1")
        # A short host name turns up by chance in the store's packed bytes. Its text is in the exports.
        has_host = path.suffix != ".sqlite" and host.search(text)
        require(
            not has_host and not any(each in text for each in private), f"{path.name} names this computer"
        )


def record(commit: str, work: Path) -> Path:
    checkout, out = work / "checkout", work / "out"
    checkout.mkdir()
    out.mkdir()
    subprocess.run(["tar", "-x", "-C", checkout], input=git("archive", commit), check=True)
    release, past = Release(checkout), Release(checkout)
    run = calibrate(release, out)
    past.set_clock_back()
    log(past, out)

    copy = shutil.copytree(out, work / "copy")  # even reading a store leaves files beside it
    exports = export(release, copy, out)
    manifest = {
        "commit": commit,
        "version": (version := release.run(copy, "--version").split()[-1]),
        "exports": exports,
        "computed": compute(release, copy, out, run, exports["sec1.jsonl"][:4]),
        "requests": (requests := documented_requests(release)),
    }
    offers = serve(release, copy, out, requests) | installed(release, out)
    (out / "offered.txt").write_text("".join(f"{line}\n" for line in sorted(offers)))
    (out / "release.json").write_text(json.dumps(manifest, indent=1) + "\n")
    (out / "README.md").write_text(README.format(version=version, commit=commit[:7], start=START))
    require_anonymous(out)
    return out


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("commit")
    commit = git("rev-parse", "--verify", f"{parser.parse_args().commit}^{{commit}}").decode().strip()
    target = RELEASES / commit[:7]
    require(not target.exists(), f"{target} exists: delete it to record that commit again")
    with tempfile.TemporaryDirectory(prefix="daqd-release-") as work:
        shutil.copytree(record(commit, Path(work).resolve()), target)
    print(f"wrote {target}")


if __name__ == "__main__":
    main()
