"""A YAML file as a tree of nodes, which keep the lines and the raw text that `safe_load` loses."""

from pathlib import Path

import yaml
from yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode

from daqd.errors import InputError
from daqd.readers.text.file import read_text
from daqd.schema import Problem, Where

MAX_BYTES = 1_000_000
MAX_DEPTH = 30
MAX_NODES = 100_000


class Document:
    def __init__(self, path: Path) -> None:
        self.path = path
        text = read_text(path, MAX_BYTES)
        loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
        try:
            self._check_size(text, loader)
            root: Node | None = yaml.compose(text, loader)
        except yaml.MarkedYAMLError as error:
            raise InputError(self._syntax_message(error, text)) from None
        except yaml.reader.ReaderError as error:
            line = text.encode().count(b"\n", 0, error.position) + 1
            raise InputError(
                f"{path}:{line}: a control character; in double quotes write it as \\x02"
            ) from None
        if root is None:
            raise InputError(f"{path}:1: the file is empty")
        self.root = root

    def describe(self, problem: Problem) -> str:
        """`file:line: setting: message`"""
        setting = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in problem.where)
        parts = [f"{self.path}:{self.line(problem.where)}", "warning" * problem.warning, setting[1:]]
        return ": ".join([*filter(None, parts), problem.message])

    def line(self, where: Where) -> int:
        """The line of a setting or, where it is absent, of the nearest one that holds it."""
        node, line = self.root, self.root.start_mark.line
        for step in where:
            if isinstance(node, MappingNode):
                found = [pair for pair in node.value if pair[0].value == step]
                if not found:
                    break
                line, node = found[-1][0].start_mark.line, found[-1][1]
            elif isinstance(node, SequenceNode) and isinstance(step, int) and step < len(node.value):
                node = node.value[step]
                line = node.start_mark.line
        return int(line) + 1

    def _check_size(self, text: str, loader: type[yaml.SafeLoader]) -> None:
        """Measures the tree with its aliases expanded, before anything recurses into it."""
        count = 0
        sizes: dict[str | None, int] = {}
        open_nodes: list[tuple[str | None, int]] = []
        for event in yaml.parse(text, loader):
            place = f"{self.path}:{getattr(event.start_mark, 'line', 0) + 1}"
            if isinstance(event, yaml.CollectionStartEvent):
                open_nodes.append((event.anchor, count))
            elif isinstance(event, yaml.CollectionEndEvent):
                anchor, count_before = open_nodes.pop()
                sizes[anchor] = count - count_before
            elif isinstance(event, yaml.AliasEvent):
                if any(anchor == event.anchor for anchor, _ in open_nodes):
                    raise InputError(f"{place}: the alias *{event.anchor} contains itself")
                count += sizes.get(event.anchor, 0)
            count += 1
            if len(open_nodes) > MAX_DEPTH:
                raise InputError(f"{place}: nested deeper than the limit of {MAX_DEPTH} levels")
            if count > MAX_NODES:
                raise InputError(f"{place}: over the limit of {MAX_NODES} values, with aliases expanded")

    def _syntax_message(self, error: yaml.MarkedYAMLError, text: str) -> str:
        # The line itself is not quoted: it may hold a password.
        line: int = getattr(error.problem_mark, "line", 0)
        message = f"{self.path}:{line + 1}: not valid YAML: {error.problem}"
        start = getattr(error.context_mark, "line", line)
        if start != line:
            message += f" ({error.context} that starts on line {start + 1})"
        source = "".join(text.split("\n")[line : line + 1])
        if "\xa0" in source:
            return f"{message}; it has a no-break space, as pasted text may: type a plain one"
        if source.startswith("```"):
            return f"{message}; remove the line with ```"
        if "\t" in source:
            return f"{message}; indent with spaces, not tabs"
        if any(sign in source for sign in ("${", ": *", ": ?", ": %", ": @")):
            return f"{message}; put quotes round a value that has ${{...}} or starts with * ? % or @"
        return message


def is_null(node: Node) -> bool:
    return isinstance(node, ScalarNode) and node.tag.endswith(":null")
