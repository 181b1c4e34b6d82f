import re
import sys
from pathlib import Path
from typing import Annotated

import typer

from daqd.cli.arguments import Config
from daqd.config.shipped import shipped
from daqd.errors import InputError

_STATE = Path("/var/lib/daqd")
_HIDDEN = ("/home", "/root", "/run/user", "/tmp", "/var/tmp")


def systemd(
    config: Config,
    root: Annotated[
        Path, typer.Option(metavar="FOLDER", help="Write under this folder, as for a card's image.")
    ] = Path("/"),
) -> None:
    """Install the files that run a station, or an office's collector, as a systemd service."""
    from daqd.office.settings import is_office, storage_folder
    from daqd.station.load import load_station
    from daqd.station.partial import PartialStation

    config = config.absolute()
    office = is_office(config)
    storage = storage_folder(config) if office else load_station(config, offline=True).storage.path
    if not storage.is_relative_to(_STATE):
        advised = _STATE / "office" if office else _STATE
        raise InputError(
            f"{config}: the service may write only to {_STATE}; set storage: {{path: {advised}}}"
        )
    for name, folder in ({} if office else PartialStation(config).output_folders()).items():
        if not folder.is_relative_to(_STATE):
            print(
                f"warning: the service cannot write to {folder}; give the output '{name}' a path in {_STATE},"
                " or add ReadWritePaths= with `systemctl edit daqd`",
                file=sys.stderr,
            )
    for path in (config.resolve(), Path(sys.prefix), Path(sys.executable).resolve()):
        if any(path.is_relative_to(folder) for folder in _HIDDEN):
            print(f"warning: the service cannot see {path}; move it to /etc or /opt", file=sys.stderr)

    source = shipped("systemd")
    service, verb = ("daqd-office", "collect") if office else ("daqd", "run")
    command = f"ExecStart={_quote(sys.executable)} -m daqd {verb} {_quote(str(config))}"
    unit = re.sub(r"(?m)^ExecStart=.*", lambda _: command, (source / "daqd.service").read_text())
    files = {
        f"etc/systemd/system/{service}.service": _for_office(unit) if office else unit,
        "etc/sysusers.d/daqd.conf": (source / "daqd.sysusers").read_text(),
    }
    if not office:
        files["etc/daqd/70-daqd.rules.example"] = (source / "70-daqd.rules").read_text()
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
        print(f"wrote {root / name}")
    (root / "etc/daqd/credentials").mkdir(mode=0o700, parents=True, exist_ok=True)
    print(f"now run: systemd-sysusers && systemctl daemon-reload && systemctl enable --now {service}")


def _for_office(unit: str) -> str:
    """A collector has no ports, no archive and no reload."""
    unit = re.sub(r"(?m)^(#.*\n)*(ExecReload|SupplementaryGroups|RuntimeDirectory\w*)=.*\n", "", unit)
    unit = re.sub(r"(?m)^(#.*\n)*LimitRTPRIO=.*", "RestrictRealtime=yes", unit)
    return re.sub(r"(?m)^Description=.*", "Description=daqd: the office's collector", unit)


def _quote(word: str) -> str:
    """As systemd.service(5) reads a command line."""
    escaped = re.sub(r'[\\"]', r"\\\g<0>", word).replace("\n", r"\n")
    return '"' + re.sub(r"[%$]", r"\g<0>\g<0>", escaped) + '"'


def register(app: typer.Typer) -> None:
    app.command()(systemd)
