import errno
import os
import sys
import termios

import pytest
import serial
from hypothesis import given
from hypothesis import strategies as st

from daqd.acquire.ports import PortError, open_port
from daqd.acquire.telnet import Telnet, escape
from daqd.config.ports import Line, Rs485
from tests.support.servers import free_port


async def refusal(port, line=None):
    with pytest.raises(PortError) as caught:
        await open_port(str(port), line or Line())
    return str(caught.value)


async def test_a_port_is_opened_exclusively(rig):
    port = await open_port(str(rig.far.link), Line())
    assert "busy" in await refusal(rig.far.link)
    port.close()
    (await open_port(str(rig.far.link), Line())).close()


async def test_a_port_is_set_up_and_parity_errors_are_not_passed_as_data(rig):
    for _ in range(2):  # a pseudo-terminal refuses parity only the second time
        port = await open_port(str(rig.far.link), Line(19200, "7E2"))
        inputs, _, control, _, speed, _, _ = termios.tcgetattr(rig.far.slave)
        port.close()
        assert speed == termios.B19200
        assert control & termios.CSTOPB
        assert inputs & (termios.INPCK | termios.IGNPAR) == termios.INPCK


async def test_permission_denied_names_the_dialout_group(rig, monkeypatch):
    if os.geteuid() == 0:  # root may open anything

        def deny(path, *_):
            raise PermissionError(errno.EACCES, "Permission denied", path)

        monkeypatch.setattr(os, "open", deny)
    os.chmod(rig.far.link, 0)
    assert "'dialout' group" in await refusal(rig.far.link)


async def test_other_refusals_say_why(rig, tmp_path):
    (tmp_path / "file").touch()
    descriptors = len(os.listdir("/proc/self/fd"))
    assert await refusal(tmp_path / "file") == await refusal(tmp_path) == "it is not a serial port"
    assert await refusal(tmp_path / "absent" / "tty") == "there is no such device"
    assert "no RS-485 mode" in await refusal(rig.far.link, Line(rs485=Rs485()))
    assert len(os.listdir("/proc/self/fd")) == descriptors
    assert await refusal(f"socket://127.0.0.1:{free_port()}") == "connection refused"


async def test_rs485_settings_reach_the_kernel(rig, monkeypatch):
    """No UART is at hand, so the ioctl is caught. The layout is the kernel's `struct serial_rs485`."""
    ioctl, calls = serial.serialposix.fcntl.ioctl, []

    def catch(fd, request, *rest):
        if request not in (0x542E, 0x542F):  # TIOCGRS485, TIOCSRS485
            return ioctl(fd, request, *rest)
        return calls.append(list(rest[0][:3]))

    monkeypatch.setattr(serial.serialposix.fcntl, "ioctl", catch)
    (await open_port(str(rig.far.link), Line(rs485=Rs485(rts="low", before=2000, after=29_000)))).close()
    enabled, rts_after_send = 1, 4
    assert calls[-1] == [enabled | rts_after_send, 2, 29]


@given(st.lists(st.binary(), max_size=5), st.integers(1, 9))
def test_telnet_commands_are_taken_out_of_the_data_however_it_is_cut(pieces, size):
    line_state = b"\xff\xfa\x2c\x6a\xff\xff\xff\xf0"
    stream = (line_state + b"\xff\xf1" + b"\xff\xfb\x01").join(map(escape, pieces))
    telnet = Telnet(Line())
    chunks = [stream[at : at + size] for at in range(0, len(stream), size)]
    assert b"".join(map(telnet.feed, chunks)) == b"".join(pieces)


@pytest.mark.parametrize(("dtr", "rts"), [(None, False), (False, None)])
async def test_dtr_and_rts_reach_the_kernel(rig, monkeypatch, dtr, rts):
    """A pseudo-terminal has neither, so the ioctl is caught."""
    ioctl, levels = serial.serialposix.fcntl.ioctl, {}

    def catch(fd, request, *rest):
        if request not in (termios.TIOCMBIS, termios.TIOCMBIC):
            return ioctl(fd, request, *rest)
        return levels.update({int.from_bytes(rest[0], sys.byteorder): request == termios.TIOCMBIS})

    monkeypatch.setattr(serial.serialposix.fcntl, "ioctl", catch)
    (await open_port(str(rig.far.link), Line(dtr=dtr, rts=rts))).close()
    assert levels == {termios.TIOCM_DTR: dtr is None, termios.TIOCM_RTS: rts is None}


@pytest.mark.parametrize(("delay", "taken"), [(500, "1ms"), (1500, "2ms"), (250_000, "100ms")])
def test_an_rs485_delay_that_linux_cannot_keep_is_named(delay, taken):
    assert [(each.message.rpartition(" ")[2], each.warning) for each in Rs485(after=delay).problems()] == [
        (taken, True)
    ]
    assert not list(Rs485(before=100_000, after=1000).problems())
