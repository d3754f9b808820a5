"""A formula in r as a function. It is parsed into arithmetic, and never runs as code."""

import ast
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

Function = Callable[[Any], Any]

_LONGEST = 1000  # characters
_DEEPEST = 100  # operations within each other
_NAME = re.compile(r"(?<![\w.])[A-Za-z_]\w*\b(?! ?\()")  # and not that of a function
_SPELLINGS = str.maketrans({"^": "**", "−": "-", "×": "*", "·": "*", "π": "pi"})
_OPERATORS: dict[type, Any] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.UAdd: np.positive,
    ast.USub: np.negative,
}
_FUNCTIONS = (
    *("exp", "log", "log10", "sqrt", "abs", "min", "max", "erf", "erfc"),
    *("sin", "cos", "tan", "sinh", "cosh", "tanh"),
)


def bare(text: str) -> str:
    """On one line, and without a leading "u(r) =" or the like."""
    return re.sub(r"^[uUvV] ?(\( ?r ?\))? ?= ?", "", " ".join(text.split()))


def is_formula(text: str) -> bool:
    """Whether it is meant as one, rather than as a misspelt name or file."""
    if re.search(r"\.[A-Za-z]\w*(:[\w-]+)?$", text):
        return False
    return bool(re.search(r"[*^(]|(?<![A-Za-z_])r\b", text))


def free_names(text: str) -> set[str]:
    """Those for which a table of states must give numbers."""
    return set(_NAME.findall(bare(text))) - {"r", "pi"}


def filled_in(text: str, values: Mapping[str, float]) -> str:
    def number(name: re.Match) -> str:
        if (value := values.get(name[0])) is None:
            return str(name[0])
        return f"{value:.12g}" if value >= 0 else f"({value:.12g})"

    return _NAME.sub(number, bare(text))


def parse(text: str) -> Function:
    if len(text) > _LONGEST:
        raise ValueError(f"a formula may have at most {_LONGEST:,} characters, not {len(text):,}")
    source = bare(text).translate(_SPELLINGS)
    if odd := re.search(r"[^A-Za-z0-9 .,+\-*/()]", source):
        raise ValueError(f"a formula cannot hold {odd[0]!r}; it has numbers, r and + - * / ^ ( )")
    if joined := re.search(r"(?<![\w.])\.?\d[\d.]*+(?![eE][-+]?\d) ?[A-Za-z(]|\) ?[\w(]", source):
        raise ValueError(f"an operator is missing in {joined[0]!r}; write a product as 2*r")
    try:
        tree = ast.parse(source, mode="eval")
    except SyntaxError as error:
        raise ValueError(f"it is not a whole formula: {error.msg}") from error
    except (RecursionError, MemoryError) as error:
        raise ValueError("the formula is nested too deeply") from error
    function = _compiled(tree.body, 0)
    if not re.search(r"\b(r|mie)\b", source):
        raise ValueError("a formula must depend on the distance r")
    return function


def _compiled(node: ast.expr, depth: int) -> Function:
    """All numbers are floats, so that no power takes long."""
    if depth > _DEEPEST:
        raise ValueError(f"the formula is nested too deeply, past {_DEEPEST} operations")
    match node:
        case ast.Name("r"):
            return lambda r: r
        case ast.Name("pi"):
            return lambda r: np.pi
        case ast.Constant(int() | float() as value) if not isinstance(value, bool):
            number = float(str(value))  # which overflows to infinity
            return lambda r: number
        case ast.Name(name):
            raise ValueError(f"a formula knows only r and pi; write a number in place of {name}")
        case ast.UnaryOp(operator, operand) if type(operator) in _OPERATORS:
            operation, operands = _OPERATORS[type(operator)], [operand]
        case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
            operation, operands = _OPERATORS[type(operator)], [left, right]
        case ast.Call(ast.Name("mie"), operands, []):
            return _mie([_compiled(operand, depth + 1) for operand in operands])
        case ast.Call(ast.Name(name), operands, []):
            operation = _function(name, len(operands))
        case _:
            raise ValueError(f"{ast.unparse(node)!r:.60} is not arithmetic")
    parts = [_compiled(operand, depth + 1) for operand in operands]
    return lambda r: operation(*(part(r) for part in parts))


def _mie(powers: list[Function]) -> Function:
    """The Mie potential, whose well has the depth 1 and which is zero at r = 1."""
    with np.errstate(all="ignore"):
        values = [np.ravel(power(np.array([1.0, 2.0]))) for power in powers]
    if [len(x) for x in values] != [1, 1] or not np.inf > values[0] > values[1] > 0:
        raise ValueError("mie(n, m) takes two numbers, with n > m > 0")
    n, m = (float(x[0]) for x in values)
    factor = n / (n - m) * (n / m) ** (m / (n - m))
    return lambda r: factor * (np.power(r, -n) - np.power(r, -m))


def _function(name: str, arguments: int) -> Any:
    from scipy import special

    if name not in _FUNCTIONS:
        raise ValueError(f"a formula has no function {name}; use {', '.join(_FUNCTIONS)} or mie")
    others = {"erf": special.erf, "erfc": special.erfc, "min": np.minimum, "max": np.maximum}
    function: Any = others.get(name) or getattr(np, name)
    if arguments != function.nin:
        raise ValueError(f"{name} takes {function.nin} argument(s), not {arguments}")
    return function
