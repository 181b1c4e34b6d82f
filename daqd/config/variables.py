"""`${NAME}` in a setting: an environment variable, or else a credential's file."""

import os
import re
from pathlib import Path

CREDENTIALS = Path("/etc/daqd/credentials")
"""Where the service's credentials come from. Commands read them there, to see what the service does."""

_VARIABLE = re.compile(r"\$\{([A-Za-z_]\w*)\}")


def expand_variables(text: str, folder: Path) -> tuple[str, list[str]]:
    """The text, and the values that went into it. `folder` is the file's. Raises LookupError."""
    values = {name: _value(name, folder) for name in _VARIABLE.findall(text)}
    return _VARIABLE.sub(lambda match: values[match[1]], text), list(values.values())


def _value(name: str, folder: Path) -> str:
    if name in os.environ:
        return os.environ[name]
    hint = ""
    if given := os.environ.get("CREDENTIALS_DIRECTORY"):
        # systemd puts a prefix on the files of a folder of credentials.
        paths = [Path(given, name), Path(given, f"secret_{name}")]
        hint = ", and the service was started without that credential; a new one needs a restart"
    else:
        paths = [folder / CREDENTIALS.name / name, CREDENTIALS / name]
    for path in paths:
        try:
            return path.read_text(errors="surrogateescape").rstrip("\r\n")
        except PermissionError:
            hint = f", and this user may not read {path}; try as root"
        except OSError:
            pass
    raise LookupError(f"the environment variable {name} is not set{hint}")
