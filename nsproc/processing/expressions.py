"""Arithmetic on header columns. An expression is parsed and checked against short lists, and never executed."""

import ast
from collections.abc import Callable
from dataclasses import fields
from functools import reduce
from typing import Any

import numpy as np

from nsproc.core.columns import Array
from nsproc.core.errors import UsageError
from nsproc.core.traces import Component, TraceHeaders

_LONGEST = 400  # characters
_DEEPEST = 50  # operations within one another

COLUMNS = (*(item.name for item in fields(TraceHeaders) if item.name not in ("solutions", "scale")), "offset")
_CONSTANTS = {"pi": np.pi, **{component.name.lower(): float(component) for component in Component}}
_OPERATORS: dict[type, Callable[..., Any]] = {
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
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
}
_FUNCTIONS: dict[str, np.ufunc] = {
    **{name: getattr(np, name) for name in ("abs", "sign", "sqrt", "exp", "log", "sin", "cos", "floor", "ceil")},
    **{"round": np.rint, "min": np.minimum, "max": np.maximum, "hypot": np.hypot, "atan2": np.arctan2},
    "isnan": np.isnan,
}


class Expression:
    """Such as `abs(offset) > 500 and channel % 2 == 0`. All values are floating point, with 1 for true."""

    def __init__(self, text: str) -> None:
        self.text = text.strip()
        if len(self.text) > _LONGEST:
            raise UsageError(f"An expression may have {_LONGEST} characters. Split this one over several steps.")
        try:
            self._tree = ast.parse(self.text, mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
            raise UsageError(f'"{self.text}" is not an expression such as "abs(offset) > 500".') from error
        self.names = {node.id for node in ast.walk(self._tree) if isinstance(node, ast.Name)}
        self(TraceHeaders.empty())

    def __call__(self, headers: TraceHeaders) -> Array:
        with np.errstate(all="ignore"):
            return np.broadcast_to(self._value(self._tree, headers, 0), len(headers))

    def _value(self, node: ast.expr, headers: TraceHeaders, depth: int) -> Array:
        if depth > _DEEPEST:
            raise UsageError(f'"{self.text}" is nested too deeply. Split it over several steps.')
        return np.asarray(self._result(node, headers, lambda part: self._value(part, headers, depth + 1)), np.float64)

    def _result(self, node: ast.expr, headers: TraceHeaders, value: Callable[[ast.expr], Array]) -> Any:
        match node:
            case ast.Constant(int() | float() as number) if abs(number) < 1e300:
                return float(number)
            case ast.Name(name) if name in COLUMNS or name in _CONSTANTS:
                return getattr(headers, name) if name in COLUMNS else _CONSTANTS[name]
            case ast.Name(name):
                raise UsageError(f'"{name}" is not a header column. They are {", ".join(COLUMNS)}.')
            case ast.UnaryOp(operator, operand) if type(operator) in _OPERATORS:
                return _OPERATORS[type(operator)](value(operand))
            case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
                return _OPERATORS[type(operator)](value(left), value(right))
            case ast.BoolOp(operator, parts):
                return reduce(_OPERATORS[type(operator)], map(value, parts))
            case ast.Compare(left, operators, others) if all(type(operator) in _OPERATORS for operator in operators):
                terms = [value(term) for term in (left, *others)]
                tests = (_OPERATORS[type(operator)](*terms[k : k + 2]) for k, operator in enumerate(operators))
                return reduce(np.logical_and, tests)
            case ast.IfExp(test, chosen, otherwise):
                return np.where(value(test) != 0, value(chosen), value(otherwise))
            case ast.Call(ast.Name(name), given, []) if name in _FUNCTIONS and len(given) == _FUNCTIONS[name].nin:
                return _FUNCTIONS[name](*map(value, given))
        raise UsageError(
            f'"{ast.get_source_segment(self.text, node)}" cannot be used in an expression. Use numbers, header '
            f"columns, + - * / // % **, comparisons, and, or, not, `A if TEST else B`, and {', '.join(_FUNCTIONS)}."
        )
