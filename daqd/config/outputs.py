"""The `outputs` section."""

import importlib.util
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, ClassVar, Literal

from msgspec import Meta

from daqd.config.addresses import Address, parse_address
from daqd.schema import Delay, Duration, Hidden, Name, Parsed, Problem, Secret, Settings
from daqd.times import SECOND


def _parse_broker(text: str) -> Address:
    if (address := parse_address(text, {"mqtt": 1883, "mqtts": 8883})).path:
        raise ValueError("expected nothing after the port; 'prefix' sets the start of the topics")
    return address


def _parse_database_server(text: str) -> Address:
    return parse_address(text, {"http": 80, "https": 443})


def _parse_prefix(text: str) -> str:
    if not re.fullmatch(r"[\w.-]+(/[\w.-]+)*", text) or len(text) > 200:
        raise ValueError("expected words of letters, digits, '_', '.' and '-', with '/' between them")
    return text


def _parse_token(text: str) -> Hidden:
    # It goes into a header, and the HTTP library would quote a malformed one in its error.
    if not re.fullmatch(r"[ -~]+", text.strip()):
        raise ValueError("expected one line of ASCII text, not empty")
    return Hidden(text.strip())


def _parse_apprise_url(text: str) -> Hidden:
    if not re.match(r"\w{1,32}://\S", text.strip()):
        # Not "expected ...": such a message is completed with the text, which holds a password or a token.
        raise ValueError("this is no Apprise URL, such as mailtos://USER:PASSWORD@example.org")
    return Hidden(text.strip())


Prefix = Annotated[str, Parsed("topic prefix", _parse_prefix)]


class Output(Settings, frozen=True, kw_only=True):
    """Each type of output has its own subclass."""

    takes_events: ClassVar[bool] = True

    tables: tuple[Name, ...] | None = None
    """The tables that it gets. Default: all."""

    @property
    def type(self) -> str:
        return next(tag for tag, kind in OUTPUT_TYPES.items() if isinstance(self, kind))

    @property
    def target(self) -> str:
        """Where it delivers to, fit for a log."""
        raise NotImplementedError

    @property
    def is_metered(self) -> bool:
        return False

    def takes(self, table: str) -> bool:
        return self.tables is None or table in self.tables

    def secrets(self) -> list[str]:
        return []


class ServerOutput(Output, frozen=True, kw_only=True):
    url: Address
    username: str | None = None
    """The login, unless the URL has it."""
    password: Secret | None = None
    """Best given as `"${VARIABLE}"`."""
    ca: Path | None = None
    """For TLS: a PEM file with the authority that signed the server's certificate. Default: the system's."""
    certificate: Path | None = None
    """For TLS: a PEM file with this station's certificate, if the server asks for one."""
    key: Path | None = None
    """The certificate's unencrypted key, unless it is in the same file."""
    timeout: Duration = 30 * SECOND
    """How long to wait for an answer before trying again."""
    metered: bool = False
    """The link is paid by the megabyte: no live values unless asked for, health when it changes and hourly,
    long keep-alives and patient retries."""

    @property
    def is_metered(self) -> bool:
        return self.metered

    @property
    def target(self) -> str:
        return str(self.url)

    @property
    def login(self) -> tuple[str | None, str | None]:
        password = self.password or self.url.password
        username = self.url.username.text if self.url.username else self.username
        return username, password.text if password else None

    def secrets(self) -> list[str]:
        return [password] if (password := self.login[1]) else []

    def problems(self) -> Iterator[Problem]:
        for key in ("username", "password"):
            if getattr(self, key) and getattr(self.url, key):
                yield Problem((key,), "the URL has one too; give it once")
        if self.login[1] and not self.login[0]:
            yield Problem((), "a password needs a 'username'")
        if self.key and not self.certificate:
            yield Problem(("key",), "a key needs a 'certificate'")
        for key in ("ca", "certificate", "key"):
            if (path := getattr(self, key)) and not self.url.tls:
                yield Problem((key,), f"this is for TLS, so start the URL with {self.url.scheme}s://")
            elif path and not os.path.isfile(path):
                # Only a warning: logging must start without it, and delivery begins once it is there.
                yield Problem((key,), f"there is no file {path}", warning=True)


class MqttOutput(ServerOutput, frozen=True, kw_only=True):
    url: Annotated[Address, Parsed("URL", _parse_broker)]
    """`mqtt://HOST:PORT`, or `mqtts://` for TLS. The ports default to 1883 and 8883."""
    prefix: Prefix = "daqd"
    """What the topics start with, before the station's id."""
    live: Delay | Literal["off"] | None = None
    """How often each channel's newest sample is published: 0 for every reading, or `off`. Default: 1 s, or
    `off` if `metered`."""
    latest: bool = False
    """Publish each table's current record to `latest/TABLE` too, ahead of any backlog."""
    retain: bool = True
    """`false` retains nothing. A broker that refuses the retained will is noticed without this."""
    resend: bool = False
    """Number the records and events, and send again those that the office asks for."""
    home_assistant: bool | Prefix = False
    """Announce the sensors to Home Assistant: `true`, or its discovery prefix if not `homeassistant`."""
    protocol: Literal["5", "3.1.1"] = "5"
    """The MQTT version. With 3.1.1 a broker cannot tell that it refused a message."""
    client_id: str | None = None
    """Default: `daqd-STATION-OUTPUT`."""

    @property
    def live_every(self) -> int | None:
        if self.live is None:
            return None if self.metered else SECOND
        return None if self.live == "off" else self.live

    @property
    def on_aws(self) -> bool:
        return bool(re.search(r"\.iot\.[\w-]+\.amazonaws\.com(\.cn)?\.?$", self.url.host.lower()))

    def problems(self) -> Iterator[Problem]:
        yield from super().problems()
        # The longest topic is PREFIX/STATION/table/TABLE, and a name has up to 64 characters.
        if self.on_aws and (self.prefix.count("/") > 3 or len(self.prefix.encode()) > 110):
            message = (
                "AWS IoT takes topics of up to 7 slashes and 256 bytes, which this leaves little room for"
            )
            yield Problem(("prefix",), message, warning=True)


class InfluxOutput(ServerOutput, frozen=True, kw_only=True):
    url: Annotated[Address, Parsed("URL", _parse_database_server)]
    """`http://HOST:PORT` or `https://`, with a path if the server is behind a proxy."""
    version: Literal[1, 2, 3] = 2
    """The server's major version."""
    database: str | None = None
    """For versions 1 and 3. In version 1 it must exist."""
    retention_policy: str | None = None
    """For version 1. Default: the database's own."""
    org: str | None = None
    """For version 2."""
    bucket: str | None = None
    """For version 2. In version 3 it is another word for `database`."""
    token: Annotated[Hidden, Parsed("secret", _parse_token)] | None = None
    """For versions 2 and 3. Best given as `"${VARIABLE}"`."""

    def secrets(self) -> list[str]:
        return super().secrets() + ([self.token.text] if self.token else [])

    def problems(self) -> Iterator[Problem]:
        yield from super().problems()
        versions = {"database": (1, 3), "retention_policy": (1,), "org": (2, 3), "bucket": (2, 3)}
        misplaced = [key for key in versions if getattr(self, key) and self.version not in versions[key]]
        for key in misplaced:
            choices = " or ".join(f"'version: {version}'" for version in versions[key])
            yield Problem((key,), f"this needs {choices}, and the version is {self.version}")
        if self.database and self.bucket and not misplaced:
            yield Problem(("bucket",), "expected either 'database' or 'bucket'")
        required = {1: ["database"], 2: ["org", "bucket"], 3: [] if self.bucket else ["database"]}
        for key in required[self.version]:
            if not getattr(self, key) and not misplaced:
                yield Problem((), f"the setting '{key}' is required for InfluxDB version {self.version}")
        if self.token and self.login[0]:
            yield Problem(("token",), "expected either a token or a username and password")
        elif self.version == 2 and self.login[0]:
            # Only a warning: VictoriaMetrics, or a proxy before the server, does take a password.
            message = "InfluxDB 2 takes only a 'token', and refuses a username; for 1.x set 'version: 1'"
            yield Problem((), message, warning=True)


class FilesOutput(Output, frozen=True, kw_only=True):
    takes_events: ClassVar[bool] = False

    path: Path
    """The folder that gets a file for each table and day. A relative path starts at the station file."""
    format: Literal["csv", "toa5"] = "csv"
    """CSV as `daqd export` prints it, or Campbell Scientific's TOA5."""

    @property
    def target(self) -> str:
        return str(self.path)


class NotifyOutput(Output, frozen=True, kw_only=True):
    """Tells people of the station's alarms and problems. With `tables`, only of the alarms in those."""

    urls: Annotated[tuple[Annotated[Hidden, Parsed("secret", _parse_apprise_url)], ...], Meta(min_length=1)]
    """Apprise's URLs, such as `mailtos://...` or `ntfy://...`. Best given as `"${VARIABLE}"`."""
    level: Literal["info", "warning", "error"] = "warning"
    """The lowest level of alarm to tell of. Problems are always told."""

    @property
    def target(self) -> str:
        return ", ".join(url.text.partition("://")[0] for url in self.urls)

    def secrets(self) -> list[str]:
        return [url.text for url in self.urls]

    def problems(self) -> Iterator[Problem]:
        if not importlib.util.find_spec("apprise"):  # only a warning: logging must start without it
            yield Problem((), "notifications need Apprise: pip install 'daqd[notify]'", warning=True)


OUTPUT_TYPES: dict[str, type[Output]] = {
    "mqtt": MqttOutput,
    "influxdb": InfluxOutput,
    "files": FilesOutput,
    "notify": NotifyOutput,
}
