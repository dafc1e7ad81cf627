"""A formula of arithmetic, parsed by `ast` and evaluated on arrays. It never runs as code."""

import ast
import difflib
import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from agent.core.arrays import Floats
from agent.core.errors import InputError, quoted

LONGEST_FORMULA = 2000

NAME = r"[^\W\d]\w*"
_OF_ONE = {"ln": np.log} | {
    name: getattr(np, name)
    for name in ("abs", "sqrt", "exp", "log10", "sin", "cos", "tan", "radians")
}
_OF_SEVERAL: dict[str, np.ufunc] = {"min": np.minimum, "max": np.maximum, "hypot": np.hypot}
FUNCTIONS = _OF_ONE | _OF_SEVERAL
_OPERATORS: dict[type, np.ufunc] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.UAdd: np.positive,
    ast.USub: np.negative,
}
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_AS_PYTHON = str.maketrans({"−": "-", "–": "-", "×": "*", "·": "*", "^": "**"})
_ROWS_AT_ONCE = 50_000

Step = float | str | np.ufunc


@dataclass(frozen=True)
class Formula:
    """A parsed formula, as its numbers, names and operations in reverse Polish order."""

    steps: tuple[Step, ...]

    @property
    def names(self) -> set[str]:
        return {step for step in self.steps if isinstance(step, str)}

    def evaluate(self, values: Mapping[str, ArrayLike]) -> Floats:
        """The result in floating point: what has no value comes out as NaN or infinity."""
        shape = np.broadcast_shapes(*map(np.shape, values.values()))
        flat = {name: np.broadcast_to(each, shape).reshape(-1) for name, each in values.items()}
        result = np.empty(math.prod(shape))
        for start in range(0, len(result), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            result[rows] = self._run({name: flat[name][rows].astype(float) for name in self.names})
        return result.reshape(shape)

    def _run(self, values: Mapping[str, Floats]) -> Any:
        stack: list[Any] = []
        with np.errstate(all="ignore"):
            for step in self.steps:
                if isinstance(step, np.ufunc):
                    stack[-step.nin :] = [step(*stack[-step.nin :])]
                else:
                    stack.append(values[step] if isinstance(step, str) else step)
        return stack[0]


def parse_formula(text: str, names: Collection[str]) -> Formula:
    """A formula in these names.

    >>> float(parse_formula("-x^2 + max(1, 2*x)", ["x"]).evaluate({"x": 3}))
    -3.0
    """
    if len(text) > LONGEST_FORMULA:
        raise InputError(f"is longer than the limit of {LONGEST_FORMULA:,} characters; shorten it")
    text = " ".join(text.translate(_AS_PYTHON).split())
    # Python is shown only the structure, so a load may be called `lambda` and a number `05`.
    masked = re.sub(f"{_NUMBER}|{NAME}", lambda word: "a" * len(word[0]), text)
    try:
        waiting = [ast.parse(re.sub(r"[^-+*/(), a]", "?", masked), mode="eval").body]
    except (MemoryError, RecursionError):
        raise InputError("is nested too deeply; flatten it") from None
    except SyntaxError as error:
        rest = text[(error.offset or 0) - 1 :] if error.offset else ""
        place = quoted(rest) if rest else "its end"
        raise InputError(f"cannot be read at {place}; check the operators and brackets") from None
    steps: list[Step] = []
    while waiting:
        operations, operands = _expand(waiting.pop(), text, names)
        steps += operations
        waiting += operands
    return Formula(tuple(reversed(steps)))


def _expand(node: ast.expr, text: str, names: Collection[str]) -> tuple[list[Step], list[ast.expr]]:
    """The steps that a node stands for, and the operands that they take."""
    written = text[node.col_offset : node.end_col_offset]
    match node:
        case ast.Name():
            return [_value(written, names)], []
        case ast.UnaryOp(operator, operand):
            return [_OPERATORS[type(operator)]], [operand]
        case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
            return [_OPERATORS[type(operator)]], [left, right]
        case ast.Call(ast.Name() as function, operands, []):
            name = text[function.col_offset : function.end_col_offset]
            return [_function(name, len(operands))] * max(len(operands) - 1, 1), operands
    hint = "; write decimals with a point" if "," in written else ""
    raise InputError(f"{quoted(written)} is not arithmetic{hint}")


def _function(name: str, operands: int) -> np.ufunc:
    if name == "log":
        raise InputError("log could mean either; write ln or log10")
    if name not in FUNCTIONS:
        raise InputError(f"{quoted(name)} is not a function; use {', '.join(FUNCTIONS)}")
    if operands != 1 if name in _OF_ONE else operands < 2:
        raise InputError(f"{name} takes {'one value' if name in _OF_ONE else 'two or more values'}")
    return FUNCTIONS[name]


def _value(word: str, names: Collection[str]) -> float | str:
    if word in names:
        return word
    if word == "pi":
        return math.pi
    if re.fullmatch(_NUMBER, word):
        if math.isinf(float(word)):
            raise InputError(f"{quoted(word)} is too large a number")
        return float(word)
    close = difflib.get_close_matches(word, list(names), n=1)
    cure = f"did you mean {close[0]}?" if close else "add it under loads or constants"
    if word.endswith(("²", "³")):
        cure = "write a power as ^2"
    elif word[0].isdigit():
        cure = "write a product with *"
    raise InputError(f"{quoted(word)} is neither a load nor a constant; {cure}")
