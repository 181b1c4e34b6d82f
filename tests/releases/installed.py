"""Lists what the daqd that Python finds offers, one fact a line. As a program, it prints them.

A line `OWNER needs NAME` is a demand on the user and no offer: it may go, but no old owner may get one.
No internal module is named here, so that any of them can move.
"""

import ast
import dataclasses
import functools
import importlib
import inspect
import json
import re
import sys
from pathlib import Path

import typer.main
from typer.testing import CliRunner

import daqd
from daqd import physics
from daqd.cli.main import build_app


def offers(plugin):
    """`plugin` is the text of a plug-in, whose imports are tried."""
    app = build_app()
    schema, drivers = (
        json.loads(CliRunner().invoke(app, words, catch_exceptions=False).stdout)
        for words in (["schema"], ["drivers", "--json"])
    )
    return {
        *_command("command daqd", typer.main.get_command(app)),
        *_setting("setting ", schema, schema),
        *_drivers(drivers),
        *_units(),
        *_physics(),
        *_imports(plugin),
        *(f"flag {flag.name.lower()} of a sample" for flag in _find("Flag")),
        *(f"flag {word}" for word in _words()),
    }


def _command(owner, command):
    yield owner
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    for parameter in command.params:
        if parameter in arguments:
            names = [f"argument {arguments.index(parameter) + 1}"]
        else:
            names = [*parameter.opts, *parameter.secondary_opts]
        if parameter.required:
            yield f"{owner} needs {max(names, key=len)}"
        for name in names:
            yield f"{owner} {name}" + (" (switch)" if getattr(parameter, "is_flag", False) else "")
            if parameter.multiple or parameter.nargs == -1:
                yield f"{owner} {name} (repeated)"
            yield from (f"{owner} {name} = {choice}" for choice in getattr(parameter.type, "choices", ()))
    for name, below in getattr(command, "commands", {}).items():
        yield from _command(f"{owner} {name}", below)


def _setting(path, node, root, within=()):
    """By its path in a station file: the names of the schema's definitions are those of internal classes."""
    if not isinstance(node, dict):
        return
    if reference := node.get("$ref"):
        if reference not in within:
            target = root["definitions"][reference.rpartition("/")[2]]
            yield from _setting(path, target, root, (*within, reference))
        return
    kinds = node.get("type", [])
    yield from (f"{path} as {kind}" for kind in ([kinds] if isinstance(kinds, str) else kinds[:1]))
    yield from (f"{path} = {choice}" for choice in (*node.get("enum", ()), *node.get("examples", ())))
    yield path
    if node.get("title") == "history":  # its other forms repeat the first
        yield f"{path} as history"
        yield from _setting(path, node["anyOf"][0], root, within)
        return
    if "properties" in node:
        yield from (f"{path} needs {key}" for key in node.get("required", ()))
    dot = "" if node is root else "."
    for key, below in node.get("properties", {}).items():
        yield from _setting(f"{path}{dot}{key}", below, root, within)
    yield from _setting(f"{path}.*", node.get("additionalProperties"), root, within)
    items = node.get("items")
    for item in items if isinstance(items, list) else [items]:
        yield from _setting(f"{path}[]", item, root, within)
    for form in (*node.get("anyOf", ()), *node.get("allOf", ())):
        if "if" in form:
            (tag,) = (each["const"] for each in form["if"]["properties"].values())
            yield from _setting(f"{path}({tag})", form["then"], root, within)
        else:
            yield from _setting(path, form, root, within)


def _drivers(drivers):
    for driver in drivers:
        yield f"driver {driver['name']}"
        for name, field in driver["fields"].items():
            yield f"driver {driver['name']}.{name}: {field['quantity']} [{field['unit']}]"


def _units():
    for name, quantity in _find("QUANTITIES").items():
        yield from (f"unit {unit} of {name}" for unit in quantity.conversions)


def _physics():
    for name in physics.__all__:
        owner, thing = f"physics {name}", getattr(physics, name)
        yield owner
        if callable(thing):
            yield from _signature(owner, thing)
        if inspect.isclass(thing):
            fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
            for member in {*dir(thing), *(field.name for field in fields)} - set(dir(tuple)):
                if not member.startswith("_"):
                    yield f"{owner}.{member}"
                    if inspect.isroutine(method := getattr(thing, member, None)):
                        yield from _signature(f"{owner}.{member}", method)


def _signature(owner, function):
    for place, each in enumerate(inspect.signature(function).parameters.values(), 1):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            yield f"{owner}({each.kind.description})"
            continue
        if each.kind != each.KEYWORD_ONLY:
            yield f"{owner}({each.name} in place {place})"
        if each.kind != each.POSITIONAL_ONLY:
            yield f"{owner}({each.name} by name)"
        if each.default is each.empty:
            yield f"{owner} needs {each.name}"
        else:
            yield f"{owner}({each.name} = {each.default!r})"


def _imports(plugin):
    for node in ast.walk(ast.parse(plugin)):
        if isinstance(node, ast.ImportFrom) and node.module.partition(".")[0] == "daqd":
            module = importlib.import_module(node.module)
            yield from (
                f"plug-in {node.module}.{one.name}" for one in node.names if hasattr(module, one.name)
            )


@functools.cache
def _sources():
    folder = Path(daqd.__file__).parent
    return {
        ".".join(path.relative_to(folder.parent).with_suffix("").parts): path.read_text()
        for path in folder.rglob("*.py")
    }


def _find(name):
    """An internal object, in whichever module defines it."""
    definition = re.compile(rf"^(class {name}\(|{name}\b.* = )", re.MULTILINE)
    (module,) = (module for module, text in _sources().items() if definition.search(text))
    return getattr(importlib.import_module(module.removesuffix(".__init__")), name)


def _words():
    """The flags of windows and derived values are plain strings, in no list. So any word in quotes counts."""
    return {word for text in _sources().values() for word in re.findall(r'"([a-z][a-z0-9_]*)"', text)}


if __name__ == "__main__":
    print(*offers(Path(sys.argv[1]).read_text()), sep="\n")
