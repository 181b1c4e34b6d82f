import gzip
import json

import pytest

from daqd.config.catalogue import catalogue
from tests.support.processes import daqd

GOOD, FAULT = "\x02Q,229,002.74,M,00,\x0316", "\x02A,,,M,04,\x0324"
REPLY = "02 03 02 00 25 3D 9F"


def objects(done):
    return [json.loads(line) for line in done.stdout.splitlines()]


def test_decode_prints_good_frames_and_counts_the_others():
    done = daqd("decode", "gill-polar", input=f"WINDSONIC\r\n{GOOD}\r\n{GOOD[:-1]}7\r\n{FAULT}")
    assert objects(done) == [
        {"speed": 2.74, "direction": 229, "status": 0},
        {"speed": None, "direction": None, "status": 4},
    ]
    assert done.stderr.startswith("2 good frame(s), 2 bad; the last bad one: wrong checksum")


def test_decode_names_the_way_to_read_frames_without_checksums():
    assert "require_checksum" in daqd("decode", "gill-polar", input=GOOD[:-2], code=2).stderr
    assert objects(daqd("decode", "gill-polar", "--no-require-checksum", input=GOOD[:-2]))[0]["speed"] == 2.74


def test_decode_takes_binary_frames_raw_or_in_hexadecimal(tmp_path):
    (tmp_path / "raw.gz").write_bytes(gzip.compress(bytes.fromhex(REPLY) * 2))
    assert objects(daqd("decode", "dfrobot-sen0483", tmp_path / "raw.gz")) == [{"speed": 3.7}] * 2
    assert objects(daqd("decode", "dfrobot-sen0483", input=f"{REPLY}\n{REPLY}")) == [{"speed": 3.7}] * 2
    assert "from unit 2" in daqd("decode", "dfrobot-sen0483", "--address", 3, input=REPLY, code=2).stderr


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_decode_reads_text_as_windows_saves_it(tmp_path, encoding):
    (tmp_path / "saved.log").write_text("T= 22.6 'C\r\n", encoding)
    assert objects(daqd("decode", "vaisala-ascii", tmp_path / "saved.log")) == [{"temperature": 22.6}]


def test_decode_names_a_missing_file(tmp_path):
    assert "absent.log: No such file" in daqd("decode", "nmea", tmp_path / "absent.log", code=2).stderr


def test_drivers_lists_searches_and_describes():
    assert {entry["name"] for entry in json.loads(daqd("drivers", "--json").stdout)} == set(catalogue())
    found = daqd("drivers", "HMP155").stdout
    assert "vaisala-ascii" in found and "gill" not in found
    described = daqd("drivers", "vaisala-hmp110").stdout
    assert all(fact in described for fact in ("19200 8N2", "at address 240", "dew_point", "real frames"))


def test_drivers_names_the_line_of_an_example_that_fails(tmp_path):
    (path := tmp_path / "mine.yaml").write_text(
        "protocol: text\nfields: [a]\nabout:\n  title: Mine\n  examples:\n"
        "    - {origin: built, frame: '1', values: {a: 2}}\n"
    )
    assert daqd("drivers", path, code=2).stderr == f"{path}:6: about.examples[0]: a: expected 2, got 1\n"
