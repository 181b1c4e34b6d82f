import subprocess

import pytest

from tests.support.files import write_station
from tests.support.processes import daqd
from tests.support.servers import require

STATION = "station: {id: hill}\nstorage: {path: /var/lib/daqd}\n"


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    root = tmp_path_factory.mktemp("root")
    folder = root / 'a "50%" $folder'
    folder.mkdir()
    assert "cannot see" in daqd("systemd", write_station(folder, STATION), "--root", root).stderr
    return root


def analyze(root, *arguments, service="daqd.service"):
    require("systemd-analyze")
    command = ["systemd-analyze", *arguments, root / "etc/systemd/system" / service]
    return subprocess.run(command, capture_output=True, text=True)


def test_systemd_accepts_the_installed_unit(root):
    done = analyze(root, "verify", "--recursive-errors=no")
    assert (done.returncode, done.stderr) == (0, "")


def test_the_unit_is_hardened(root):
    done = analyze(root, "security", "--offline=true", "--threshold=30")
    assert done.returncode == 0, done.stdout


def test_the_unit_names_the_station_file_and_leaves_the_ports_within_reach(root):
    lines = (root / "etc/systemd/system/daqd.service").read_text().splitlines()
    settings = dict(line.split("=", 1) for line in lines if "=" in line and not line.startswith("#"))
    assert settings["ExecStart"].endswith(r'/a \"50%%\" $$folder/station.yaml"')
    assert not settings.keys() & {"PrivateDevices", "PrivateUsers", "DeviceAllow", "ProtectClock"}
    assert (root / "etc/daqd/credentials").stat().st_mode & 0o777 == 0o700


def test_the_user_is_put_in_the_group_of_serial_ports(root):
    require("systemd-analyze")  # of the same package
    done = subprocess.run(["systemd-sysusers", "--dry-run", "--root", root], capture_output=True, text=True)
    assert done.returncode == 0 and "'daqd'" in done.stderr and "'dialout'" in done.stderr, done.stderr


def test_a_folder_that_the_service_could_not_write_is_refused(tmp_path):
    config = write_station(tmp_path, "station: {id: hill}")
    assert "/var/lib/daqd" in daqd("systemd", config, "--root", tmp_path, code=2).stderr
    assert not (tmp_path / "etc").exists()


def test_an_output_that_the_service_could_not_write_gets_a_warning(tmp_path):
    outputs = """outputs:
      outside: {type: files, path: tables}
      inside: {type: files, path: /var/lib/daqd/tables}
      broker: {type: mqtt, url: "mqtt://localhost", username: hill, password: "${NOT_SET}"}
    """
    warnings = daqd("systemd", write_station(tmp_path, STATION + outputs), "--root", tmp_path).stderr
    assert f"cannot write to {tmp_path / 'tables'}; give the output 'outside'" in warnings
    assert warnings.count("cannot write") == 1


def test_a_collector_gets_a_service_of_its_own(tmp_path):
    login = 'broker: {url: "mqtt://localhost", username: office, password: "${NOT_SET}"}'
    config = write_station(tmp_path, f"office: {{}}\n{login}\nstorage: {{path: /var/lib/daqd/office}}")
    assert "enable --now daqd-office" in daqd("systemd", config, "--root", tmp_path).stdout
    (unit,) = (tmp_path / "etc/systemd/system").iterdir()
    assert f' collect "{config}"\n' in unit.read_text()
    assert not any(word in unit.read_text() for word in ("ExecReload", "dialout", "RuntimeDirectory", "PRIO"))
    done = analyze(tmp_path, "verify", "--recursive-errors=no", service=unit.name)
    assert (done.returncode, done.stderr) == (0, "")
