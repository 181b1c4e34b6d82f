"""Opens local and network ports. Each is a file descriptor that the event loop reads."""

import asyncio
import contextlib
import errno
import fcntl
import os
import socket
import termios

import serial
from serial.rs485 import RS485Settings

from daqd.acquire.telnet import Telnet, escape
from daqd.config.addresses import Address
from daqd.config.ports import Line, kernel_delay, network_address
from daqd.errors import RunError

CONNECT_TIMEOUT = 10.0
_CHUNK = 4096
# A server that vanishes without a word is given up after about 30 s.
_KEEPALIVE = {"TCP_KEEPIDLE": 15, "TCP_KEEPINTVL": 5, "TCP_KEEPCNT": 3, "TCP_USER_TIMEOUT": 30_000}


class PortError(RunError):
    """The port cannot be opened, or has gone. The message does not name it."""


class PortBarred(PortError):
    """The device is there, but someone must act before it can be used."""


class HungUp(PortError):
    """The far end has ended the connection."""


class Port:
    _hang_up = "the device has gone"

    def __init__(self, fd: int) -> None:
        self.fd = fd

    def read(self) -> bytes:
        """What has come, which may be nothing."""
        try:
            if data := os.read(self.fd, _CHUNK):
                return data
        except BlockingIOError:
            return b""
        except OSError as error:
            raise self._failure(error) from None
        raise self._failure(OSError(errno.EIO, ""))

    def write(self, data: bytes) -> None:
        try:
            with contextlib.suppress(BlockingIOError):
                if os.write(self.fd, data) == len(data):
                    return
        except OSError as error:
            raise self._failure(error) from None
        raise PortError("it takes no more bytes")

    def close(self) -> None:
        raise NotImplementedError

    def _failure(self, error: OSError) -> PortError:
        return PortError(self._hang_up if error.errno in (errno.EIO, errno.ENODEV) else reason(error))


class _Device(Port):
    def __init__(self, path: str, line: Line) -> None:
        # A pseudo-terminal has 8 bits and no parity, and refuses to be set otherwise a second time.
        pseudo = os.path.realpath(path).startswith("/dev/pts/")
        bits, parity = (8, "N") if pseudo else (int(line.format[0]), line.format[1])
        try:
            self._serial = serial.Serial(None, line.baud, bits, parity, int(line.format[2]), exclusive=True)
            self._serial.dtr, self._serial.rts = line.dtr is not False, line.rts is not False
            self._serial.port = path
            self._serial.open()
        except (OSError, termios.error, ValueError) as error:
            raise _why_not_open(error, line) from None
        super().__init__(self._serial.fileno())
        try:
            self._set_up(line, pseudo)
        except (OSError, termios.error, ValueError) as error:
            self.close()
            no_rs485 = isinstance(error, ValueError)
            raise PortError(
                "its driver has no RS-485 mode; USB adapters need no 'rs485'" if no_rs485 else self._hang_up
            ) from None

    def _set_up(self, line: Line, pseudo: bool) -> None:
        if rs485 := line.rs485:
            high = rs485.rts == "high"
            # pyserial cuts to whole milliseconds, which a rounding error would make one too few.
            before, after = ((kernel_delay(delay) + 0.5) / 1000 for delay in (rs485.before, rs485.after))
            self._serial.rs485_mode = RS485Settings(high, not high, line.echo, before, after)
        settings = termios.tcgetattr(self.fd)
        # A byte with a parity or framing error then reads as NUL, not as another digit.
        settings[0] = settings[0] & ~termios.IGNPAR | termios.INPCK
        settings[6][termios.VMIN] = 1  # so that an empty read can only mean a hang-up
        termios.tcsetattr(self.fd, termios.TCSANOW, settings)
        if not pseudo:  # where it would outlive a killed daemon
            fcntl.ioctl(self.fd, termios.TIOCEXCL)

    def close(self) -> None:
        with contextlib.suppress(OSError, termios.error):
            if self._serial.out_waiting:  # closing would wait for them, for up to 30 s
                self._serial.reset_output_buffer()
        with contextlib.suppress(OSError):
            self._serial.close()


class Connection(Port):
    _hang_up = "the server closed the connection"

    def __init__(self, connection: socket.socket) -> None:
        super().__init__(connection.fileno())
        self._connection = connection

    def close(self) -> None:
        self._connection.close()

    def _failure(self, error: OSError) -> PortError:
        ended = error.errno in (errno.EIO, errno.ECONNRESET, errno.EPIPE)
        return HungUp(self._hang_up) if ended else PortError(reason(error))


class _Rfc2217(Connection):
    def __init__(self, connection: socket.socket, line: Line) -> None:
        super().__init__(connection)
        self._telnet = Telnet(line)

    async def negotiate(self) -> None:
        loop = asyncio.get_running_loop()
        try:
            async with asyncio.timeout(CONNECT_TIMEOUT / 2):
                while self._telnet.baud is None:
                    self._answer()
                    if not (data := await loop.sock_recv(self._connection, _CHUNK)):
                        raise PortError(f"{self._hang_up}; its port may be missing or busy")
                    self._telnet.feed(data)
        except TimeoutError:
            raise PortError("the server does not answer RFC 2217; try socket://") from None
        self._answer()

    def read(self) -> bytes:
        data = self._telnet.feed(super().read())
        self._answer()
        return data

    def write(self, data: bytes) -> None:
        super().write(escape(data))

    def _answer(self) -> None:
        if refusal := self._telnet.refusal:
            raise PortError(refusal)
        if outgoing := self._telnet.outgoing:
            self._telnet.outgoing = b""
            super().write(outgoing)


async def open_port(name: str, line: Line) -> Port:
    """Raises PortError. It holds up nothing else, however slow the device or the network."""
    if address := network_address(name):
        try:
            return await _connect(address, line)
        except OSError as error:
            raise PortError(reason(error)) from None
    if not os.path.exists(name) and os.access(os.path.dirname(name), os.X_OK):
        raise PortError("there is no such device")  # spares a thread for each retry
    opening = asyncio.get_running_loop().run_in_executor(None, _Device, name, line)
    try:
        return await asyncio.shield(opening)
    except asyncio.CancelledError:
        opening.add_done_callback(_close_unwanted)
        raise


def _close_unwanted(opening: asyncio.Future[_Device]) -> None:
    if not opening.exception():
        opening.result().close()


async def _connect(address: Address, line: Line) -> Port:
    loop = asyncio.get_running_loop()
    failure = OSError(errno.EHOSTUNREACH, "")
    for family, kind, _, _, target in await loop.getaddrinfo(
        address.host, address.port, type=socket.SOCK_STREAM
    ):
        with contextlib.ExitStack() as cleanup:
            try:
                connection = cleanup.enter_context(socket.socket(family, kind))
                tune(connection)
                async with asyncio.timeout(CONNECT_TIMEOUT):
                    await loop.sock_connect(connection, target)
            except OSError as error:
                failure = error
                continue
            port = _Rfc2217(connection, line) if address.scheme == "rfc2217" else Connection(connection)
            if isinstance(port, _Rfc2217):
                await port.negotiate()
            cleanup.pop_all()
            return port
    raise failure


def tune(connection: socket.socket) -> None:
    connection.setblocking(False)
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    for option, value in _KEEPALIVE.items():
        if hasattr(socket, option):
            connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, option), value)


def reason(error: OSError) -> str:
    if isinstance(error, socket.gaierror):
        return f"the host's name cannot be looked up ({error.strerror})"
    return os.strerror(error.errno or errno.ETIMEDOUT).lower()


def _why_not_open(error: Exception, line: Line) -> PortError:
    match getattr(error, "errno", None):
        case errno.ENOENT | errno.ENODEV | errno.ENXIO:
            return PortError("there is no such device")
        case errno.EACCES:
            return PortBarred(
                "permission denied; add this user to the 'dialout' group"
                " (sudo usermod -aG dialout USER), then log in again"
            )
        case errno.EBUSY | errno.EAGAIN:
            return PortBarred("it is busy: another program, or another daqd, has it open")
        case int() as number if number != errno.EISDIR:
            return PortError(os.strerror(number).lower())
    if isinstance(error, serial.SerialException):
        return PortBarred("it is not a serial port")
    return PortBarred(f"it cannot be set to {line.baud} baud, {line.format}")
