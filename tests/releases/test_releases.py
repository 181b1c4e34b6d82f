"""Holds today's daqd to each release that `scripts/record_release.py` has recorded in a folder here.

When one of these fails, mend daqd. A release's folder is never edited.
"""

import contextlib
import json
import os
import shutil
import types
from pathlib import Path

import pytest

import daqd
from daqd.store import upkeep
from daqd.store.database import MIGRATING
from daqd.store.reader import StoreReader
from daqd.store.writer import StoreWriter
from tests.releases import installed, mast, served
from tests.support import processes
from tests.support.commands import command
from tests.support.processes import DAQD, wait_for
from tests.support.servers import Mosquitto
from tests.support.stores import seal_all, small_blocks

RELEASES = sorted(path for path in Path(__file__).parent.glob("[0-9a-f]*") if path.is_dir())
SERVED = ("route ", "field ", "metric ", "topic ")
assert RELEASES, "with none, every test here would skip"


@pytest.fixture(scope="module", params=RELEASES, ids=lambda path: path.name)
def release(request):
    return request.param


@pytest.fixture(autouse=True)
def _variables(monkeypatch):
    for name, value in mast.variables().items():
        monkeypatch.setenv(name, value)


@pytest.fixture
def copy(release, tmp_path):
    return shutil.copytree(release, tmp_path / "copy")


def _is_migrating(folder):
    with StoreReader(folder / "data") as store:
        return not store.db.has_blocks or store.state(MIGRATING)


@pytest.fixture(scope="module", params=["as it is", "sealed"])
def upgraded(request, release, tmp_path_factory):
    """A copy that today's daemon has logged to, and what it said meanwhile."""
    folder = shutil.copytree(release, tmp_path_factory.mktemp("upgraded") / "copy")
    if request.param == "sealed":  # it has too few records for a block of the usual size
        with pytest.MonkeyPatch.context() as monkeypatch, StoreWriter(folder / "data") as store:
            small_blocks(monkeypatch, 1)
            seal_all(store)
            assert store.db.value("SELECT count(*) FROM records") == 0
    with (
        Mosquitto(folder.parent) as broker,
        broker.subscribe() as heard,
        mast.daemon(DAQD, folder / "mast.yaml", broker) as daemon,
    ):
        wait_for(lambda: not _is_migrating(folder), "the migration")
        ends = daemon.wait_for_records(2)
        # Delivery is in order, so the backlog has come when a new record has.
        wait_for(lambda: ends[-1] in [each["end"] for each in heard.json("daqd/+/table/sec1")], "delivery")
        gone = _not_served(release, daemon, broker, heard)
        events = daemon.events()
    return types.SimpleNamespace(folder=folder, ends=ends, heard=heard, events=events, gone=gone)


def _not_served(release, daemon, broker, heard):
    wanted = {line for line in _offered(release) if line.startswith(SERVED)}
    names, requests = served.own_names(daemon), _manifest(release)["requests"]

    def has_seen_all():
        wanted.difference_update(served.topics([*heard.messages, *late.messages], names))
        for request in requests:
            kinds = (f"route {request.partition('?')[0]}", "field ", "metric ")
            if any(line.startswith(kinds) for line in wanted):
                wanted.difference_update(served.route(daemon, request, names))
        return not wanted

    # Only a late subscriber sees what is retained. What never comes is for one test to report, not for all.
    with broker.subscribe() as late, contextlib.suppress(AssertionError):
        wait_for(has_seen_all)
    return sorted(wanted)


def _manifest(release):
    return json.loads((release / "release.json").read_text())


def _offered(release):
    return set((release / "offered.txt").read_text().splitlines())


def _json_lines(text):
    return [json.loads(line) for line in text.splitlines()]


def assert_holds(new, old, where, rel=0.0):
    """All of `old` is in `new`, whose objects may have more keys."""
    if isinstance(old, dict):
        for key, value in old.items():
            assert key in new, f"{where}.{key} is gone"
            assert_holds(new[key], value, f"{where}.{key}", rel)
    elif isinstance(old, list):
        assert len(new) == len(old), where
        for index, value in enumerate(old):
            assert_holds(new[index], value, f"{where}[{index}]", rel)
    elif rel and isinstance(old, float):
        assert new == pytest.approx(old, rel=rel, abs=1e-9), where
    else:
        assert repr(new) == repr(old), where  # 1 is not 1.0 to InfluxDB


def assert_exports(release, folder):
    manifest = _manifest(release)
    for name, options in manifest["exports"].items():
        command("export", folder / "mast.yaml", *options, "--output", folder / name)
        new, old = ((place / name).read_bytes().decode() for place in (folder, release / "exports"))
        if name.endswith(".jsonl"):
            assert_holds(_json_lines(new), _json_lines(old), name)
        else:  # TOA5 has the version of the program that wrote it
            assert new == old.replace(f'"{manifest["version"]}"', f'"{daqd.__version__}"', 1), name
    for path in (release / "exports").glob("settings-*.json"):
        recipe = command("export", folder / "mast.yaml", "--settings", path.stem.removeprefix("settings-"))
        assert json.loads(recipe) == json.loads(path.read_text())


def assert_computes(release, folder, name):
    """What is computed again may differ in its last digits with numpy and the processor."""
    with contextlib.chdir(folder):
        new = command(*_manifest(release)["computed"][name])
    old = (release / "computed" / name).read_text()
    read = _json_lines if name.endswith(".jsonl") else json.loads
    new, old = read(new), read(old)
    for record in old if name.endswith(".jsonl") else ():
        del record["settings"]  # a new setting may change the digest
    assert_holds(new, old, name, rel=1e-6)


def test_its_store_exports_as_it_did(release, copy):
    assert_exports(release, copy)


def test_its_store_exports_as_it_did_once_migrated(release, copy, monkeypatch):
    small_blocks(monkeypatch, 3)
    with StoreWriter(copy / "data") as store:
        upkeep.tend(store)
        assert store.db.value("SELECT count(*) FROM blocks")
    assert not _is_migrating(copy)
    assert_exports(release, copy)


def test_its_store_exports_as_it_did_without_its_first_page(release, copy):
    with (copy / "data" / "records.sqlite").open("r+b") as file:
        file.write(bytes(1024))
    assert_exports(release, copy)


def test_its_archive_gives_the_same_records(release, copy):
    assert_computes(release, copy, "archive.jsonl")


@pytest.mark.parametrize("name", ["run.json", "certificate.json"])
def test_its_tunnel_results_load(release, copy, name):
    assert_computes(release, copy, name)


def test_its_bench_file_loads(copy):
    command("check", copy / "bench.yaml")


def test_logging_goes_on(upgraded):
    text = command("export", upgraded.folder / "mast.yaml", "--table", "sec1", "--format", "jsonl")
    assert set(upgraded.ends) <= {record["end"] for record in _json_lines(text)}
    assert not [event for event in upgraded.events if "damaged" in event["kind"]]


def test_logging_loses_nothing_old(release, upgraded):
    assert_exports(release, upgraded.folder)
    assert_computes(release, upgraded.folder, "archive.jsonl")
    events = _json_lines((release / "events.jsonl").read_text())
    assert_holds(upgraded.events[: len(events)], events, "events")


def test_its_backlog_is_delivered_and_nothing_before_it(release, upgraded):
    backlog = _json_lines((release / "backlog.jsonl").read_text())
    assert_holds(served.stored(upgraded.heard.messages)[: len(backlog)], backlog, "backlog")


def test_nothing_that_it_served_is_gone(upgraded):
    assert upgraded.gone == []


def test_nothing_that_it_installed_is_gone(release):
    old = {line for line in _offered(release) if not line.startswith(SERVED)}
    new = installed.offers((release / "plugin.py.txt").read_text())
    gone = sorted(line for line in old - new if " needs " not in line)
    demands = sorted(line for line in new - old if " needs " in line and line.partition(" needs ")[0] in old)
    assert not gone + demands, "\n".join(gone + demands)


def test_the_plugin_of_its_manual_works(release, tmp_path):
    shutil.copy(release / "plugin.py.txt", tmp_path / "daqd_json.py")
    (package := tmp_path / "daqd_json-1.dist-info").mkdir()
    (package / "METADATA").write_text("Name: daqd-json\nVersion: 1\n")
    (package / "entry_points.txt").write_text("[daqd.protocols]\njson-lines = daqd_json:JsonDriver\n")
    (tmp_path / "driver.yaml").write_text("protocol: json-lines\nfields: {speed: {scale: 2}}\n")
    path = os.pathsep.join([str(tmp_path), str(Path(daqd.__file__).parents[1])])
    done = processes.daqd(
        "decode",
        tmp_path / "driver.yaml",
        input='{"speed": 3.5}\nnoise\n',
        env=os.environ | {"PYTHONPATH": path},
    )
    assert _json_lines(done.stdout) == [{"speed": 7.0}]
