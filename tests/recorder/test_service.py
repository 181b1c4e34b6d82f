"""What the daemon needs of systemd's surroundings. tests/cli/test_systemd.py has the unit itself."""

import ctypes
import os
import re
import shlex
import signal
import subprocess

import pytest

from daqd.acquire import clock
from daqd.config.shipped import shipped
from tests.support.files import write_station
from tests.support.processes import DAQD, running


@pytest.mark.parametrize("is_journal", [True, False])
def test_each_line_for_the_journal_has_its_priority(tmp_path, is_journal):
    """The prefixes are those of sd-daemon(3): 3 for an error, and 4 for a warning."""
    lines = []
    for text in ("storage: {keep_raw: 12m}", "tabels: {}\nchanels: {}"):
        config = write_station(tmp_path, "station: {id: hill}\n" + text)
        with (log := tmp_path / "log").open("w") as stream:
            status = (log if is_journal else config).stat()
            environment = os.environ | {"JOURNAL_STREAM": f"{status.st_dev}:{status.st_ino}"}
            subprocess.run([*DAQD, "check", config], stderr=stream, env=environment)
        lines += log.read_text().splitlines()
    prefixes = [line.partition(str(config))[0] for line in lines]
    assert prefixes == (["<4>", "<3>", "<3>"] if is_journal else ["", "", ""])


def test_a_reload_needs_no_program_but_the_shell():
    line = re.search(r"(?m)^ExecReload=(.*)", (shipped("systemd") / "daqd.service").read_text())[1]
    # Under nohup the signal would be ignored.
    with running(["sleep", "60"], preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL)) as main:
        command = shlex.split(line.replace("${MAINPID}", str(main.pid)))
        subprocess.run(command, env={"PATH": "/nowhere"}, check=True)
        assert main.wait(30) == -signal.SIGHUP


@pytest.mark.parametrize(("answer", "synced"), [(0, True), (1, True), (5, False), (-1, False)])
def test_a_clock_that_may_not_be_asked_is_not_synchronised(monkeypatch, caplog, answer, synced):
    """adjtimex(2) gives 0 to 4 for a synchronised clock, 5 for any other, and -1 when it is refused."""
    monkeypatch.setattr(ctypes.pythonapi, "adjtimex", lambda _: answer)
    clock._explain_refusal.cache_clear()
    assert [clock.Clock().synced() for _ in range(2)] == [synced, synced]
    assert caplog.text.count("may not ask the kernel") == (answer < 0)
