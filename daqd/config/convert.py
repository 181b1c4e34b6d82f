"""Builds settings from a YAML tree by their declared types, and collects every mistake on the way."""

import functools
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from msgspec import Meta, structs
from yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode

from daqd.config.document import Document, is_null
from daqd.config.scalars import check_bounds, parse_scalar
from daqd.config.secrets import Command
from daqd.config.variables import expand_variables
from daqd.errors import InputError, suggest
from daqd.schema import History, Instant, Loaded, Parsed, Problem, Settings, Tagged, Where, within
from daqd.times import FOREVER

INVALID: Any = object()
"""In place of a value whose mistake has been reported."""

_SHAPES = {ScalarNode: "a single value", SequenceNode: "a list", MappingNode: "a mapping of settings"}
_fields = functools.cache(structs.fields)


def load_settings(path: Path, kind: Any) -> Any:
    """A whole YAML file as `kind`. Raises InputError with a line for each mistake."""
    converter = Converter(Document(path))
    settings = converter.convert(converter.document.root, kind, ())
    converter.raise_mistakes()
    return settings


class Converter:
    def __init__(self, document: Document) -> None:
        self.document = document
        self._folder = document.path.absolute().parent
        self.problems: list[Problem] = []
        self.broken: set[Where] = set()
        """Named entries that were left out for their mistakes."""

    def raise_mistakes(self) -> None:
        if not all(problem.warning for problem in self.problems):
            raise InputError("\n".join(self.messages()))

    def messages(self) -> list[str]:
        ordered = sorted(dict.fromkeys(self.problems), key=lambda problem: self.document.line(problem.where))
        return [self.document.describe(problem) for problem in ordered]

    def convert(self, node: Node, kind: Any, where: Where) -> Any:
        origin, arguments = get_origin(kind), get_args(kind)
        if origin in (Union, UnionType):
            return self._union(node, arguments, where)
        if is_null(node) and origin is not dict:
            return self._fail(where, "expected a value; text that starts with # needs quotes")
        if origin is History:
            return self._history(node, arguments[0], where)
        if type(node) not in (shapes := _shapes(kind)):
            return self._fail(where, f"expected {_SHAPES[shapes[0]]}") if not is_null(node) else {}
        if origin is Annotated:
            return self._annotated(node, arguments[0], arguments[1:], where)
        if origin is tuple:
            return self._tuple(node, arguments, where)
        if origin is dict:
            return self._dict(node, arguments, where)
        if _is_settings(kind):
            if isinstance(node, ScalarNode):
                return self.settings({kind.shorthand: node}, kind, where)
            return self.settings(self.pairs(node, where), kind, where)
        folder, quoted = self._folder, getattr(node, "style", "") == '"'
        return self._scalar(
            node, functools.partial(parse_scalar, kind, double_quoted=quoted, folder=folder), where
        )

    def pairs(self, node: Node, where: Where) -> dict[str, Node]:
        """A mapping's entries, with those that `<<` merges in."""
        merged: dict[str, Node] = {}
        own: dict[str, Node] = {}
        for key, value in node.value:
            if not isinstance(key, ScalarNode):
                self._fail(where, "expected plain words as keys; text with { or [ needs quotes")
            elif key.value == "<<":
                for source in reversed(value.value) if isinstance(value, SequenceNode) else [value]:
                    if isinstance(source, MappingNode):
                        merged |= self.pairs(source, where)
                    else:
                        self._fail((*where, "<<"), "expected the alias of a mapping")
            elif key.value in own:
                self._fail(
                    (*where, key.value), f"given twice; first on line {own[key.value].start_mark.line + 1}"
                )
            else:
                own[key.value] = value
        return merged | own

    def settings(
        self,
        pairs: dict[str, Node],
        kind: type[Settings],
        where: Where,
        fallback: dict[str, Any] | None = None,
    ) -> Any:
        """With `fallback`, a wrong setting gives way to that or to its default, so that checks can go on."""
        lenient = fallback is not None
        fields = {field.encode_name: field for field in _fields(kind)}
        values: dict[str, Any] = {}
        hints = ""
        for key, node in pairs.items():
            if key not in fields:
                hint = suggest(key, fields)
                if "\xa0" in key:
                    hint = "; it has a no-break space, as pasted text may: type a plain one"
                elif key.isdigit() and is_null(node):
                    hint = "; write decimals with a point, not a comma"
                elif ":" in key:
                    key, hint = key.partition(":")[0], "; put a space after the colon"
                hints += hint if "did you mean" in hint else ""
                self._fail((*where, key), f"unknown setting{hint}")
            elif (value := self.convert(node, fields[key].type, (*where, key))) is not INVALID or not lenient:
                values[fields[key].name] = value
            else:
                self.broken.add((*where, key))
        absent = [key for key, field in fields.items() if field.required and field.name not in values]
        for key in absent:
            if key not in pairs and f"'{key}'" not in hints:
                self._fail(where, f"the setting '{key}' is required")
        values = (fallback or {}) | values
        # After a misspelt key the settings' own checks would only report that it is absent.
        if (
            (absent and not lenient)
            or (hints and not lenient)
            or any(value is INVALID for value in values.values())
        ):
            return INVALID
        settings = kind(**values)
        problems = within(where, settings.problems())
        self.problems += problems
        return settings if all(problem.warning for problem in problems) else INVALID

    def _fail(self, where: Where, message: str) -> Any:
        self.problems.append(Problem(where, message))
        return INVALID

    def _scalar(self, node: Node, parse: Any, where: Where) -> Any:
        try:
            text, values = expand_variables(node.value, self._folder)
        except LookupError as error:
            return self._fail(where, str(error))
        try:
            value = parse(text)
        except (ValueError, InputError) as error:
            message = str(error)
        else:
            if values and isinstance(value, bytes):
                value = Command(value)
                value.written, value.secrets = node.value, values
            return value
        if text and values:  # what a variable holds may be secret
            message = message.replace(text, node.value)
        if message.startswith("expected") and not {"url", "password", "token"} & set(where):
            message += f", got '{node.value[:60]}'"
        return self._fail(where, message)

    def _union(self, node: Node, members: tuple[Any, ...], where: Where) -> Any:
        if is_null(node) and NoneType in members and node.value:
            return None
        members = tuple(member for member in members if member is not NoneType)
        fitting = [member for member in members if type(node) in _shapes(member)] or [members[0]]
        # Of several that fit, the first that converts wins; else the first one's mistakes are shown.
        for member in fitting:
            count = len(self.problems)
            if (value := self.convert(node, member, where)) is not INVALID or len(fitting) == 1:
                return value
            del self.problems[count:]
        return self.convert(node, fitting[0], where)

    def _annotated(self, node: Node, kind: Any, markers: tuple[Any, ...], where: Where) -> Any:
        for marker in markers:
            if isinstance(marker, Parsed):
                return self._scalar(node, marker.parse, where)
            if isinstance(marker, Loaded) and isinstance(node, ScalarNode):
                return self._scalar(node, lambda name, m=marker: m.load(name, self._folder), where)
            if isinstance(marker, Tagged) and isinstance(node, MappingNode):
                return self._tagged(node, marker, where)
        value = self.convert(node, kind, where)
        try:
            for marker in markers:
                if isinstance(marker, Meta) and value is not INVALID:
                    check_bounds(value, marker)
        except ValueError as error:
            return self._fail(
                where, str(error) + (f", got '{node.value}'" if isinstance(node, ScalarNode) else "")
            )
        return value

    def _tagged(self, node: Node, tagged: Tagged, where: Where) -> Any:
        pairs, variants = self.pairs(node, where), tagged.variants()
        if tagged.inherit and "extends" in pairs:
            try:
                pairs = tagged.inherit(pairs, self._folder)
            except (ValueError, InputError) as error:
                return self._fail((*where, "extends"), str(error))
        tag = pairs.pop(tagged.key, None)
        if not isinstance(tag, ScalarNode):
            return self._fail(where, f"the setting '{tagged.key}' is required: one of {', '.join(variants)}")
        if tag.value not in variants:
            return self._fail(
                (*where, tagged.key), f"unknown {tagged.key} '{tag.value}'{suggest(tag.value, variants)}"
            )
        return self.settings(pairs, variants[tag.value], where)

    def _tuple(self, node: Node, kinds: tuple[Any, ...], where: Where) -> Any:
        if kinds[-1] is ...:
            kinds = kinds[:1] * len(node.value)
        if len(kinds) != len(node.value):
            return self._fail(where, f"expected a list of {len(kinds)}, got {len(node.value)}")
        items = tuple(
            self.convert(item, kinds[index], (*where, index)) for index, item in enumerate(node.value)
        )
        return INVALID if any(item is INVALID for item in items) else items

    def _dict(self, node: Node, kinds: tuple[Any, ...], where: Where) -> Any:
        entries = {}
        for text, item in self.pairs(node, where).items():
            key = self.convert(ScalarNode("str", text), kinds[0], (*where, text))
            value = self.convert(item, kinds[1], (*where, text))
            if key is INVALID or value is INVALID:
                self.broken.add((*where, text))
            else:
                entries[key] = value
        # A top-level section keeps its good entries, so that the references among them are still checked.
        return INVALID if len(where) > 1 and any(path[:-1] == where for path in self.broken) else entries

    def _history(self, node: Node, kind: Any, where: Where) -> Any:
        items = node.value if isinstance(node, SequenceNode) else [node]
        entries: list[tuple[int, Any]] = []
        for index, item in enumerate(items):
            place = (*where, index) if isinstance(node, SequenceNode) else where
            since = -FOREVER
            if isinstance(item, MappingNode):
                pairs = self.pairs(item, place)
                if "since" in pairs:
                    since = self.convert(pairs.pop("since"), Instant, (*place, "since"))
                if list(pairs) == ["value"]:
                    item, place = pairs["value"], (*place, "value")
                elif MappingNode in _shapes(kind):
                    item = MappingNode(
                        item.tag, [(ScalarNode("str", key), pair) for key, pair in pairs.items()]
                    )
                else:
                    return self._fail(place, "expected {since: TIME, value: ...}")
            entries.append((since, self.convert(item, kind, place)))
        if any(part is INVALID for entry in entries for part in entry):
            return INVALID
        for index in range(1, len(entries)):
            if entries[index][0] <= entries[index - 1][0]:
                return self._fail((*where, index), "expected a 'since' later than that of the entry before")
        return History(tuple(entries)) if entries else self._fail(where, "expected at least one entry")


def _is_settings(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, Settings)


def _shapes(kind: Any) -> list[type[Node]]:
    """The kinds of node that a type can be read from, the usual one first."""
    origin, arguments = get_origin(kind), get_args(kind)
    if origin is Annotated:
        marked: list[type[Node]] = [ScalarNode for marker in arguments if isinstance(marker, Parsed | Loaded)]
        marked += [MappingNode for marker in arguments if isinstance(marker, Tagged)]
        return marked or _shapes(arguments[0])
    if origin in (Union, UnionType):
        return [shape for member in arguments for shape in _shapes(member)]
    if origin is History:
        return list(_SHAPES)
    if origin is tuple:
        return [SequenceNode]
    if _is_settings(kind) and kind.shorthand:
        return [MappingNode, ScalarNode]
    return [MappingNode] if origin is dict or _is_settings(kind) else [ScalarNode]
