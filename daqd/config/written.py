"""Settings as a station file would have them: the reverse of `convert`, for those that hold no secret."""

from typing import Annotated, Any, get_args, get_origin

from msgspec import structs

from daqd.schema import History, Parsed, Settings
from daqd.times import FOREVER, format_duration, format_time


def as_written(value: Any, kind: Any = None) -> Any:
    """In JSON's kinds, and without the settings that have their default."""
    if isinstance(value, Settings):
        return {
            field.encode_name: as_written(one, field.type)
            for field in structs.fields(value)
            if (one := getattr(value, field.name)) != field.default
        }
    if isinstance(value, History):
        if [since for since, _ in value.entries] == [-FOREVER]:
            return value.values[0]
        return [
            ({} if since == -FOREVER else {"since": format_time(since)}) | {"value": one}
            for since, one in value.entries
        ]
    labels = " ".join(_labels(kind))
    if "duration" in labels and type(value) is int:
        return format_duration(value)
    if "name.field" in labels:
        return ".".join(value)
    return [as_written(one) for one in value] if isinstance(value, tuple) else value


def _labels(kind: Any) -> list[str]:
    if get_origin(kind) is Annotated:
        return [marker.label for marker in get_args(kind) if isinstance(marker, Parsed)]
    return [label for member in get_args(kind) for label in _labels(member)]
