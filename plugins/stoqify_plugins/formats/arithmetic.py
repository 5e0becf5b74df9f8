"""The value of a formula in named parameters, such as `j * cos(pi * theta) / 2`. Nothing is executed."""

import ast
import math
import operator
import re
from collections.abc import Callable, Mapping
from typing import Any

from stoqify import StoqifyError
from stoqify.toolkit import suggestion

from .lines import excerpt

MAX_LENGTH = 500

_OPERATIONS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
}
_FUNCTIONS = {name: getattr(math, name) for name in ("sqrt", "exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh")}
_ALLOWED = f"Use numbers, parameters, pi, + - * / ^ and {', '.join(_FUNCTIONS)}."


def evaluate(formula: str | float, parameters: Mapping[str, float]) -> float:
    """`parameters` has lower-case names, and the formula's letter case does not matter."""
    text = str(formula).strip()
    if len(text) > MAX_LENGTH:
        raise StoqifyError(f"the formula {excerpt(text)} is longer than {MAX_LENGTH} characters. Shorten it.")
    try:
        value = _value(ast.parse(_python(text), mode="eval").body, {"pi": math.pi, **parameters})
    except (SyntaxError, RecursionError, MemoryError):
        raise StoqifyError(f"{excerpt(text)} is not a formula. {_ALLOWED}") from None
    except (ArithmeticError, ValueError):
        value = math.nan
    if not math.isfinite(value):
        raise StoqifyError(f"{excerpt(text)} has no finite, real value. Check it and its parameters.")
    return value


def _python(text: str) -> str:
    """Names get a prefix, since physicists call a parameter `lambda`."""
    if re.search(r"[^\w\s.+*/^()-]", text):
        raise SyntaxError
    return re.sub(r"(?<![\w.])(?=[^\W\d])", "_", text.lower()).replace("^", "**")


def _value(node: ast.expr, names: Mapping[str, float]) -> float:
    match node:
        case ast.Constant(value=int() | float() as value):
            return float(value)
        case ast.Name(id=name):
            if name[1:] not in names:
                raise StoqifyError(
                    f"there is no parameter {name[1:]!r}.{suggestion(name[1:], names)} Declare it under [parameters]."
                )
            return names[name[1:]]
        case ast.UnaryOp(op, operand) if type(op) in _OPERATIONS:
            return _OPERATIONS[type(op)](_value(operand, names))
        case ast.BinOp(left, op, right) if type(op) in _OPERATIONS:
            return _OPERATIONS[type(op)](_value(left, names), _value(right, names))
        case ast.Call(ast.Name(id=name), [argument], []) if name[1:] in _FUNCTIONS:
            return _FUNCTIONS[name[1:]](_value(argument, names))
    raise SyntaxError
