"""daqd logs weather and wind-tunnel instruments. The public API is `daqd.physics` and `__all__`."""

import datetime as _datetime
import importlib as _importlib
import os as _os
import typing as _typing

__version__ = "0.2.0"
__all__ = ["__version__", "read"]


def read(
    path: str | _os.PathLike[str],
    table: str = "min10",
    since: str | _datetime.date | None = None,
    until: str | _datetime.date | None = None,
    fields: str | _typing.Iterable[str] | None = None,
) -> _typing.Any:
    """A table's stored records as a pandas DataFrame, indexed by `end` in UTC, with `export`'s column names.

    `path` is a station file or its data folder. The records are those with since < end <= until, where a
    time without a zone is UTC. `fields` are columns such as `ws80_mean`, channels, or patterns with `*`.
    """
    # By name, so that importing daqd for its version or its physics loads nothing more.
    return _importlib.import_module("daqd.history.frame").read_frame(path, table, since, until, fields)
