"""A formula of arithmetic, parsed by this grammar and evaluated on arrays. It never runs as code.

sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed}
signed  = ("+" | "-") signed | atom [("^" | "**") signed]
atom    = number | name | function "(" sum {"," sum} ")" | "(" sum ")"
"""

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
DEEPEST_NESTING = 40

NAME = r"[^\W\d]\w*"
CONSTANTS = {"pi": math.pi}
_OF_ONE: dict[str, np.ufunc] = {
    "abs": np.abs,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "ln": np.log,
    "log10": np.log10,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "radians": np.radians,
}
_OF_SEVERAL: dict[str, np.ufunc] = {"min": np.minimum, "max": np.maximum, "hypot": np.hypot}
FUNCTIONS = _OF_ONE | _OF_SEVERAL
_OPERATORS: dict[str, np.ufunc] = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide}
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_TOKEN = re.compile(rf"{_NUMBER}|{NAME}|\*\*|\S")
_AS_TYPESET = str.maketrans("−–×·", "--**")
_ROWS_AT_ONCE = 50_000

Step = float | str | np.ufunc


@dataclass(frozen=True)
class Formula:
    """A parsed formula."""

    steps: tuple[Step, ...]
    """Numbers, names and operations, in reverse Polish order."""

    @property
    def names(self) -> set[str]:
        return {step for step in self.steps if isinstance(step, str)}

    def evaluate(self, values: Mapping[str, ArrayLike]) -> Floats:
        """In floating point: what has no value comes out as NaN or infinity."""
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
    parser = _Parser(text, names)
    parser.sum()
    if parser.token:
        raise parser.unexpected("an operator such as *")
    return Formula(tuple(parser.steps))


class _Parser:
    def __init__(self, text: str, names: Collection[str]) -> None:
        found = _TOKEN.finditer(text.translate(_AS_TYPESET))
        self.tokens = [("", len(text)), *reversed([(each[0], each.start()) for each in found])]
        self.names = names
        self.steps: list[Step] = []
        self.depth = 0

    @property
    def token(self) -> str:
        """Empty at the end."""
        return self.tokens[-1][0]

    def take(self, *wanted: str) -> str | None:
        return self.tokens.pop()[0] if self.token in wanted else None

    def sum(self) -> None:
        self.product()
        while operator := self.take("+", "-"):
            self.product()
            self.steps.append(_OPERATORS[operator])

    def product(self) -> None:
        self.signed()
        while operator := self.take("*", "/"):
            self.signed()
            self.steps.append(_OPERATORS[operator])

    def signed(self) -> None:
        self.depth += 1
        if self.depth > DEEPEST_NESTING:
            raise self.error(f"this is nested more than {DEEPEST_NESTING} deep; flatten it")
        if sign := self.take("+", "-"):
            self.signed()
            self.steps.append(np.negative if sign == "-" else np.positive)
        else:
            self.atom()
            if self.take("^", "**"):
                self.signed()
                self.steps.append(np.power)
        self.depth -= 1

    def atom(self) -> None:
        token = self.token
        if self.take("("):
            self.sum()
            self.expect(")")
            return
        if token in FUNCTIONS:
            self.call()
            return
        if re.fullmatch(_NUMBER, token):
            if math.isinf(float(token)):
                raise self.error(f"{quoted(token)} is too large a number")
            self.steps.append(float(token))
        elif token in self.names:
            self.steps.append(token)
        elif token in CONSTANTS:
            self.steps.append(CONSTANTS[token])
        elif re.fullmatch(NAME, token):
            raise self.unknown_name()
        else:
            raise self.unexpected("a number, a name or (")
        self.tokens.pop()

    def call(self) -> None:
        name = self.tokens.pop()[0]
        self.expect("(")
        self.sum()
        if name in _OF_ONE:
            self.steps.append(_OF_ONE[name])
        elif self.token == ")":
            raise self.error(f"{name} takes two or more values, as in {name}(a, b)")
        while name in _OF_SEVERAL and self.take(","):
            self.sum()
            self.steps.append(_OF_SEVERAL[name])
        self.expect(")")

    def expect(self, wanted: str) -> None:
        if not self.take(wanted):
            raise self.unexpected(wanted if wanted == "(" else f"an operator or {wanted}")

    def unknown_name(self) -> InputError:
        name = self.token
        if name == "log":
            return self.error("log could mean either; write ln or log10")
        if self.tokens[-2][0] == "(":
            return self.error(f"{quoted(name)} is not a function; use {', '.join(FUNCTIONS)}")
        close = difflib.get_close_matches(name, list(self.names), n=1)
        cure = f"did you mean {close[0]}?" if close else "add it under loads or constants"
        if name.endswith(("²", "³")):
            cure = "write a power as ^2"
        return self.error(f"{quoted(name)} is neither a load nor a constant; {cure}")

    def unexpected(self, wanted: str) -> InputError:
        found = quoted(self.token) if self.token else "the end"
        hint = "; write decimals with a point" if self.token == "," else ""
        return self.error(f"expected {wanted}, but found {found}{hint}")

    def error(self, problem: str) -> InputError:
        return InputError(f"at character {self.tokens[-1][1] + 1}: {problem}")
