"""Describes the station file as a JSON Schema, from the types and docstrings of the settings."""

import ast
import functools
import inspect
import itertools
import textwrap
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from msgspec import NODEFAULT, Meta, structs

from daqd.schema import History, Loaded, Parsed, Settings, Tagged
from daqd.station.settings import Station
from daqd.times import format_duration

Schema = dict[str, Any]

# YAML makes a number of `address: 1`, but daqd reads the text.
_TEXT = {"type": ["string", "number"]}
_VARIABLE = r"\$\{\w+\}"
_PLAIN: dict[Any, Schema] = {
    bool: {
        "title": "true or false",
        "type": ["boolean", "string"],
        "pattern": f"^(yes|no|on|off)$|{_VARIABLE}",
    },
    int: {"title": "whole number", "type": ["integer", "string"], "pattern": _VARIABLE},
    float: {"title": "number", "type": ["number", "string"], "pattern": rf"^[-+]?[\d.]+e|{_VARIABLE}"},
    str: {"title": "text", **_TEXT},
    bytes: {"title": "bytes", **_TEXT},
    Path: {"title": "path", **_TEXT},
}
_BOUNDS = {"gt": "exclusiveMinimum", "ge": "minimum", "lt": "exclusiveMaximum", "le": "maximum"}
_BOUNDS |= {"min_length": "minItems", "max_length": "maxItems"}
_SINCE = {"title": "time", "type": "string", "description": "When this entry comes into force."}


def station_schema() -> Schema:
    describer = _Describer()
    describer.describe(Station)
    root = describer.definitions.pop("Station")
    head = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "daqd station file"}
    return head | root | {"definitions": describer.definitions}


class _Describer:
    def __init__(self) -> None:
        self.definitions: dict[str, Schema] = {}
        self._names: dict[type, str] = {}

    def describe(self, kind: Any, extra: Schema | None = None) -> Schema:
        """`extra` has more keys that a mapping of this kind takes here."""
        origin, arguments = get_origin(kind), get_args(kind)
        if origin in (Union, UnionType):
            return _any_of([self.describe(member, extra) for member in arguments if member is not NoneType])
        if origin is Annotated:
            return self._annotated(arguments[0], arguments[1:], extra or {})
        if origin is History:
            value = self.describe(arguments[0], {"since": _SINCE})
            dated = _mapping({"since": _SINCE, "value": value}, required=["value"])
            entries = {"type": "array", "items": {"anyOf": [value, dated]}, "minItems": 1}
            return {"title": "history", "anyOf": [value, dated, entries]}
        if origin is Literal:
            return {"enum": list(arguments)}
        if origin is tuple and arguments[-1] is ...:
            return {"type": "array", "items": self.describe(arguments[0])}
        if origin is tuple:
            items = [self.describe(item) for item in arguments]
            return {"type": "array", "items": items, "minItems": len(items), "maxItems": len(items)}
        if origin is dict:
            entries = self.describe(arguments[1])
            if NoneType in get_args(arguments[1]):
                entries = _any_of([entries, {"title": "`null`", "type": "null"}])
            return {"type": ["object", "null"], "additionalProperties": entries}
        if kind in _PLAIN:
            return _PLAIN[kind]
        reference = self._define(kind, extra or {})
        if kind.shorthand:
            short = next(field for field in structs.fields(kind) if field.encode_name == kind.shorthand)
            return _any_of([reference, self.describe(short.type)])
        return reference

    def _annotated(self, kind: Any, markers: tuple[Any, ...], extra: Schema) -> Schema:
        forms = []
        for marker in markers:
            if isinstance(marker, Parsed):
                forms.append({"title": marker.label, **_TEXT})
            elif isinstance(marker, Loaded):
                forms.append({"title": marker.label, **_TEXT, "examples": list(marker.names())})
            elif isinstance(marker, Tagged):
                forms.append(self._tagged(marker, extra))
        if forms:
            return _any_of(forms)
        bounds = [
            (key, getattr(meta, name))
            for meta in markers
            if isinstance(meta, Meta)
            for name, key in _BOUNDS.items()
        ]
        return self.describe(kind, extra) | {key: bound for key, bound in bounds if bound is not None}

    def _tagged(self, tagged: Tagged, extra: Schema) -> Schema:
        variants, key = tagged.variants(), tagged.key
        properties: Schema = {key: {"enum": list(variants)}}
        required: Schema = {"required": [key]}
        if tagged.inherit:
            properties["extends"] = {"title": "name or file", **_TEXT}
            required = {"anyOf": [required, {"required": ["extends"]}]}
        cases = [
            {
                "if": {
                    "properties": {key: {"const": tag}},
                    "required": [key],
                    "not": {"required": ["extends"]},
                },
                "then": self._define(kind, {key: {"const": tag}, **extra}),
            }
            for tag, kind in variants.items()
        ]
        return {"type": "object", "properties": properties, **required, "allOf": cases}

    def _define(self, kind: type[Settings], extra: Schema) -> Schema:
        if kind not in self._names:
            names = (f"{kind.__name__}{number or ''}" for number in itertools.count())
            name = self._names[kind] = next(name for name in names if name not in self.definitions)
            self.definitions[name] = {}  # keeps the order in which they are met
            fields = structs.fields(kind)
            properties = {field.encode_name: self._field(kind, field) for field in fields}
            required = [field.encode_name for field in fields if field.required]
            self.definitions[name] = _described(_mapping(properties, required), kind.__doc__)
        self.definitions[self._names[kind]].get("properties", {}).update(extra)
        return {"$ref": f"#/definitions/{self._names[kind]}"}

    def _field(self, owner: type[Settings], field: structs.FieldInfo) -> Schema:
        schema = self.describe(field.type)
        if "$ref" in schema:  # this draft ignores whatever stands beside a reference
            schema = {"allOf": [schema]}
        text = next(
            (texts[field.name] for texts in map(_docstrings, owner.__mro__) if field.name in texts), ""
        )
        default = _as_yaml(field.default, _titles(schema))
        return _described(schema, text) | ({} if default is None else {"default": default})


def _any_of(forms: list[Schema]) -> Schema:
    return forms[0] if len(forms) == 1 else {"anyOf": forms}


def _mapping(properties: Schema, required: list[str]) -> Schema:
    return {"type": "object", "properties": properties, "required": required, "additionalProperties": False}


def _described(schema: Schema, text: str | None) -> Schema:
    return schema | {"description": " ".join(text.split())} if text else schema


def _titles(schema: Schema) -> str:
    """The titles of every form that a value may take, through unions, histories and lists."""
    items = schema.get("items", [])
    forms = [*schema.get("anyOf", []), *(items if isinstance(items, list) else [items])]
    return " ".join([schema.get("title", ""), *map(_titles, forms)])


def _as_yaml(default: Any, label: str) -> Any:
    """A default as a station file would have it; None where there is nothing to show."""
    if (
        default is NODEFAULT
        or default is None
        or isinstance(default, Settings | History)
        or default in ("", b"", ())
    ):
        return None
    if "duration" in label and type(default) is int:
        return format_duration(default)
    if "size" in label.split() and type(default) is int:
        return f"{default / 1e6:.15g}MB" if default else 0
    if isinstance(default, bytes):
        return default.decode("latin-1")
    if type(default) is tuple:
        return [_as_yaml(item, label) for item in default]
    return default if isinstance(default, int | float) else str(default)


@functools.cache
def _docstrings(kind: type) -> dict[str, str]:
    """The strings under a class's own fields, which Python does not keep."""
    if not issubclass(kind, Settings):
        return {}
    try:
        definition = ast.parse(textwrap.dedent(inspect.getsource(kind))).body[0]
    except OSError:
        return {}
    assert isinstance(definition, ast.ClassDef)
    texts = {}
    for pair in itertools.pairwise(definition.body):
        match pair:
            case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(text))):
                texts[name] = text
    return texts
