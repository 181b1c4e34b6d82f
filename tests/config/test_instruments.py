import pytest

from daqd.config.instruments import line_of
from daqd.config.ports import Line, Rs485
from daqd.errors import InputError
from tests.support.files import make_station
from tests.support.lines import MODBUS, TEXT

GILL = "port: tty, driver: gill-polar"
FAST = "port: tty, address: 2, driver: {protocol: modbus, baud: 19200, format: 8E1, fields: {x: 0}}"


def instruments(folder, *settings):
    entries = "".join(f"  {name}: {{{each}}}\n" for name, each in zip("abc", settings, strict=False))
    return make_station(folder, f"station: {{id: test}}\ninstruments:\n{entries}").instruments


@pytest.mark.parametrize(
    ("settings", "line"),
    [
        ([MODBUS], Line(9600, "8N1")),
        ([MODBUS, FAST], Line(19200, "8E1")),
        ([f"{MODBUS}, baud: 4800, echo: true", FAST], Line(4800, "8E1", echo=True)),
        ([f"{MODBUS}, rs485: true"], Line(rs485=Rs485())),
        ([f"{MODBUS}, rs485: {{rts: low, after: 2ms}}"], Line(rs485=Rs485(rts="low", after=2000))),
    ],
)
def test_a_port_takes_the_instruments_settings_and_else_the_drivers(tmp_path, settings, line, caplog):
    assert line_of(instruments(tmp_path, *settings), 0) == line
    assert not caplog.text


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ([f"{MODBUS}, baud: 4800", f"{FAST}, baud: 9600"], r":4: .*b.baud: 'a' on the same port has another"),
        (
            [FAST.replace("19200", "4800").replace(": 2", ": 1"), FAST],
            "factory baud is 19200.* 4800",
        ),
        ([MODBUS, MODBUS], "give each its own address"),
        (
            [GILL, TEXT],
            "'a' sends without being polled on the same port, and its frames can be taken for replies",
        ),
        ([f"{MODBUS}, address: 300"], "address: expected a Modbus address"),
        ([f"{MODBUS}, format: 9N1"], "such as 8N1"),
        (["port: tty, driver: file"], "for replay"),
        (["port: 'tcp://localhost:4001', driver: gill-polar"], "socket://HOST:PORT"),
        (["port: 'socket://localhost', driver: gill-polar"], "socket://HOST:PORT"),
        (["port: 'socket://localhost:1', rs485: true, driver: gill-polar"], "on the serial server"),
        ([GILL, GILL.replace("tty", "alias")], "the port of 'a' by another name"),
    ],
)
def test_mistakes_are_named(tmp_path, settings, message):
    (tmp_path / "alias").symlink_to("tty")
    with pytest.raises(InputError, match=message):
        instruments(tmp_path, *settings)


def test_two_drivers_may_read_one_instrument(tmp_path, caplog):
    instruments(tmp_path, MODBUS, MODBUS.replace("x: 0", "x: 0, y: 9"))
    assert "is sent the same request" in caplog.text


def test_a_bus_that_cannot_carry_its_polls_draws_a_warning(tmp_path, caplog):
    # 8 + 7 bytes of 10 bits at 4800 baud are 31.25 ms; with 8.02 ms of silence and 2 ms to turn, 41.3 ms.
    one = f"{MODBUS}, baud: 4800, every: 50ms"
    instruments(tmp_path, one)
    assert not caplog.text
    instruments(tmp_path, one, f"{one}, address: 2")
    assert "at 4800 baud the bus cannot carry the polls of a, b: they need 165%" in caplog.text
