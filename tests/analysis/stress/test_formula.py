import contextlib
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from agent.analysis.stress.formula import FUNCTIONS, parse_formula
from agent.core.errors import InputError

pytestmark = pytest.mark.filterwarnings("error")
NAMES = {"x": 3, "вітер": 2, "lambda": 1}


def value_of(text):
    return float(parse_formula(text, NAMES).evaluate(NAMES))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + 2 * x", 7),
        ("10 - x - 2", 5),
        ("12 / x / 2", 2),
        ("-x^2", -9),
        ("2^x**2", 512),
        ("2^-вітер", 0.25),
        ("(1 + x) × −.5e1", -20),
        ("max(1, x, 2) + min(x, 1) + hypot(x, 4)", 9),
        ("ln(exp(x)) + log10(100) + sqrt(abs(-4))", 7),
        ("sin(radians(30)) + cos(pi) + tan(0)", -0.5),
        ("05 *\n lambda - hypot(1, 2, 2) / 2 / x", 4.5),
        ("-" * 500 + "x", 3),
        ("9^9^9^9", math.inf),
        ("1 / (x - 3)", math.inf),
        ("+".join("x" * 1000), 3000),
    ],
)
def test_arithmetic_has_its_usual_meaning(text, value):
    assert value_of(text) == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "at its end"),
        ("2 x", "at 'x'; check the operators"),
        ("2x", r"a product with \*"),
        ("x // 2", "not arithmetic"),
        ("abs(*x)", "not arithmetic"),
        ("abs(x, 1)", "one value"),
        ("x # note", "cannot be read"),
        ("(x", "brackets"),
        ("1,5 * x", "decimals with a point"),
        ("xx", "did you mean x"),
        ("x²", r"write a power as \^2"),
        ("log(x)", "ln or log10"),
        ("max(x)", "two or more"),
        ("1e999", "too large"),
        ("print(x)", "not a function"),
        ("x.real", "cannot be read"),
        ("x if x else 1", "cannot be read"),
        ("(" * 500 + "x" + ")" * 500, "brackets"),
        ("x+" * 5000, "longer than the limit"),
    ],
    ids=lambda text: text[:20],
)
def test_what_is_not_arithmetic_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        value_of(text)


def test_arrays_of_any_length_keep_their_shape():
    x = np.arange(120_000.0).reshape(3, -1)
    assert np.array_equal(parse_formula("k * x", "kx").evaluate({"x": x, "k": 2}), 2 * x)


@settings(max_examples=300)
@given(st.lists(st.sampled_from([*"+-*/^(),.x019e ", *FUNCTIONS]) | st.characters()).map("".join))
def test_any_text_gives_a_number_or_our_own_error(text):
    with contextlib.suppress(InputError):
        assert isinstance(value_of(text), float)
