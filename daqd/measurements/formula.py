"""Users' formulae, parsed against an allow-list into NumPy calls. Their text is never evaluated."""

import ast
import functools
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from daqd.errors import suggest
from daqd.measurements.arrays import Floats

MAX_LENGTH = 1000
MAX_DEPTH = 50

_Term = Callable[[Mapping[str, Floats]], Any]

_CONSTANTS = {"pi": math.pi}
_FUNCTIONS: dict[str, np.ufunc] = {
    "abs": np.abs,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "log10": np.log10,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "atan2": np.arctan2,
    "hypot": np.hypot,
    "degrees": np.degrees,
    "radians": np.radians,
    "floor": np.floor,
    "ceil": np.ceil,
    "round": np.rint,
    "min": np.minimum,
    "max": np.maximum,
}
_OPERATORS: dict[type, np.ufunc] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.FloorDiv: np.floor_divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Not: np.logical_not,
    ast.And: np.logical_and,
    ast.Or: np.logical_or,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}


class Formula:
    """An arithmetic expression over `name`, `instrument.field` and `instrument["any field"]`."""

    def __init__(self, text: str) -> None:
        """Raises ValueError for anything that is not allowed."""
        if len(text) > MAX_LENGTH:
            raise ValueError(f"a formula may have at most {MAX_LENGTH} characters")
        self.text = text.strip().replace("\n", " ")
        self.names: list[str] = []
        try:
            tree = ast.parse(self.text, mode="eval")
        except SyntaxError as error:
            raise ValueError(f"the formula cannot be read: {error.msg} at character {error.offset}") from None
        except (RecursionError, MemoryError):
            raise ValueError(f"a formula may be nested at most {MAX_DEPTH} deep") from None
        self._term = self._compile(tree.body, 0)

    def __call__(self, inputs: Mapping[str, Floats]) -> Floats:
        """NaN where an input is NaN or the result is undefined."""
        with np.errstate(all="ignore"):
            result = self._term(inputs)
        defined = np.isfinite(result)
        for name in self.names:
            defined = defined & ~np.isnan(inputs[name])
        return np.where(defined, result, np.nan)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Formula) and other.text == self.text

    def __hash__(self) -> int:
        return hash(self.text)

    def __reduce__(self) -> tuple[type["Formula"], tuple[str]]:
        return Formula, (self.text,)

    def __str__(self) -> str:
        return self.text

    def _compile(self, node: ast.expr, depth: int) -> _Term:
        if depth > MAX_DEPTH:
            raise ValueError(f"a formula may be nested at most {MAX_DEPTH} deep")

        def apply(function: Callable[..., Any], *operands: ast.expr) -> _Term:
            terms = [self._compile(operand, depth + 1) for operand in operands]
            # Truth values become 0.0 and 1.0, so that they take part in arithmetic.
            return lambda inputs: np.asarray(function(*[term(inputs) for term in terms]), dtype=np.float64)

        match node:
            case ast.Constant(value=int() | float() as number) if abs(number) < 1e300:
                return lambda _: float(number)
            case ast.Name(id=name) if name in _CONSTANTS:
                return lambda _: _CONSTANTS[name]
            case ast.Name(id=name):
                return self._input(name)
            case (
                ast.Attribute(value=ast.Name(id=owner), attr=field)
                | ast.Subscript(value=ast.Name(id=owner), slice=ast.Constant(value=str(field)))
            ):
                return self._input(f"{owner}.{field}")
            case ast.BinOp(op=ast.BitXor()):
                raise ValueError("write a power as ** rather than ^")
            case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
                return apply(_OPERATORS[type(op)], left, right)
            case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
                return apply(_OPERATORS[type(op)], operand)
            case ast.BoolOp(op, values):
                return apply(lambda *truths: functools.reduce(_OPERATORS[type(op)], truths), *values)
            case ast.Compare(left, [op], [right]) if type(op) in _OPERATORS:
                return apply(_OPERATORS[type(op)], left, right)
            case ast.IfExp(test, body, orelse):
                return apply(np.where, test, body, orelse)
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
                if name not in _FUNCTIONS:
                    raise ValueError(f"unknown function '{name}'{suggest(name, _FUNCTIONS)}")
                if len(arguments) != _FUNCTIONS[name].nin:
                    raise ValueError(f"{name}() takes {_FUNCTIONS[name].nin} argument(s)")
                return apply(_FUNCTIONS[name], *arguments)
        raise ValueError(f"'{ast.get_source_segment(self.text, node)}' is not allowed in a formula")

    def _input(self, name: str) -> _Term:
        if name not in self.names:
            self.names.append(name)
        return lambda inputs: inputs[name]
