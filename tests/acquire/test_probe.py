import asyncio
import contextlib
import termios
from types import SimpleNamespace

import pytest

from daqd.acquire.probe import listing
from daqd.acquire.probe.scan import Scanner
from daqd.config.ports import Line
from daqd.protocols.registry import scans
from tests.support.far_ends import DatagramEnd
from tests.support.files import make_station, write_station
from tests.support.lines import MODBUS, Units, register_reply
from tests.support.processes import daqd

GILL = b"\x02Q,229,002.74,M,00,\x0316\r\n"  # from the WindSonic's manual
CUP = "{protocol: modbus, baud: 9600, format: 8N1, every: 20ms, fields: {speed: {register: 0, scale: 0.1}}}"


async def probe(rig, *arguments, code=0):
    (rig.folder / "cup.yaml").write_text(CUP)
    return await asyncio.to_thread(daqd, "probe", *arguments, code=code, cwd=rig.folder)


def baud_is(rig, speed):
    return termios.tcgetattr(rig.far.slave)[4] == speed


def pasted(rig, output):
    return make_station(rig.folder, "station: {id: test}\n" + output.partition("station file:")[2])


@pytest.fixture
async def sonic(rig):
    """It talks at 19200 baud, and at any other rate is noise."""

    async def talk():
        while True:
            await asyncio.sleep(0.05)
            with contextlib.suppress(BlockingIOError):
                rig.far.write(GILL if baud_is(rig, termios.B19200) else b"\xf8\x80\x00\xfe\x9e" * 100)

    task = asyncio.create_task(talk())
    yield
    task.cancel()


async def test_bytes_are_shown_beside_values_and_the_lines_printed_load(rig):
    rig.far.answer = lambda request: bytes.fromhex("01 03 02 00 56 38 7A")  # a Renke cup's reply
    output = (await probe(rig, "tty", "--driver", "cup.yaml", "--baud", 4800, "--timeout", "5s")).stdout
    assert "> 01 03 00 00 00 01 84 0A" in output
    assert "< 01 03 02 00 56 38 7A" in output
    assert output.count("speed 8.6 m/s") >= 3
    station = pasted(rig, output)
    assert (station.instruments["cup"].baud, station.instruments["cup"].port) == (4800, str(rig.far.link))
    assert station.channels["speed"].quantity == "wind_speed"


async def test_listening_finds_the_baud_rate_and_the_driver_and_sends_nothing(rig, sonic):
    output = (await probe(rig, "tty", "--scan", "--format", "8N1", "--timeout", "1s")).stdout
    assert "< <STX>Q,229,002.74,M,00,<ETX>16<CR><LF>" in output
    command = output.splitlines()[-1].split()
    assert command[3:7] == ["--driver", "gill-polar", "--baud", "19200"]
    output = (await probe(rig, *command[2:])).stdout
    assert "direction 229 °" in output
    assert pasted(rig, output).channels["direction"].speed == "speed"
    assert rig.far.requests == []


async def test_listening_names_the_driver_of_datagrams_with_no_line_end(rig):
    async with DatagramEnd(talks=True) as far:
        probing = asyncio.create_task(probe(rig, far.port, "--timeout", "2s"))
        while not probing.done():
            far.write(GILL.rstrip())
            await asyncio.sleep(0.02)
    assert "can be read by: gill-polar" in probing.result().stdout


async def test_a_scan_finds_the_baud_rate_with_read_requests(rig):
    rig.far.answer = lambda request: baud_is(rig, termios.B19200) and register_reply(request, 86)
    arguments = "tty", "--driver", "cup.yaml", "--scan", "--address", 7, "--format", "8N1", "--timeout", "1s"
    output = (await probe(rig, *arguments)).stdout
    assert "address 7 at 19200 baud, 8N1: register 0 holds 86" in output
    cup = pasted(rig, output).instruments["cup"]
    assert (cup.baud, cup.address) == (19200, "7")
    assert {request[1] for request in rig.far.requests} == {3}


async def test_a_scan_finds_every_address_even_a_slow_one(rig):
    Units(rig.far, {2: 0.001, 5: 0.15, 9: 0.001})
    scanner = Scanner(str(rig.far.link), scans()["modbus"], 0.05, print)
    found = await scanner.search([Line()], [str(unit) for unit in range(1, 21)], None)
    assert [(each.address, each.says) for each in found] == [
        (str(unit), f"register 0 holds {unit}") for unit in (2, 5, 9)
    ]


async def test_echo_is_named(rig):
    rig.far.answer = lambda request: request
    arguments = "tty", "--protocol", "modbus", "--address", 1, "--baud", 9600, "--format", "8N1"
    assert "local echo" in (await probe(rig, *arguments, "--timeout", "1s", code=1)).stderr


async def test_each_instrument_of_a_station_is_tried(rig):
    Units(rig.far, {1: 0.001})
    instruments = f"a: {{{MODBUS}, every: 20ms, timeout: 5s}}, b: {{driver: gill-polar, port: absent}}"
    write_station(rig.folder, f"station: {{id: test}}\ninstruments: {{{instruments}}}")
    done = await probe(rig, "station.yaml", code=1)
    assert "x 1\n" in done.stdout
    assert "there is no such device\nno good reading from b" in done.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--scan", "need a PORT"),
        ("tty --driver gill-poler", "did you mean 'gill-polar'"),
        ("tty --driver cup.yaml --address 0", "expected a Modbus address"),
    ],
)
async def test_wrong_arguments_are_refused(rig, arguments, message):
    assert message in (await probe(rig, *arguments.split(), code=2)).stderr


def test_ports_are_listed_by_their_lasting_names(tmp_path, monkeypatch):
    device, link = tmp_path / "ttyUSB0", tmp_path / "serial" / "by-id" / "usb-FTDI_A1"
    device.touch()
    link.parent.mkdir(parents=True)
    link.symlink_to(device)
    port = SimpleNamespace(device=str(device), name="ttyUSB0", description="FT232R USB UART")
    monkeypatch.setattr(listing, "_LINKS", tmp_path / "serial")
    monkeypatch.setattr(listing.list_ports, "comports", lambda: [port])
    assert list(listing.describe_ports()) == [f"{link}  {device}, FT232R USB UART"]


async def test_a_pause_that_is_needed_is_found(rig):
    deaf_until = [0.0]

    def answer(request):
        if (now := asyncio.get_running_loop().time()) < deaf_until[0]:
            return None
        deaf_until[0] = now + 0.08
        return register_reply(request, 7)

    rig.far.answer = answer
    (rig.folder / "deaf.yaml").write_text("{protocol: modbus, fields: {a: 0, b: 20}}")
    done = await probe(rig, "tty", "--driver", "deaf.yaml", "--count", 1)
    assert pasted(rig, done.stdout).instruments["deaf"].pause >= 80_000
