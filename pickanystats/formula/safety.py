"""Decide, without evaluating it, whether a covariate expression from a file is safe to run.

The check is a small grammar of what is allowed, so whatever it does not know is refused.
It also keeps an expression's cost in proportion to the table: text and lists never meet
arithmetic, whole numbers cannot tower, and splines have a bounded number of columns.
"""

import ast
import math
import unicodedata
from collections.abc import Iterable
from typing import Any, NoReturn

from pickanystats.errors import FormulaError

MAX_EXPONENT = 20
MAX_SPLINE_SIZE = 50
MAX_TENSOR_COLUMNS = 1000
MAX_TEXT_LENGTH = 500

CONTRASTS = ("Treatment", "Poly", "Sum", "Helmert", "Diff", "ContrastMatrix")

# Each function's greatest number of arguments. One more would be `out`, which NumPy writes to.
NUMPY_FUNCTIONS = {
    **dict.fromkeys(("log", "log2", "log10", "log1p", "exp", "exp2", "expm1", "sqrt", "cbrt"), 1),
    **dict.fromkeys(("square", "reciprocal", "abs", "absolute", "sign", "floor", "ceil"), 1),
    **dict.fromkeys(("sin", "cos", "tan", "arcsin", "arccos", "arctan", "logical_not"), 1),
    **dict.fromkeys(("sinh", "cosh", "tanh", "arcsinh", "arccosh", "arctanh"), 1),
    **dict.fromkeys(("power", "minimum", "maximum", "hypot", "round"), 2),
    **dict.fromkeys(("logical_and", "logical_or"), 2),
    **dict.fromkeys(("clip", "where"), 3),
}
_NUMPY_CONSTANTS = ("np.pi", "np.e", "np.inf")
_SCALINGS = ("center", "standardize", "scale")
# Each spline's settings, in the order of its signature.
_SPLINES = {"bs": ("df", "knots", "degree"), "cr": ("df", "knots"), "cc": ("df", "knots")}
_ARITHMETIC = (ast.Add, ast.Sub, ast.Mult, ast.Div, ast.FloorDiv, ast.Mod, ast.BitAnd, ast.BitOr)
_COMPARISONS = (ast.Eq, ast.NotEq, ast.Lt, ast.LtE, ast.Gt, ast.GtE)


def check_expression(expression: ast.expr, text_columns: Iterable[object] = ()) -> None:
    """Refuse an expression that could run foreign code or exhaust the machine.

    Parameters
    ----------
    expression : ast.expr
        One factor of a patsy formula.
    text_columns : iterable
        The columns that do not hold numbers.

    Raises
    ------
    FormulaError
        Naming the first part that is not allowed.

    Examples
    --------
    >>> check_expression(ast.parse("center(np.log(price))", mode="eval").body)
    >>> check_expression(ast.parse("np.load('x')", mode="eval").body)
    Traceback (most recent call last):
    pickanystats.errors.FormulaError: The formula holds "np.load('x')", ... trust=True.
    """
    _Grammar(text_columns).factor(expression)


def refuse(part: str, reason: str) -> NoReturn:
    """Raise the error for a part of a formula that only a trusted file may hold."""
    raise FormulaError(
        f"The formula holds {part!r}, which is not run from a file: {reason}. "
        "If you trust whoever made the file, load it with trust=True."
    )


class _Grammar:
    """One method for each kind of expression that is allowed."""

    def __init__(self, text_columns: Iterable[object]) -> None:
        self._text_columns = {_normalised(name) for name in text_columns}

    def factor(self, node: ast.expr) -> None:
        """Accept a categorical, a spline basis, or a single column of values."""
        match node:
            case ast.Call(ast.Name("C"), [data, *settings], keywords):
                self.values(data)
                for setting in (*settings, *(keyword.value for keyword in keywords)):
                    _contrast(setting)
            case ast.Call(ast.Name("te"), margins):
                if math.prod(map(self.spline, margins)) > MAX_TENSOR_COLUMNS:
                    refuse(ast.unparse(node), f"it may have over {MAX_TENSOR_COLUMNS} columns")
                _settings(node, skip=len(margins))
            case ast.Call(ast.Name(name)) if name in _SPLINES:
                self.spline(node)
            case ast.Call(ast.Name(name), [ast.Call(ast.Name(inner)) as basis, *_]) if (
                name in _SCALINGS and inner in _SPLINES
            ):
                self.spline(basis)
                _settings(node)
            case _:
                self.values(node)

    def spline(self, node: ast.expr) -> int:
        """Accept a spline of modest size, and return a bound on its number of columns."""
        match node:
            case ast.Call(ast.Name(name), [data, *_]) if name in _SPLINES:
                self.numbers(data)
                positional, named = _settings(node)
                given = dict(zip(_SPLINES[name], positional, strict=False)) | named
                sizes = [_size(given.get(setting)) for setting in _SPLINES[name]]
                if max(sizes) > MAX_SPLINE_SIZE:
                    refuse(ast.unparse(node), f"df, degree and knots stop at {MAX_SPLINE_SIZE}")
                return sum(sizes) + 4
        refuse(ast.unparse(node), "a spline of a column is expected there")

    def values(self, node: ast.expr) -> None:
        """Accept text or numbers."""
        match node:
            case ast.Constant(str(text)) if len(text) > MAX_TEXT_LENGTH:
                refuse(f"{text[:20]}...", f"it is longer than {MAX_TEXT_LENGTH} characters")
            case ast.Constant(str()) | ast.Name():
                pass
            case ast.Call(ast.Name("Q"), [ast.Constant()], []):
                pass
            case ast.Call(ast.Name("I"), [inner], []):
                self.values(inner)
            case ast.Call(ast.Attribute(ast.Name("np"), "where"), [_, _, _] as arguments, []):
                for argument in arguments:
                    self.values(argument)
            case _:
                self.numbers(node)

    def numbers(self, node: ast.expr) -> bool:
        """Accept numbers, and return whether they come from a column."""
        match node:
            case ast.Constant(int() | float()):
                return False
            case ast.Attribute() if ast.unparse(node) in _NUMPY_CONSTANTS:
                return False
            case ast.Name(column) | ast.Call(ast.Name("Q"), [ast.Constant(column)], []):
                if _normalised(column) in self._text_columns:
                    refuse(ast.unparse(node), "it does arithmetic on a column of text")
                return True
            case ast.UnaryOp(ast.UAdd() | ast.USub() | ast.Invert(), operand):
                return self.numbers(operand)
            case ast.Call(ast.Name("I"), [operand], []):
                return self.numbers(operand)
            case ast.BinOp(left, ast.Pow(), right):
                return self._power(node, left, right)
            case ast.BinOp(left, operator, right) if isinstance(operator, _ARITHMETIC):
                return self.numbers(left) | self.numbers(right)
            case ast.Compare(left, [operator], [right]) if isinstance(operator, _COMPARISONS):
                self.values(left)
                self.values(right)
                return False
            case ast.Call(ast.Name(name), [data, *_]) if name in _SCALINGS:
                _settings(node)
                return self.numbers(data)
            case ast.Call(ast.Attribute(ast.Name("np"), "isin"), [data, _], []):
                self.values(data)
                _settings(node)
                return False
            case ast.Call(ast.Attribute(ast.Name("np"), name), arguments, []) if (
                0 < len(arguments) <= NUMPY_FUNCTIONS.get(name, 0)
            ):
                return sum(map(self.numbers, arguments)) > 0
        refuse(
            ast.unparse(node),
            "only columns, arithmetic on numbers, comparisons, patsy's transforms and NumPy's "
            "elementwise functions are",
        )

    def _power(self, node: ast.expr, base: ast.expr, exponent: ast.expr) -> bool:
        """Columns hold floats, which overflow at no cost. Python's integers grow without end."""
        if self.numbers(base) | self.numbers(exponent):
            return True
        is_tower = any(isinstance(part, ast.Pow) for part in ast.walk(base))
        if is_tower or _size(_literal(exponent)) > MAX_EXPONENT:
            refuse(ast.unparse(node), "the power may be huge")
        return False


def _normalised(name: object) -> str:
    """Spell a name as Python's parser does."""
    return unicodedata.normalize("NFKC", str(name))


def _literal(node: ast.expr) -> Any:
    try:
        return ast.literal_eval(node)
    except (ValueError, TypeError):
        refuse(ast.unparse(node), "only a plain value may stand there")


def _settings(call: ast.Call, skip: int = 1) -> tuple[list[Any], dict[str, Any]]:
    """Return the arguments that follow a call's data, all of which must be literals."""
    named = {}
    for keyword in call.keywords:
        if keyword.arg is None:
            refuse(ast.unparse(call), "its arguments must be written out")
        named[keyword.arg] = _literal(keyword.value)
    return [_literal(argument) for argument in call.args[skip:]], named


def _contrast(node: ast.expr) -> None:
    match node:
        case ast.Name(name) if name in CONTRASTS:
            pass
        case ast.Call(ast.Name(name)) if name in CONTRASTS:
            _settings(node, skip=0)
        case _:
            _literal(node)


def _size(setting: object) -> int:
    """Return a number's magnitude, or a list's length."""
    if isinstance(setting, list | tuple):
        return len(setting)
    if isinstance(setting, int | float):
        return math.ceil(min(abs(setting), 1e9))
    return 0
